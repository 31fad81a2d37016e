"""Incidents: episodes in which the backlog rose well beyond chance, and what raised it.

They are found in the delays, which a log holds exactly even where its stamps are whole seconds.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Floats, Mask
from traceq.core.results import INTERNAL, Record
from traceq.core.trace import NEVER, Window
from traceq.measure.culprits import culprits_of
from traceq.measure.observation import Observation, Span
from traceq.measure.run import Run
from traceq.measure.sweep import between

Cause = Literal["more-arrivals", "slower-service", "stall", "unknown"]

# A reading is the median delay of so many neighbours, so that no one slow job makes an incident.
_NEIGHBOURS = 9
_MOST_READINGS = 40_000
_FEWEST_JOBS = 300
_MOST_INCIDENTS = 50
_MOST_RUNS = 20
# An incident's delays are this many times the usual ones at least.
_LEAST_RISE = 3
# How far it lies beyond the tail of the other readings: with an evident cause, and without one.
_BEYOND = 1.5
_FAR_BEYOND = 4.0
# A reading that lasts this many times as long as nine in ten do holds a break in the traffic.
_BREAK = 10
# A backlog keeps the system busy. Slow jobs with idle time between them are only a slow kind.
_BUSY_SHARE = 0.75


@dataclass(frozen=True)
class Incident(Record):
    from_: float | str
    to: float | str
    #: Its start after the window's.
    offset: float
    duration: float
    #: The jobs that arrived during it, their mean delay, and their part of all delay.
    jobs: int
    delay: float
    share: float
    cause: Cause
    #: The most jobs that were present.
    peak: int
    #: The kinds of job that made it, if any stand out. None where the jobs have no kinds.
    kinds: tuple[str, ...] | None
    run: Run = field(metadata=INTERNAL, compare=False, repr=False)
    window: Window = field(metadata=INTERNAL, repr=False)

    @property
    def span(self) -> Span:
        return self.run.label, self.window


def incidents_of(observation: Observation) -> tuple[Incident, ...]:
    """The incidents in order of time. Their `share` is left to whoever knows all the delay."""
    runs = observation.runs if len(observation.runs) <= _MOST_RUNS else ()
    found = []
    for run in runs:
        incidents = list(_incidents_in(run))
        stalls = [each.cause == "stall" for each in incidents]
        culprits = culprits_of(run, [each.window for each in incidents], stalls)
        pairs = zip(incidents, culprits, strict=True)
        found += [replace(incident, kinds=kinds) for incident, kinds in pairs]
    return tuple(found)


def _incidents_in(run: Run) -> Iterator[Incident]:
    rows, trace = run.arriving, run.trace
    if (jobs := rows.stop - rows.start) < _FEWEST_JOBS:
        return
    # Within one step of a coarse clock the slow jobs seem to come first, so a reading spans one.
    readings = min(jobs // _NEIGHBOURS, _MOST_READINGS, run.window.duration // trace.clock.step + 1)
    edges = np.linspace(rows.start, rows.stop, readings + 1).astype(np.intp)
    picks = edges[:-1, None] + np.diff(edges)[:, None] * np.arange(_NEIGHBOURS) // _NEIGHBOURS
    delays = np.where(
        trace.departure[picks] < NEVER, trace.departure[picks] - trace.arrival[picks], 0
    )
    # Delays that are themselves rounded to whole seconds cannot rise by less than one.
    levels = np.median(delays, axis=1) + np.gcd.reduce(delays, axis=None)
    episodes, calm = _episodes(levels)
    if not episodes:
        return
    usual = _Usual(run, edges, calm)
    reached = 0
    for first, stop, beyond in sorted(sorted(episodes, key=lambda e: -e[2])[:_MOST_INCIDENTS]):
        came = slice(max(edges[first], reached), edges[stop])
        if came.start < came.stop and (incident := usual.incident(came, beyond)):
            reached = int(trace.arrival.searchsorted(incident.window.end, "right"))
            yield incident


def _episodes(levels: Floats) -> tuple[list[tuple[int, int, float]], Mask]:
    """Stretches of raised readings, with how far each peaks beyond chance; and all the others.

    In a steady queue the readings have a tail that falls at a steady rate, which the calm ones
    show. Suspects are set aside first, or large incidents would pass for that tail.
    """
    low, median = np.quantile(levels, [0.2, 0.5])
    raised = levels > median + (median - low)
    first, stop = np.flatnonzero(np.diff(raised, prepend=False, append=False)).reshape(-1, 2).T
    if not len(first):
        return [], ~raised
    peaks = np.maximum.reduceat(levels, first)
    suspect = peaks > max(_LEAST_RISE * median, median + 8 * (median - low))
    while True:
        marks = np.zeros(len(levels) + 1, int)
        marks[first[suspect]], marks[stop[suspect]] = 1, -1
        calm = marks.cumsum()[:-1] == 0
        middle, high, top = np.quantile(levels[calm], [0.5, 0.9, 0.99])
        scale = max((top - high) / math.log(10), (high - middle) / math.log(5), middle / 20)
        beyond = (peaks - middle) / (top - middle + scale * math.log(1 + len(levels) / 10))
        if not (cleared := suspect & (beyond < _BEYOND)).any():
            break
        suspect &= ~cleared
    # What happens again and again, in all sizes, is the way of the system.
    ordered = np.sort(peaks[~suspect])
    suspect &= peaks > 2 * ordered[-1] - middle if len(ordered) else False
    found = zip(first[suspect], stop[suspect], beyond[suspect], strict=True)
    return list(found), calm


class _Usual:
    """How jobs come and go outside the episodes."""

    def __init__(self, run: Run, edges: NDArray[np.intp], calm: Mask) -> None:
        self.run, self.count, self.step = run, run.system.count, run.trace.clock.step
        self.edges, self.calm = edges, calm
        self.times = run.trace.arrival[edges.clip(max=edges[-1] - 1)]
        present = self.count.at(self.times[:-1][calm])
        self.present, self.crowded = float(present.mean()), float(np.quantile(present, 0.99))
        ends = self.count.downs
        turns = np.random.default_rng(0).integers(
            edges[:-1][calm], edges[1:][calm] - 1, (8, calm.sum())
        )
        turns = turns[ends[turns + 1] < NEVER]
        # The time that each departure took to come while jobs were present.
        silences = ends[turns + 1] - np.maximum(ends[turns], run.trace.arrival[turns + 1])
        silences = np.append(silences, 0)
        high, top = np.maximum(np.quantile(silences, [0.9, 0.99]) - self.step, 2 * silences.mean())
        self.longest_silence = self.step + top * min(max(top / (high or 1), 2), 5) ** 2

    def incident(self, came: slice, beyond: float) -> Incident | None:
        """The episode in which these jobs came, if it is an incident."""
        trace, clock = self.run.trace, self.run.trace.clock
        arrival, departure = trace.arrival[came], trace.departure[came]
        stride = len(arrival) // 10_000 + 1
        present = self.count.at(arrival[::stride])
        start, peak = int(arrival[0]), int(present.max())
        last = departure[-_NEIGHBOURS:].clip(max=self.run.window.end)
        window = Window(start, max(int(np.median(last)), int(arrival[-1])))
        begins, ends = self.count.busy_periods(window)
        if (ends - begins).sum() < _BUSY_SHARE * window.duration:
            return None
        rise = int(np.argmax(present >= 0.8 * peak)) * stride + 1
        cause = self._cause(window, came.start, rise, peak)
        # In another order than that of arrival, delays can soar while the backlog does not.
        least = self.present + 3 if cause == "stall" else max(1.5 * self.crowded, self.present + 5)
        if peak < least or (beyond < _FAR_BEYOND and cause not in ("more-arrivals", "stall")):
            return None
        delays = self.run.times("delay", self.run.within(window).arriving)
        assert delays is not None
        delays = delays[~np.isnan(delays)]
        return Incident(
            from_=clock.label(start),
            to=clock.label(window.end),
            offset=(start - self.run.window.start) / clock.per_unit,
            duration=window.duration / clock.per_unit,
            jobs=len(delays),
            delay=float(delays.mean()) / clock.per_unit,
            share=math.nan,
            cause=cause,
            peak=peak,
            kinds=None,
            run=self.run,
            window=window,
        )

    def _cause(self, window: Window, first: int, rise: int, peak: int) -> Cause:
        """`rise` jobs, from row `first` on, came while the backlog grew."""
        ends, arrival = self.count.downs, self.run.trace.arrival
        took = int(arrival[first + rise - 1]) - window.start + self.step
        gone = between(ends, window)
        # No departure is due while the system is empty.
        since = np.maximum(np.append(window.start, ends[gone])[:-1], self.count.ups[gone])
        silence = int((ends[gone] - since).max(initial=0))
        if silence > max(self.longest_silence, took / 2):
            return "stall"
        expected, spread = self._expected(first, took)
        excess = (rise - expected) / spread
        # More arrivals are the cause if they alone would have made most of the backlog.
        if excess > 4 and rise > 1.25 * expected and rise - expected > 0.4 * peak:
            return "more-arrivals"
        return "slower-service" if excess < 3 or rise < 1.1 * expected else "unknown"

    def _expected(self, first: int, ticks: int) -> tuple[float, float]:
        """How many jobs usually come in such a time around this row, and give or take what."""
        calm = np.flatnonzero(self.calm)
        at = calm.searchsorted(self.edges.searchsorted(first))
        near = calm[max(at - max(len(calm) // 20, 60), 0) : at + max(len(calm) // 20, 60)]
        jobs, spans = np.diff(self.edges)[near], np.diff(self.times)[near] + 1e-9
        # A night, or a break between two tests, says nothing of the rate while jobs come.
        spans = np.where(
            spans > _BREAK * np.quantile(spans, 0.9) + self.step, np.median(spans), spans
        )
        expected = float(ticks * jobs.sum() / spans.sum())
        # Sums of neighbouring spans show bursts, and even out the steps of a coarse clock.
        size = max(min(len(near) // 15, 8), 1)
        spans = spans[: len(near) // size * size].reshape(-1, size).sum(axis=1)
        dispersion = max(float(jobs.mean() * size * spans.var() / spans.mean() ** 2), 0.5)
        return expected, math.sqrt(dispersion * (expected + 1) * (1 + expected / jobs.sum()))
