"""The jobs of a trace as a workload: its replay, its order of service and the load that it offers.

Times are in the trace's unit.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from traceq.core.arrays import Floats, Mask
from traceq.core.discipline import Discipline
from traceq.core.trace import NEVER
from traceq.fit.queue import Queue
from traceq.measure.observation import Observation
from traceq.measure.run import Run
from traceq.theory.kernels import fcfs_starts, random_starts, ranked_starts, shared_departures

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
    own: Mask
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


def _span(run: Run, rows: slice) -> tuple[int, int]:
    """The ticks between which `rows` had their chance to arrive."""
    arrival, window, every = run.trace.arrival, run.window, run.arriving
    begin = window.start if rows.start == every.start else int(arrival[rows.start])
    if rows.stop < every.stop:
        return begin, int(arrival[rows.stop])
    # The time in which the last jobs drain says nothing about the rate of arrivals.
    draining = rows.stop == len(arrival) and window.end <= run.system.count.downs[-1]
    return begin, int(arrival[-1]) if draining else window.end


def arrival_spans(observation: Observation) -> list[tuple[Run, int, int]]:
    """Each run in whose window jobs arrive, with their span."""
    runs = zip(observation.runs, observation.arriving, strict=True)
    return [(run, *_span(run, rows)) for run, rows in runs if rows.stop > rows.start]


def workload_of(
    observation: Observation, stretches: Sequence[tuple[int, slice]], services: Floats
) -> Workload:
    """The jobs of some stretches. One whose service is unknown gets one of `services`."""
    per_unit = observation.trace.clock.per_unit
    columns, durations = [], []
    for number, (index, rows) in enumerate(stretches):
        run = observation.runs[index]
        begin, end = _span(run, rows)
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


def nearest_order(
    observation: Observation, stretches: Sequence[tuple[int, slice]], work: Workload, servers: int
) -> tuple[Discipline, Rule | None]:
    """The order of service whose replay comes nearest to the measured waits: its name and rule."""
    known = ~np.isnan(work.delay)
    waits = (work.delay - work.service)[known]
    rules: dict[Discipline, Rule | None] = {Discipline.FCFS: None}
    if labels := observation.trace.labels_of("class"):
        runs, classes = observation.trace.runs(), np.zeros(len(work), np.int32)
        parts = [labels.codes[runs[observation.runs[run].label]][rows] for run, rows in stretches]
        classes[work.own] = np.concatenate(parts)
        jobs = np.bincount(classes[known], minlength=classes.max() + 1)
        means = np.bincount(classes[known], waits, len(jobs)) / np.maximum(jobs, 1)
        rules[Discipline.PRIORITY] = _lowest_first(means[classes])
    rules[Discipline.LCFS] = _lowest_first(-np.arange(len(work)))
    rules[Discipline.SHORTEST_FIRST] = _lowest_first(work.service)
    rules[Discipline.RANDOM] = random_starts

    def distance(name: Discipline) -> float:
        # Sorted, because a random order gives the same waits to other jobs.
        replayed = work.lost(work.arrival, work.service, servers, rule=rules[name])[known]
        return float(np.abs(np.sort(replayed) - np.sort(waits)).mean())

    name = min(rules, key=distance)
    return name, rules[name]


def _lowest_first(rank: NDArray) -> Rule:
    return lambda arrival, service, servers: ranked_starts(arrival, service, rank, servers)[0]


def offered_load(observation: Observation, queue: Queue) -> float:
    """The utilization while jobs were arriving. A long drain at the end hides an overload."""
    if queue.servers is None:
        return 0.0
    spans = arrival_spans(observation)
    gaps, ticks = observation.arrivals - len(spans), sum(end - begin for _, begin, end in spans)
    work = gaps * queue.service_mean * observation.trace.clock.per_unit / queue.servers
    return work / ticks if ticks else np.inf
