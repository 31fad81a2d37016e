"""How jobs left, served or abandoned, and how long they are willing to wait."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from traceq.core.arrays import Floats, Mask
from traceq.core.errors import INTERNAL, TraceqError
from traceq.core.thresholds import NOTICEABLE_ABANDONMENT
from traceq.core.trace import NEVER, VOID, Trace
from traceq.measure.observation import Observation

# The curve ends where fewer jobs than this were still waiting, since it is noise from there on.
_FEWEST_AT_RISK = 5
# Fewer jobs that give up do not change the queue, whatever their share.
_FEWEST_ABANDONED = 5
# A product of shares that should be exactly a half may be rounded to a little more.
_HALF = 0.5 + 1e-12


@dataclass(frozen=True, eq=False)
class Patience:
    """The Kaplan-Meier estimate of how long jobs are willing to wait.

    A job that gave up shows its patience. One that was served shows only that its patience was
    longer than its wait: it is censored.
    """

    times: Floats
    #: The share of jobs that would wait for longer than each of the `times`.
    surviving: Floats
    #: The maximum-likelihood mean if patience is exponential: all waiting ÷ jobs that gave up.
    mean: float

    @classmethod
    def of(cls, wait: Floats, abandoned: Mask) -> Patience | None:
        """The estimate, or None if nobody gave up."""
        if not abandoned.any():
            return None
        times, leaving = np.unique(wait[abandoned], return_counts=True)
        at_risk = len(wait) - np.sort(wait).searchsorted(times)
        known = at_risk >= min(_FEWEST_AT_RISK, at_risk[0])
        surviving = np.cumprod(1 - leaving / at_risk, dtype=np.float64)
        return cls(times[known], surviving[known], float(wait.sum() / leaving.sum()))

    @property
    def median(self) -> float | None:
        """The median, or None if more than half outlasted the longest waits that were seen."""
        below = self.times[self.surviving <= _HALF]
        return float(below[0]) if len(below) else None

    def draw(self, waited: Floats, rng: np.random.Generator) -> Floats:
        """A patience for each job, given that it is known to be longer than `waited`.

        Beyond the curve's end, jobs give up at the rate that they did on average.
        """
        share = np.append(1, self.surviving)[self.times.searchsorted(waited, "right")]
        step = np.searchsorted(-self.surviving, -share * rng.random(len(waited)), "right")
        beyond = np.maximum(waited, self.times[-1]) + rng.exponential(self.mean, len(waited))
        return np.where(step < len(self.times), self.times.take(step, mode="clip"), beyond)


@dataclass(frozen=True)
class Outcomes:
    """The outcomes of the jobs that arrive in the window. Times are in the trace's unit."""

    served: int
    abandoned: int
    abandoned_share: float
    wait_served: float | None
    wait_abandoned: float | None
    #: The time that --within gave, and the share of all arrivals whose service began within it.
    within: float | None
    served_within: float | None
    patience_p50: float | None
    patience: Patience | None = field(metadata=INTERNAL, compare=False)


def gave_up(trace: Trace) -> Mask:
    """The jobs that left with no start."""
    if trace.start is None:
        return np.zeros(len(trace), bool)
    return np.asarray((trace.start == NEVER) & (trace.departure != NEVER))


def many_give_up(observation: Observation) -> bool:
    """Whether enough of the jobs that arrive in the windows gave up to change the queue."""
    start = observation.trace.start
    if start is None or start.max(initial=0) < NEVER:
        return False
    count = sum(np.count_nonzero(gave_up(run.trace)[run.arriving]) for run in observation.runs)
    return bool(count >= max(_FEWEST_ABANDONED, NOTICEABLE_ABANDONMENT * observation.arrivals))


def outcomes_of(observation: Observation) -> Outcomes | None:
    """The outcomes, or None unless some jobs gave up or the user has asked with --within."""
    trace = observation.trace
    clock = trace.clock
    reading = trace.reading
    asked = observation.stated.within
    if asked is None and (trace.start is None or trace.start.max(initial=0) < NEVER):
        return None
    within = None if asked is None else float(clock.length(asked, "--within"))
    columns = []
    for run in observation.runs:
        starts = run.trace.start if run.start is None else run.start
        if starts is None:
            raise TraceqError(
                "--within counts the jobs whose service began in time, and no starts are known.",
                "Name their column with --start or --wait.",
                place=reading.name,
            )
        columns.append(
            [each[run.arriving] for each in (run.trace.arrival, starts, run.trace.departure)]
        )
    arrival, start, departure = map(np.concatenate, zip(*columns, strict=True))
    served = start != NEVER
    abandoned = ~served & (departure != NEVER)
    if not len(arrival) or (asked is None and not abandoned.any()):
        return None
    timed = served & (start != VOID)
    wait = (np.minimum(start, departure) - arrival) / clock.per_unit
    # Where the file has no time of leaving, the reader has made the stay one of no length.
    left = abandoned & (wait > 0) if reading.untimed else abandoned
    shows_patience = timed.any() and left.sum() > abandoned.sum() / 2
    patience = Patience.of(wait[timed | left], left[timed | left]) if shows_patience else None
    in_time = None
    if within is not None and timed.any():
        # Jobs whose start was unusable are taken to have waited as the other served jobs did.
        in_time = float(np.mean(wait[timed] <= within) * served.mean())
    return Outcomes(
        served=int(served.sum()),
        abandoned=int(abandoned.sum()),
        abandoned_share=float(abandoned.mean()),
        wait_served=_mean(wait[timed]),
        wait_abandoned=_mean(wait[left]),
        within=within,
        served_within=in_time,
        patience_p50=patience.median if patience else None,
        patience=patience,
    )


def _mean(waits: Floats) -> float | None:
    return float(waits.mean()) if len(waits) else None
