"""Cases and their visits as a workload."""

from __future__ import annotations

import numpy as np

from traceq.core.arrays import Integers
from traceq.core.trace import NEVER
from traceq.measure.observation import Observation
from traceq.measure.run import Run
from traceq.network.stations import Network
from traceq.replay.workload import NO_STATION, Workload

#: A longer trace is replayed only as far as the cases that hold this many visits.
MOST_VISITS = 100_000


def workload_of_cases(network: Network, by_the_clock: bool) -> tuple[Workload, bool]:
    """The workload, and whether it has all the cases. Those that end in the window count."""
    cases, visits, paths = network.cases, network.visits, network.paths
    per_unit, wall = cases.clock.per_unit, network.time.wall
    totals = np.cumsum(np.bincount(visits.case, minlength=len(cases)))
    first = int(network.departing.argmax())
    count = max(int(totals.searchsorted(totals[first] + MOST_VISITS, "right")), first + 1)

    stretch = np.full(len(cases), -1)
    arrival = np.zeros(len(cases))
    durations = []
    origins: list[float] = []
    for rows, run in _periods(network):
        if rows.start < count:
            local = wall.seconds(run.label, run.trace.arrival)
            stretch[rows] = len(origins)
            since_first = (run.trace.arrival - run.trace.arrival[0]) / per_unit
            arrival[rows] = local - local[0] if by_the_clock else since_first
            durations.append(arrival[rows].max())
            origins.append(local[0])
    stretch[count:] = -1

    # Nodes are the visits and then the cases. Each case's row is followed by those of its visits.
    kept = paths.order[stretch[visits.case[paths.order]] >= 0]
    roots = np.flatnonzero(stretch >= 0)
    case = np.append(roots, visits.case[kept])
    by_case = np.argsort(case, kind="stable")
    nodes = np.append(len(visits.case) + roots, kept)[by_case]
    case, is_root = case[by_case], by_case < len(roots)
    row_of = np.full(len(paths.parent) + 1, -1)
    row_of[nodes] = np.arange(len(nodes))

    def column(of_visits: np.ndarray, of_cases: object) -> np.ndarray:
        return np.append(np.full(len(roots), of_cases), of_visits)[by_case]

    station, before, logged_wait = _stations(network, kept)
    counted = is_root & network.departing[case]
    delay = (cases.departure - cases.arrival)[case] / per_unit
    work = Workload(
        arrival=arrival[case],
        service=(paths.tail[nodes] - column(logged_wait, 0)) / per_unit,
        stretch=stretch[case],
        own=np.ones(len(nodes), bool),
        counted=counted,
        delay=np.where(counted, delay, np.nan),
        wait=np.full(len(nodes), np.nan),
        abandoned=np.zeros(len(nodes), bool),
        station=column(station, NO_STATION),
        before=column(before, 0) / per_unit,
        parent=row_of[paths.parent[nodes]],
        follows=column(row_of[paths.after[kept]], -1),
        durations=np.array(durations),
        origins=np.array(origins) if by_the_clock else None,
    )
    return work, count >= len(cases)


def _periods(network: Network) -> list[tuple[slice, Run]]:
    """The rows of the cases of each period in the time that counts."""
    found = []
    rows_of = network.cases.runs()
    for run in network.runs:
        first = rows_of[run.label].start
        for part in network.time.split(Observation(run.trace, [run], None)).runs:
            found.append((slice(first, first + len(part.trace)), part))
            first += len(part.trace)
    return found


def _stations(network: Network, rows: Integers) -> tuple[Integers, Integers, Integers]:
    """For some visits: the station, the ticks before reaching it, and any wait within the visit.

    The replay works out the waits at stages with a limit. All other times stay as logged.
    """
    visits = network.visits
    station, gap = visits.stage.codes[rows], network.paths.gap[rows]
    limited = network.limited[station]
    if visits.start is None:
        return station, np.where(limited, 0, gap), np.zeros_like(gap)
    # One that was never served has nothing to ask of the servers, and keeps its time.
    served = (np.abs(visits.start[rows]) < NEVER) & (visits.end[rows] < NEVER)
    wait = np.where(served, visits.start[rows] - visits.begin[rows], 0)
    return np.where(served, station, NO_STATION), gap + np.where(limited, 0, wait), wait
