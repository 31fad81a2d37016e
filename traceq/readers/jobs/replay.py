"""Departures for a workload: a table of arrivals and service times, with no departures."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from traceq.core.arrays import Ticks
from traceq.core.discipline import Discipline
from traceq.core.errors import ResultWarning
from traceq.core.formatting import count
from traceq.core.trace import Trace
from traceq.readers.jobs.derive import Jobs
from traceq.readers.jobs.rows import Rows, by_run


def replay_in_order(jobs: Jobs, service: Ticks, rows: Rows, servers: int) -> tuple[Ticks, Ticks]:
    """The starts and departures, first come first served, with ties in row order."""
    from traceq.theory.kernels import fcfs_starts

    arrival, runs = jobs.arrival, None if rows.runs is None else rows.runs[jobs.kept]
    how = f"first come, first served on {count(servers, 'server')}"
    rows.warnings.append(_warning(how, rows.name))
    if runs is None and 4 * np.count_nonzero(np.diff(arrival) < 0) > len(arrival):
        column = rows.heading("arrival")
        rows.warn(
            "unordered-arrivals",
            f"the arrivals in column {column} are not in order.",
            f"If they are times between arrivals, add --interarrival {column}.",
        )
    start = np.empty_like(arrival)
    for group in by_run(np.argsort(arrival, kind="stable"), runs):
        start[group] = fcfs_starts(arrival[group], service[group], min(servers, len(group)))
    return start, start + service


def replayed_under(trace: Trace, discipline: Discipline | None, servers: int | None) -> Trace:
    """A workload replayed on shared servers or with no queue, if so stated; else the trace."""
    queueless = discipline in (Discipline.SHARED, Discipline.NO_QUEUE)
    if not queueless or trace.reading.departures != "replayed" or trace.start is None:
        return trace
    from traceq.theory.kernels import shared_departures

    # Shares of a server do not fall on the ticks, so these are made as fine as floats allow.
    clock, end = trace.clock, int(np.abs(trace.departure).max(initial=1))
    scale = max(
        (10**n for n in range(10) if end * 10**n < 2**50 and clock.per_unit * 10**n <= 10**9),
        default=1,
    )
    arrival, service = trace.arrival * scale, (trace.departure - trace.start) * scale
    departure, how = arrival + service, "with no queue"
    if discipline == Discipline.SHARED:
        how = f"on {count(servers or 1, 'shared server')}"
        for run in trace.runs().values():
            ends = shared_departures(arrival[run], service[run], None, servers or 1)
            departure[run] = np.rint(ends)
    said = trace.reading.warnings
    warnings = tuple(_warning(how, w.place) if w.code == "replayed" else w for w in said)
    clock = replace(clock.finer(scale), step=1)
    reading = replace(trace.reading, warnings=warnings)
    times = replace(trace, arrival=arrival, departure=departure, start=None, logged={}, visits=None)
    return replace(times, clock=clock, reading=reading).ordered()


def _warning(how: str, name: str) -> ResultWarning:
    return ResultWarning(
        "replayed",
        f"it gives service times but no departures, so it was replayed {how}: the waits are "
        "computed, not measured.",
        "Change that with --servers; if the column is the whole stay, name it with --delay.",
        place=name,
    )
