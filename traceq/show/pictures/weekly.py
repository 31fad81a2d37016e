"""The population by hour of the day and by day of the week."""

from __future__ import annotations

from matplotlib.axes import Axes

from traceq.analysis import Analysis
from traceq.core.units import DAY
from traceq.measure.bins import weekly_profile
from traceq.show.pictures import style
from traceq.show.pictures.picture import Picture, one_chart


def _spans_days(result: Analysis) -> bool:
    runs, clock = result.observation.runs, result.observation.trace.clock
    span = max(p.window.end for p in runs) - min(p.window.start for p in runs)
    dated = clock.kind == "calendar" and clock.step < DAY * clock.per_unit
    return dated and span >= 2 * DAY * clock.per_unit and result.departures >= 20


def _hours(axes: Axes, result: Analysis) -> str:
    profile = weekly_profile(result.observation.runs)
    rows = profile[profile["day"] == "all"]
    hours = rows["time"].str[:2].astype(int)
    zone = result.observation.trace.clock.zone
    label = "hour of day" + (f" ({zone})" if zone else "")
    axes.set(title="Population by hour", xlabel=label, ylabel="jobs")
    axes.bar(hours + 0.5, rows["mean"], 0.85, color=style.BLUE, label="mean")
    if not result.unreliable:
        axes.hlines(rows["p95"], hours, hours + 1, color=style.RED, label="95th percentile")
    axes.set(xlim=(0, 24), xticks=range(0, 25, 3))
    axes.grid(axis="x", visible=False)
    return "In each hour, n(t) is at or below the 95th percentile for 95% of the time."


def _weekdays(axes: Axes, result: Analysis) -> str:
    profile = weekly_profile(result.observation.runs, DAY)
    rows = profile[profile["day"] != "all"].reset_index()
    axes.set(title="Population by day", xlabel="day of week", ylabel="jobs")
    axes.bar(rows["day"], rows["mean"], 0.7, color=style.BLUE, label="mean")
    if not result.unreliable:
        ends = (rows.index - 0.35, rows.index + 0.35)
        axes.hlines(rows["p95"], *ends, color=style.RED, label="95th percentile")
    axes.grid(axis="x", visible=False)
    return "Each day is taken over all of its hours that the window covers, nights included."


HOURS = Picture("hours", _spans_days, one_chart(_hours))
WEEKDAYS = Picture("weekdays", _spans_days, one_chart(_weekdays))
