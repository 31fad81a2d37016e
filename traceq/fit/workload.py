"""The jobs of a trace as a workload that can be replayed. Times are in the trace's unit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from traceq.core.clock import Floats
from traceq.core.trace import NEVER
from traceq.measure.observation import Observation
from traceq.measure.run import Measure, Run
from traceq.theory.kernels import fcfs_starts, shared_departures

# A longer queue at a stretch's start is replayed as this many equal jobs.
_MOST_QUEUED = 2000

#: An order of service: the starts, given the arrivals, the service times and the servers.
Rule = Callable[[Floats, Floats, int], Floats]


@dataclass(frozen=True, eq=False)
class Workload:
    """Stretches of jobs. Each begins at time 0, with what was left of the jobs then present."""

    arrival: Floats
    service: Floats
    stretch: NDArray[np.intp]
    #: False for the jobs left over from before their stretch.
    own: NDArray[np.bool_]
    #: Each job's delay in the trace. NaN where its service is unknown and was drawn from others'.
    delay: Floats
    #: For each stretch, the time over which its jobs arrive.
    durations: Floats

    def __len__(self) -> int:
        return len(self.arrival)

    @cached_property
    def firsts(self) -> NDArray[np.intp]:
        """The row at which each stretch begins."""
        return np.flatnonzero(np.diff(self.stretch, prepend=-1))

    @cached_property
    def counts(self) -> NDArray[np.intp]:
        """How many jobs of its own each stretch has."""
        return np.bincount(self.stretch[self.own])

    def lost(
        self,
        arrival: Floats,
        service: Floats,
        servers: int | None,
        shared: bool = False,
        rule: Rule | None = None,
    ) -> Floats:
        """Delay − service of each job, with these times in place of its own; a row a replay."""
        if servers is None:
            return np.zeros(np.broadcast_shapes(arrival.shape, service.shape))
        arrival = self.end_to_end(arrival, service)
        if rule is not None:
            return rule(arrival, service, servers) - arrival
        return time_lost(arrival, service, servers, shared)

    def end_to_end(self, arrival: Floats, service: Floats) -> Floats:
        """One replay serves all stretches if each has drained before the next begins."""
        if len(self.durations) == 1:
            return arrival
        apart = arrival.max() + np.add.reduceat(service, self.firsts, axis=-1).max()
        return arrival + self.stretch * (1.01 * apart)


def time_lost(arrival: Floats, service: Floats, servers: int, shared: bool) -> Floats:
    """Delay − service of each job: its wait, or what sharing costs it. A row is a replay."""
    if not shared:
        return fcfs_starts(arrival, service, servers) - arrival
    arrival, service = np.broadcast_arrays(arrival, service)
    rows = zip(np.atleast_2d(arrival), np.atleast_2d(service), strict=True)
    departure = np.stack([shared_departures(*row, servers=servers) for row in rows])
    return departure.reshape(arrival.shape) - (arrival + service)


def arrival_span(run: Run, rows: slice) -> tuple[int, int]:
    """The ticks between which `rows` had their chance to arrive."""
    arrival, window, every = run.trace.arrival, run.window, run.arriving
    begin = window.start if rows.start == every.start else int(arrival[rows.start])
    if rows.stop < every.stop:
        return begin, int(arrival[rows.stop])
    # The time in which the last jobs drain says nothing about the rate of arrivals.
    draining = rows.stop == len(arrival) and window.end <= run.system.count.downs[-1]
    return begin, int(arrival[-1]) if draining else window.end


def even_sample(observation: Observation, measure: Measure, most: int) -> Floats:
    """The known durations of the jobs that arrive in the windows, or of about `most` of them."""
    rows = [run.arriving for run in observation.runs]
    jobs = sum(part.stop - part.start for part in rows)
    random, parts = np.random.default_rng(0), [np.empty(0)]
    for run, part in zip(observation.runs, rows, strict=True):
        picked: slice | NDArray[np.intp] = part
        if jobs > most:
            # One job from each step, at random, since a fixed stride could keep time with a cycle.
            steps = np.arange(part.start, part.stop, jobs / most)
            steps += random.random(len(steps)) * jobs / most
            picked = steps[steps < part.stop].astype(np.intp)
        if (ticks := run.times(measure, picked)) is not None:
            parts.append(ticks[~np.isnan(ticks)])
    return np.concatenate(parts) / observation.trace.clock.per_unit


def workload_of(
    observation: Observation, stretches: Sequence[tuple[int, slice]], services: Floats
) -> Workload:
    """The jobs of some stretches. One whose service is unknown gets one of `services`."""
    per_unit = observation.trace.clock.per_unit
    columns, durations = [], []
    for number, (index, rows) in enumerate(stretches):
        run = observation.runs[index]
        begin, end = arrival_span(run, rows)
        left = _left_over(run, rows.start, begin)
        service, delay = (run.times(measure, rows) for measure in ("service", "delay"))
        assert service is not None and delay is not None
        delay[np.isnan(service)] = np.nan
        columns.append(
            (
                np.append(np.zeros(len(left)), run.trace.arrival[rows] - begin) / per_unit,
                np.append(left, service) / per_unit,
                np.full(len(left) + len(service), number),
                np.arange(len(left) + len(service)) >= len(left),
                np.append(np.full(len(left), np.nan), delay) / per_unit,
            )
        )
        durations.append((end - begin) / per_unit)
    arrival, service, stretch, own, delay = map(np.concatenate, zip(*columns, strict=True))
    unknown = np.isnan(service)
    service[unknown] = np.random.default_rng(0).choice(services, np.count_nonzero(unknown))
    return Workload(arrival, service, stretch, own, delay, np.array(durations))


def _left_over(run: Run, first: int, tick: int) -> Floats:
    """The service still owed at `tick` to the jobs before row `first`, those in service first."""
    departure = run.trace.departure
    present = first - int(run.system.count.downs.searchsorted(tick, "right"))
    # They are nearly always among the latest to arrive, so the search widens only if it must.
    reach = 64 * max(present, 1)
    while True:
        low = max(0, first - reach)
        rows = low + np.flatnonzero(departure[low:first] > tick)
        if len(rows) >= present or not low:
            break
        reach *= 16
    rows = rows[departure[rows] != NEVER]
    if run.start is None:
        assert run.demand is not None
        stay = departure[rows] - run.trace.arrival[rows]
        return run.demand[rows] * (departure[rows] - tick) / stay
    rows = rows[np.abs(run.start[rows]) != NEVER]
    start = run.start[rows]
    owed = (departure[rows] - np.maximum(start, tick)).astype(np.float64)
    queued = owed[start > tick]
    if len(queued) > _MOST_QUEUED:
        queued = np.full(_MOST_QUEUED, queued.sum() / _MOST_QUEUED)
    return np.append(owed[start <= tick], queued)
