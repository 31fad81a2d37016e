"""The service that each job received from one server shared equally by all who were present."""

import numpy as np

from traceq.core import threads
from traceq.core.clock import Floats, Ticks
from traceq.core.trace import Window
from traceq.measure.run import Run


def shared_service(run: Run) -> Floats:
    """∫ dt / n(t) over each job's stay, in ticks; for an open job, up to the horizon."""
    count, departure = run.system.count, run.trace.departure
    # Virtual time is the service received by a job that is always present. Its value at each event
    # comes from a sweep, and a job's service is its growth between the job's two events.
    at_up, at_down = np.zeros(len(count.ups)), np.zeros(len(count.downs))
    stretches = count.stretches(Window(int(count.ups[0]), run.horizon))

    def rows_after(events: Ticks, tick: int) -> int:
        return int(events.searchsorted(tick, "right"))

    def sweep(stretch: Window) -> float:
        steps = count.steps(stretch)
        share = np.diff(steps.times) / np.maximum(steps.levels, 1)
        share[steps.levels == 0] = 0
        virtual = np.cumsum(share)
        rises = steps.levels[1:] > steps.levels[:-1]
        for events, values, these in ((count.ups, at_up, rises), (count.downs, at_down, ~rises)):
            rows = slice(rows_after(events, stretch.start), rows_after(events, stretch.end))
            values[rows] = virtual[np.flatnonzero(these)]
        return float(virtual[-1])

    reached = 0.0
    for stretch, growth in zip(stretches, threads.in_parallel(sweep, stretches), strict=True):
        for events, values in ((count.ups, at_up), (count.downs, at_down)):
            values[rows_after(events, stretch.start) : rows_after(events, stretch.end)] += reached
        reached += growth
    at_down[rows_after(count.downs, run.horizon) :] = reached

    def subtract(rows: slice) -> None:
        ends = departure[rows]
        first = count.downs.searchsorted(ends.min())
        nearby = count.downs[first : rows_after(count.downs, ends.max())]
        at_up[rows] = at_down[first + nearby.searchsorted(ends)] - at_up[rows]

    threads.in_parallel(subtract, threads.blocks(len(departure)))
    return at_up
