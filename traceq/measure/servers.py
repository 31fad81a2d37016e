"""Servers that a column names, such as tellers, rooms or backends, and the use of each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from traceq.core import threads
from traceq.core.labels import places_among
from traceq.core.trace import BLANK, NEVER
from traceq.measure.observation import Observation
from traceq.replay.system import Station

#: The names that a column may have, to be listed one by one.
MOST_NAMED = 200
# Overlaps are looked for among so many jobs of each run.
_SEARCHED_JOBS = 100_000
# A server may hold two jobs this often, through slips in the log.
_SLIPS = 0.01


@dataclass(frozen=True)
class ServerUse:
    #: None where the number changes through the day.
    servers: int | None
    jobs: int
    #: Over the time that counts.
    utilization: float
    #: The means of its jobs.
    service: float
    delay: float


def exclusive_names(observation: Observation) -> tuple[str, ...] | None:
    """The names in the column of servers, if there are several and none holds two jobs at once.

    A job is held from its start or, if no starts are known, from its arrival.
    """
    if (labels := observation.trace.labels_of("server")) is None:
        return None
    names = tuple(name for name in labels.values if name != BLANK)
    overlaps = pairs = 0
    for run in observation.runs:
        head = run.trace.take(slice(_SEARCHED_JOBS))
        start = head.arrival if run.start is None else run.start[:_SEARCHED_JOBS]
        codes = places_among(names, head.labels(head.reading.columns["server"]), -1)
        rows = np.flatnonzero((codes >= 0) & (np.abs(start) < NEVER) & (head.departure < NEVER))
        rows = rows[np.lexsort((head.departure[rows], start[rows], codes[rows]))]
        same = np.diff(codes[rows]) == 0
        overlaps += int(np.sum(same & (head.departure[rows[:-1]] > start[rows[1:]])))
        pairs += int(same.sum())
    exclusive = 1 < len(names) <= min(pairs, MOST_NAMED) and overlaps <= _SLIPS * pairs
    return names if exclusive else None


def use_of(
    observation: Observation, column: str, stations: Mapping[str, Station], duration: float
) -> dict[str, ServerUse]:
    """The use of each name in a column, given the `duration` of the time that counts.

    It is of the jobs that depart in the windows and whose service is known.
    """
    names: Sequence[str] = tuple(stations)
    sums = np.zeros((3, len(names) + 1))
    for run in observation.runs:
        codes = places_among(names, run.trace.labels(column), len(names))
        for rows in threads.blocks(len(codes)):
            service, delay = run.times("service", rows), run.times("delay", rows)
            assert service is not None and delay is not None
            left = run.trace.departure[rows]
            kept = (left >= run.window.start) & (left <= run.window.end) & ~np.isnan(service)
            for total, values in zip(sums, (None, service[kept], delay[kept]), strict=True):
                total += np.bincount(codes[rows][kept], values, len(total))
    sums[1:] /= observation.trace.clock.per_unit
    return {
        name: ServerUse(
            servers=stations[name].count,
            jobs=int(jobs),
            utilization=service / stations[name].mean_servers / (duration or 1),
            service=service / max(jobs, 1),
            delay=delay / max(jobs, 1),
        )
        for name, (jobs, service, delay) in zip(names, sums.T.tolist(), strict=False)
    }
