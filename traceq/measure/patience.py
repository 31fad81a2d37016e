"""How long jobs are willing to wait, by Kaplan and Meier's estimate.

A job that gave up shows its patience. One that was served shows only that its patience was longer
than its wait: it is censored.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from traceq.core.clock import Floats

# The curve ends where fewer jobs than this were still waiting, since it is noise from there on.
_FEWEST_WAITING = 5


@dataclass(frozen=True, eq=False)
class Patience:
    """`surviving[i]` is the share of jobs that would wait for longer than `times[i]`."""

    times: Floats
    surviving: Floats
    #: The waiting done in all, for each job that gave up: the mean, if patience is exponential.
    mean: float

    @classmethod
    def of(cls, wait: Floats, abandoned: NDArray[np.bool_]) -> Patience | None:
        """None if nobody gave up."""
        if not abandoned.any():
            return None
        times, leaving = np.unique(wait[abandoned], return_counts=True)
        waiting = len(wait) - np.sort(wait).searchsorted(times)
        known = waiting >= min(_FEWEST_WAITING, waiting[0])
        surviving = np.cumprod(1 - leaving / waiting, dtype=np.float64)
        return cls(times[known], surviving[known], float(wait.sum() / leaving.sum()))

    @property
    def median(self) -> float | None:
        """None where more than half outlasted the longest waits that were seen."""
        below = self.times[self.surviving <= 0.5 + 1e-12]
        return float(below[0]) if len(below) else None

    def draw(self, waited: Floats, rng: np.random.Generator) -> Floats:
        """A patience for each job, given that it is known to be longer than `waited`.

        Beyond the curve's end, jobs give up at the rate that they did on average.
        """
        share = np.append(1, self.surviving)[self.times.searchsorted(waited, "right")]
        step = np.searchsorted(-self.surviving, -share * rng.random(len(waited)), "right")
        beyond = np.maximum(waited, self.times[-1]) + rng.exponential(self.mean, len(waited))
        return np.where(step < len(self.times), self.times.take(step, mode="clip"), beyond)
