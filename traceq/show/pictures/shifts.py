"""The pictures of a what-if on shifts: the day before and after, and a staffing plan."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from traceq.capacity.result import WhatIf
from traceq.capacity.shift_scenario import ShiftScenario
from traceq.show.pictures import style
from traceq.show.pictures.axis import duration_label
from traceq.show.pictures.staffing import by_interval
from traceq.show.text.plan import goal_phrase
from traceq.staffing.intervals import by_time_of_day
from traceq.staffing.local_time import HOUR, time_of_day


def panels(result: WhatIf) -> Iterator[Callable[[Axes], None]]:
    """What draws each panel; none unless there is a plan, or a replay of the day."""
    scenario = result.scenario
    if result.plan:
        yield partial(_plan, result)
    elif isinstance(scenario, ShiftScenario) and scenario.demand.jobs.by_the_clock:
        yield partial(_by_hour, result, scenario, "wait")
        if scenario.demand.patience:
            yield partial(_by_hour, result, scenario, "abandoned")


def _plan(result: WhatIf, axes: Axes) -> None:
    assert result.plan_intervals is not None and result.plan_goal is not None
    for name, label, look in (
        ("planned", "plan", {"fill": True, "color": style.SKY}),
        ("today", "today", {"color": style.INK}),
        ("erlang_c", "Erlang C", {"color": style.RED, "ls": "--"}),
    ):
        if any(staff := [getattr(row, name) for row in result.plan_intervals.values()]):
            by_interval(axes, list(result.plan_intervals), staff, label=label, **look)
    axes.set(title=f"Staff for {goal_phrase(result.plan_goal, result.unit)}", ylabel="servers")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))


def _by_hour(result: WhatIf, scenario: ShiftScenario, name: str, axes: Axes) -> None:
    staff = scenario.logged_staff
    times = [time_of_day(hour) for hour in staff.times_of_day(HOUR)[0]]
    before, after = (
        by_time_of_day(staff, HOUR, each.arrival, getattr(each, name))
        for each in (scenario.logged(), scenario.replay())
    )
    label, factor = "share of arrivals", 1.0
    if name == "wait":
        label, factor = duration_label("mean wait", float(np.nanmax([before, after])), result.unit)
    else:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    by_interval(axes, times, before * factor, fill=True, color=style.SKY, label="measured")
    by_interval(axes, times, after * factor, color=style.RED, label="predicted")
    axes.set(title=f"{'Waits' if name == 'wait' else 'Giving up'} by time of day", ylabel=label)
