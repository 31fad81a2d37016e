"""Rows that can be read but are probably slips: a wrong hour or clock, or a job listed twice."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from traceq.core.clock import Clock
from traceq.core.formatting import count, duration
from traceq.core.trace import NEVER
from traceq.core.units import HOUR
from traceq.readers.cases.visits import opens
from traceq.readers.jobs.derive import Jobs, known
from traceq.readers.jobs.rows import Rows

#: Times are typed by hand, and so mistyped, only in tables up to this long.
_TYPED_ROWS = 5000
#: A clock was set back if a log's order is broken at so few places, each time by at least so many
#: seconds. Workers that buffer their lines break it far more often.
_MOST_STEPS_BACK = 2
_LEAST_STEP_BACK = 3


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


def point_out_clock_set_back(jobs: Jobs, clock: Clock, rows: Rows) -> None:
    """A log is written as jobs end, so their ends step back only if the clock did."""
    ends = jobs.departure
    if ends is None or clock.kind != "calendar" or not rows.plan.layout.on_completion:
        return
    if "departure" not in rows.plan.times or rows.plan.layout.place != "line":
        return
    back = np.flatnonzero(ends[1:] < ends[:-1] - _LEAST_STEP_BACK * clock.per_unit - clock.step) + 1
    row_numbers = back if jobs.rows is None else jobs.rows[back]
    within_input = ~np.isin(row_numbers, rows.edges)
    if np.count_nonzero(within_input) > _MOST_STEPS_BACK:
        return
    for job, row in zip(back[within_input], row_numbers[within_input], strict=True):
        # One late line is not a clock, nor is a log that begins again where the first one began.
        lasting = np.count_nonzero(ends[job : job + 3] < ends[job - 1]) == 3
        step = int(ends[job - 1] - ends[job])
        if lasting and 2 * step < ends[job - 1] - ends[0]:
            rows.warn(
                "clock-set-back",
                f"in {rows.where(row)} the time steps back by "
                f"{duration(step / clock.per_unit, clock.unit, 3, trim=True)}. If the clock was "
                "set back there, that stretch seems twice as busy as it was.",
                f"To leave it out, add --to {clock.label(int(ends[job]))} or "
                f"--from {clock.label(int(ends[job - 1]))}.",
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
