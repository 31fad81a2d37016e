"""The time that the system, its queue and its servers each spend at each level."""

from __future__ import annotations

from traceq.core.clock import Floats
from traceq.core.trace import Window
from traceq.measure.run import Run
from traceq.measure.sweep import add_levels


def levels_of(run: Run, window: Window, servers: int | None) -> dict[str, Floats]:
    """Ticks at 0, 1, 2, ... jobs, for `system` and, where starts are known, `queue` and `servers`.

    `servers` is only a hint, which may save two of the three sweeps.
    """
    system = run.system.count.time_at(window)
    if run.queue is None or run.servers is None:
        return {"system": system}
    servers = servers or len(run.trace)
    if run.never_idles(servers):
        # The queue is then max(n − c, 0), and the jobs in service are min(n, c).
        free, full = system[:servers], system[servers:]
        queue = add_levels([(0, free.sum(keepdims=True)), (0, full)])
        busy = add_levels([(0, free), (len(free), full.sum(keepdims=True))])
    else:
        queue, busy = (place.count.time_at(window) for place in (run.queue, run.servers))
    return {"system": system, "queue": queue, "servers": busy}
