"""The jobs of a trace as a workload. Times are in the trace's unit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from traceq.core.arrays import Floats, Integers, Mask
from traceq.core.trace import NEVER, Trace
from traceq.measure.local_time import WallClock
from traceq.measure.observation import Observation
from traceq.measure.run import Run
from traceq.replay.workload import NO_STATION, Workload

#: A run's place in an observation, and some of its rows.
Stretch = tuple[int, slice]

# A longer queue at a stretch's start is replayed as this many jobs.
_MOST_QUEUED = 2000
_MOST_SERVICES = 50_000


def workload_of(
    observation: Observation,
    stretches: Sequence[Stretch],
    *,
    station: Callable[[Trace], Integers] | None = None,
    rank: Callable[[Trace], Floats] | None = None,
    chosen: Callable[[Trace], Mask] | None = None,
    impatient: bool = False,
    wall: WallClock | None = None,
) -> Workload:
    """The jobs of some stretches, each after the work that was left over at its start.

    Jobs that gave up count only if the replay is to be `impatient`. With a `wall`, the workload
    keeps to that clock.
    """
    per_unit = observation.trace.clock.per_unit
    parts: list[dict[str, Any]] = []
    durations = []
    origins = []
    for number, (index, rows) in enumerate(stretches):
        run = observation.runs[index]
        begin, end = _span(run, rows)
        earlier, owed = _left_over(run, rows.start, begin)
        arrival = (run.trace.arrival[rows] - begin) / per_unit
        if wall:
            origins.append(wall.seconds(run.label, np.array([begin]))[0])
            arrival = wall.seconds(run.label, run.trace.arrival[rows]) - origins[-1]
        own = _columns(run, rows, impatient) | {"arrival": arrival}
        part = {
            name: np.append(np.full(len(owed), _LEFT_OVER[name], values.dtype), values)
            for name, values in own.items()
        }
        part["service"][: len(owed)] = owed / per_unit
        part["stretch"] = np.full(len(part["own"]), number)
        bypassing = run.trace.never_queued
        if station or rank or chosen or bypassing is not None:
            jobs = run.trace.take(np.append(earlier, np.arange(rows.start, rows.stop)))
            part["station"] = station(jobs) if station else np.zeros(len(jobs), np.intp)
            if jobs.never_queued is not None:
                part["station"] = np.where(jobs.never_queued, NO_STATION, part["station"])
            if rank:
                part["rank"] = rank(jobs)
            if chosen:
                part["chosen"] = chosen(jobs)
        parts.append(part)
        durations.append((end - begin) / per_unit)
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    by_clock = np.array(origins) if wall else None
    return Workload(**columns, durations=np.array(durations), origins=by_clock)


#: The columns of the work that is left over.
_LEFT_OVER = {
    "arrival": 0.0,
    "own": False,
    "counted": False,
    "abandoned": False,
    **dict.fromkeys(("service", "delay", "wait", "patience"), np.nan),
}


def _columns(run: Run, rows: slice, impatient: bool) -> dict[str, np.ndarray]:
    trace = run.trace
    unknown = np.full(rows.stop - rows.start, np.nan)
    delay, wait, service = (
        unknown.copy()
        if (ticks := run.times(measure, rows)) is None
        else ticks / trace.clock.per_unit
        for measure in ("delay", "wait", "service")
    )
    if trace.never_queued is not None:
        service = np.where(trace.never_queued[rows], delay, service)
        wait = np.where(trace.never_queued[rows], 0, wait)
    counted = ~np.isnan(delay)
    abandoned = np.zeros(len(delay), bool)
    if impatient and run.start is not None:
        abandoned = counted & (run.start[rows] == NEVER)
    if run.start is not None or run.demand is not None:
        counted &= abandoned | ~np.isnan(service)
    if run.demand is not None:
        wait = (delay - service).clip(0)
    columns = {"own": np.ones(len(delay), bool), "counted": counted, "abandoned": abandoned}
    columns |= {"service": service, "wait": wait, "delay": np.where(counted, delay, np.nan)}
    if impatient:
        # Timestamps are rounded, so a job that left a moment before its turn must still miss it.
        patience = (wait - trace.clock.step / trace.clock.per_unit / 2).clip(0)
        columns["patience"] = np.where(abandoned, patience, np.nan)
    return columns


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


def offered_load(observation: Observation, service_mean: float, servers: int | None) -> float:
    """The utilization while jobs were arriving. A long drain at the end hides an overload."""
    if servers is None:
        return 0.0
    spans = arrival_spans(observation)
    gaps = observation.arrivals - len(spans)
    ticks = sum(end - begin for _, begin, end in spans)
    work = gaps * service_mean * observation.trace.clock.per_unit / servers
    return work / ticks if ticks else np.inf


def service_sample(observation: Observation, most: int = _MOST_SERVICES) -> Floats:
    """The known service times of the jobs that arrive in the windows, or an even sample of them."""
    jobs = observation.arrivals
    rng = np.random.default_rng(0)
    parts = [np.empty(0)]
    for run, rows in zip(observation.runs, observation.arriving, strict=True):
        picked: slice | Integers = rows
        if jobs > most:
            # One job from each step, at random, since a fixed stride could keep time with a cycle.
            steps = np.arange(rows.start, rows.stop, jobs / most)
            steps += rng.random(len(steps)) * jobs / most
            picked = steps[steps < rows.stop].astype(np.intp)
        if (ticks := run.times("service", picked)) is not None:
            parts.append(ticks[~np.isnan(ticks)])
    return np.concatenate(parts) / observation.trace.clock.per_unit


def _left_over(run: Run, first: int, tick: int) -> tuple[Integers, Floats]:
    """The rows before `first` that are still owed service at `tick`, and the ticks that they are.

    Those in service come first.
    """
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
        if run.demand is None:
            return rows[:0], np.empty(0)
        rows = rows[~np.isnan(run.demand[rows])]
        stay = departure[rows] - run.trace.arrival[rows]
        return rows, run.demand[rows] * (departure[rows] - tick) / stay
    rows = rows[np.abs(run.start[rows]) != NEVER]
    rows = rows[np.argsort(run.start[rows] > tick, kind="stable")]
    owed = (departure[rows] - np.maximum(run.start[rows], tick)).astype(np.float64)
    serving = int(np.count_nonzero(run.start[rows] <= tick))
    if len(rows) - serving > _MOST_QUEUED:
        share = owed[serving:].sum() / _MOST_QUEUED
        rows, owed = rows[: serving + _MOST_QUEUED], owed[: serving + _MOST_QUEUED]
        owed[serving:] = share
    return rows, owed
