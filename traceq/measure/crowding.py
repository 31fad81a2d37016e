"""How many other jobs each job met."""

from __future__ import annotations

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.trace import NEVER, Rows
from traceq.measure.run import Run

_SAMPLED_JOBS = 2000


def hides_overlaps(run: Run) -> bool:
    """Whether the timestamps are too coarse to show which jobs were in flight together."""
    trace = run.trace
    rows = slice(None, None, len(trace) // _SAMPLED_JOBS + 1)
    delays = trace.departure[rows] - trace.arrival[rows]
    return trace.clock.kind != "number" and trace.clock.step > max(np.median(delays) / 2, 1)


def found_on_arrival(run: Run, rows: Rows) -> Floats:
    """The others in flight as each of some jobs arrived.

    Where the timestamps hide that, it is their mean number during the job's step of the clock.
    """
    trace = run.trace
    if not hides_overlaps(run):
        arrival = trace.arrival[rows]
        return run.system.count.at(arrival) - (trace.departure[rows] > arrival).astype(np.float64)
    # One end of a job is a timestamp, and the other may be worked out from a fine duration.
    ends = trace.arrival, trace.departure
    stamps = min(ends, key=lambda ticks: len(np.unique(ticks[:_SAMPLED_JOBS])))
    _, step = np.unique(stamps, return_inverse=True)
    delays = np.where(trace.departure < NEVER, trace.departure - trace.arrival, 0)
    return (np.bincount(step, delays)[step] - delays)[rows] / trace.clock.step
