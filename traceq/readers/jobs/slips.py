"""Rows that can be read but are probably slips: a wrong hour, or a job that is listed twice."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from traceq.core.clock import Clock
from traceq.core.formatting import count
from traceq.core.trace import NEVER
from traceq.core.units import HOUR
from traceq.readers.cases.visits import opens
from traceq.readers.jobs.derive import Jobs, known
from traceq.readers.jobs.rows import Rows

#: Times are typed by hand, and so mistyped, only in tables up to this long.
_TYPED_ROWS = 5000


def point_out_long_stay(jobs: Jobs, clock: Clock, rows: Rows) -> None:
    """A slip in the hour, such as 11:05 for 10:05, makes a stay far longer than all the others."""
    plan, hour = rows.plan, HOUR * clock.per_unit
    typed = rows.count <= _TYPED_ROWS and not plan.layout.roles and clock.kind != "number"
    of_day = "departure" in plan.times and rows.time_format("departure").kind == "clock"
    if jobs.departure is None or "departure" not in plan.times or not (typed or of_day):
        return
    stays = np.where(known(jobs.departure), jobs.departure - jobs.arrival, 0)
    if len(lasting := stays[stays > 0]) < 3:
        return
    limit = max(30 * int(np.quantile(lasting, 0.75, method="lower")), 3 * hour) if of_day else NEVER
    # Or nearly all stays are short, a few are about an hour longer, and none lies between.
    short = lasting[lasting < hour * 5 // 6]
    if typed and len(short) >= max(5, 0.9 * len(lasting)) and short.max() < hour // 2:
        limit = min(limit, hour * 5 // 6)
    if (long := stays > limit).any():
        rows.warn(
            "long-stay",
            f"the job in {rows.where(jobs.row_of(long)[0])} stays "
            f"{stays[long][0] / hour:.3g} hours, far longer than most.",
            "Check the hours of its times.",
        )


def without_repeats(jobs: Jobs, names: pa.ChunkedArray, rows: Rows) -> Jobs:
    """The jobs without those that repeat another's id and arrival, and its departure or none."""
    if jobs.departure is None:
        return jobs
    ids, named = rows.identities(names)
    ids, named = ids[jobs.kept], named[jobs.kept]
    order = np.lexsort((jobs.departure, jobs.arrival, ids))
    again, departure = named[order] & ~opens(ids[order]), jobs.departure[order]
    repeats = again & ~opens(jobs.arrival[order]) & (~opens(departure) | (departure == NEVER))
    # Where a value comes back at other times it names a client or a kind, and not one job.
    if not repeats.any() or 10 * np.count_nonzero(again & ~repeats) > repeats.sum():
        return jobs
    dropped = np.zeros(len(order), bool)
    dropped[order] = repeats
    rows.warn(
        "repeated-jobs",
        f"{count(int(dropped.sum()), 'row')} with the id and times of another row (first: "
        f"{rows.where(jobs.row_of(dropped)[0])}) went uncounted, so that no job counts twice.",
        "If they are jobs of their own, give them ids of their own.",
    )
    return jobs.take(~dropped)
