"""How jobs left, served or abandoned, and how long they are willing to wait."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from traceq.core import threads
from traceq.core.arrays import Floats, Integers, Mask
from traceq.core.errors import INTERNAL, TraceqError
from traceq.core.results import Record
from traceq.core.thresholds import NOTICEABLE_ABANDONMENT
from traceq.core.trace import NEVER, VOID, Trace
from traceq.measure.observation import Observation
from traceq.measure.run import Run
from traceq.measure.sweep import added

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
        return cls.of_counts(times, leaving, at_risk, float(wait.sum()))

    @classmethod
    def of_counts(
        cls, times: Floats, leaving: Integers | Floats, at_risk: Integers | Floats, waited: float
    ) -> Patience:
        """The estimate from how many gave up at each of the `times`, and how many waited so long.

        `waited` is the sum of all waits.
        """
        known = at_risk >= min(_FEWEST_AT_RISK, at_risk[0])
        surviving = np.cumprod(1 - leaving / at_risk, dtype=np.float64)
        return cls(times[known], surviving[known], waited / float(leaving.sum()))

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
class Outcomes(Record):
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


@dataclass(frozen=True, eq=False)
class Waits:
    """How some arrivals ended, and the waits that are known. Times are in the trace's unit."""

    arrivals: int
    served: int
    abandoned: int
    #: The known waits, in order of arrival, and which of those jobs gave up.
    wait: Floats
    left: Mask

    @classmethod
    def in_blocks(cls, run: Run, whole: Observation) -> Iterator[Waits]:
        """The jobs that arrive in the run's window, a block at a time."""
        reading = whole.trace.reading
        starts = run.trace.start if run.start is None else run.start
        if starts is None:
            raise TraceqError(
                "--within counts the jobs whose service began in time, and no starts are known.",
                "Name their column with --start or --wait.",
                place=reading.name,
            )
        columns = [each[run.arriving] for each in (run.trace.arrival, starts, run.trace.departure)]
        for rows in threads.blocks(len(columns[0])):
            arrival, start, departure = (each[rows] for each in columns)
            served = start != NEVER
            abandoned = ~served & (departure != NEVER)
            wait = (np.minimum(start, departure) - arrival) / whole.trace.clock.per_unit
            # Where the file has no time of leaving, the reader has made the stay one of no length.
            left = abandoned & (wait > 0) if reading.untimed else abandoned
            known = left | (served & (start != VOID))
            yield cls(len(wait), int(served.sum()), int(abandoned.sum()), wait[known], left[known])


@dataclass(frozen=True)
class OutcomeSums:
    """Sums over the jobs that arrive in a window, which add up. Times are in the trace's unit."""

    arrivals: int
    served: int
    abandoned: int
    #: Of those two, how many have a known wait, and the sums of these waits.
    timed_served: int
    timed_abandoned: int
    waited_served: float
    waited_abandoned: float
    #: The served jobs that waited no longer than --within allows.
    in_time: int

    @classmethod
    def of(cls, waits: Waits, within: float | None) -> OutcomeSums:
        of_served = waits.wait[~waits.left]
        of_abandoned = waits.wait[waits.left]
        return cls(
            arrivals=waits.arrivals,
            served=waits.served,
            abandoned=waits.abandoned,
            timed_served=len(of_served),
            timed_abandoned=len(of_abandoned),
            waited_served=float(of_served.sum()),
            waited_abandoned=float(of_abandoned.sum()),
            in_time=0 if within is None else int(np.count_nonzero(of_served <= within)),
        )

    @property
    def shows_patience(self) -> bool:
        """Whether the waits are known of some who were served, and of most who gave up."""
        return self.timed_served > 0 and self.timed_abandoned > self.abandoned / 2

    def figures(self, within: float | None, patience: Patience | None) -> Outcomes | None:
        """The outcomes, or None unless some jobs gave up or the user has asked with --within."""
        if within is None and not self.abandoned:
            return None
        in_time = None
        if within is not None and self.timed_served:
            # Jobs whose start was unusable are taken to have waited as the other served jobs did.
            in_time = self.in_time / self.timed_served * (self.served / self.arrivals)
        return Outcomes(
            served=self.served,
            abandoned=self.abandoned,
            abandoned_share=self.abandoned / self.arrivals,
            wait_served=_mean(self.waited_served, self.timed_served),
            wait_abandoned=_mean(self.waited_abandoned, self.timed_abandoned),
            within=within,
            served_within=in_time,
            patience_p50=patience.median if patience else None,
            patience=patience,
        )


def within_of(observation: Observation) -> float | None:
    """The time that --within gave, in the trace's unit."""
    asked = observation.stated.within
    return None if asked is None else float(observation.trace.clock.length(asked, "--within"))


def outcomes_of(observation: Observation) -> Outcomes | None:
    """The outcomes, or None unless some jobs gave up or the user has asked with --within."""
    start = observation.trace.start
    within = within_of(observation)
    if within is None and (start is None or start.max(initial=0) < NEVER):
        return None
    blocks = [block for run in observation.runs for block in Waits.in_blocks(run, observation)]
    if not blocks:
        return None
    sums = added([OutcomeSums.of(block, within) for block in blocks])
    patience = None
    if sums.shows_patience:
        wait = np.concatenate([block.wait for block in blocks])
        left = np.concatenate([block.left for block in blocks])
        del blocks
        patience = Patience.of(wait, left)
    return sums.figures(within, patience)


def _mean(total: float, count: int) -> float | None:
    return total / count if count else None
