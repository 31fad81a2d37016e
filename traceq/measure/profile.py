"""The population by day of the week and time of day."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from traceq.measure.bins import cut
from traceq.measure.run import Run

if TYPE_CHECKING:
    import pandas as pd

DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
DAY = 86400
# Every zone's offset is a multiple of a quarter of an hour, so no local slot begins within one.
_QUARTER = 900


def weekly_profile(runs: Sequence[Run], slot: int = 3600) -> pd.DataFrame:
    """Time-weighted mean, 95th percentile and peak of n(t) in each local `slot` of seconds.

    There is a row for each day of the week and slot that the windows cover, then rows for the
    day "all". A clock without dates has only the latter.
    """
    import pandas as pd

    clock = runs[0].trace.clock
    time_at = pd.concat(_time_at(run, slot) for run in runs if run.window.duration)
    parts = [time_at] if clock.kind == "calendar" else []
    time_at = pd.concat([*parts, time_at.assign(day=len(DAYS))])
    time_at = time_at.groupby(["day", "slot", "level"], as_index=False)["ticks"].sum()
    slots = time_at.groupby(["day", "slot"])
    reached = slots["ticks"].cumsum() >= 0.95 * slots["ticks"].transform("sum")
    observed = slots["ticks"].sum()
    area = (time_at["level"] * time_at["ticks"]).groupby([time_at["day"], time_at["slot"]]).sum()
    profile = pd.DataFrame(
        {
            "mean": area / observed,
            "p95": time_at[reached].groupby(["day", "slot"])["level"].min(),
            "peak": slots["level"].max(),
            "observed": observed / clock.per_unit,
        }
    ).reset_index()
    profile["day"] = np.array([*DAYS, "all"])[profile["day"]]
    profile.insert(
        1, "time", pd.to_datetime(profile.pop("slot") * slot, unit="s").dt.strftime("%H:%M")
    )
    return profile


def _time_at(run: Run, slot: int) -> pd.DataFrame:
    """The ticks spent at each level in each slot of each day of the week."""
    import pandas as pd

    clock, window = run.trace.clock, run.window
    grid = math.gcd(slot, _QUARTER) * clock.per_unit
    first = window.start + grid - (clock.origin + window.start) % grid
    edges = np.concatenate([[window.start], np.arange(first, window.end, grid), [window.end]])
    moments = clock.column(edges[:-1])
    if clock.kind == "clock":
        moments = pd.Timestamp(0) + moments
    days = moments.day_of_week.to_numpy()
    slots = (moments.hour * 3600 + moments.minute * 60).to_numpy() // slot
    parts = []
    for curve in run.system.count.curves(window):
        pieces, bins = cut(curve, edges)
        ticks = np.diff(pieces.times).astype(np.float64)
        part = pd.DataFrame(
            {"day": days[bins], "slot": slots[bins], "level": pieces.begin, "ticks": ticks}
        )
        parts.append(part.groupby(["day", "slot", "level"], as_index=False).sum())
    return pd.concat(parts)
