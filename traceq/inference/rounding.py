"""Whether a number of servers survives moving each timestamp within its tick.

A log with one timestamp and a duration knows each job's length exactly, but its place only to
within a tick. Jobs that really followed each other can then seem to overlap, and to queue.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from traceq.core.trace import NEVER
from traceq.inference.service import inferred_system
from traceq.measure.observation import Observation, is_shifted, mean_ticks, surviving_peak
from traceq.measure.run import Run

#: The order of departures is in doubt if the tick is over this share of the mean service.
_NOTICEABLE_TICK = 0.1
#: The count is inferred again on so many moved copies, each of at most so many jobs.
_COPIES = 2
_MOST_JOBS = 50_000


def count_survives(served: Observation) -> bool:
    """False where an inferred number of servers may come from the rounding of the timestamps."""
    finding, runs, trace = served.system, served.runs, served.trace
    if finding is None or finding.assumed or not finding.servers or served.stated.names_a_queue:
        return True
    if not is_shifted(trace):
        return True
    # Only a job that came while all servers were busy shows a limit.
    if surviving_peak(runs) <= finding.servers < max(run.system.count.peak() for run in runs):
        return False
    step = trace.clock.step
    if step == 1 or step <= _NOTICEABLE_TICK * (mean_ticks(runs, "service") or 0):
        return True
    random = np.random.default_rng(0)
    for _ in range(_COPIES):
        again, _ = inferred_system([_moved(run, random) for run in runs], served.stated)
        fewest, most = again.servers_range or (again.servers, again.servers)
        if again.assumed or not (fewest and most and fewest <= finding.servers <= most):
            return False
    return True


def _moved(run: Run, random: np.random.Generator) -> Run:
    """The run with each job at a random place within its tick."""
    trace = run.trace.take(slice(_MOST_JOBS))
    shift = random.integers(trace.clock.step, size=len(trace))
    departure = np.where(trace.departure == NEVER, NEVER, trace.departure + shift)
    moved = replace(trace, arrival=trace.arrival + shift, departure=departure).ordered()
    return Run(run.label, moved, moved.span())
