"""A staffing plan as sentences and table rows."""

from __future__ import annotations

from traceq.capacity.result import WhatIf
from traceq.core import formatting
from traceq.staffing.target import Goal


def text(result: WhatIf, heading: str, change: str) -> str:
    table = formatting.table(rows, "<>") if (rows := plan_rows(result)) else ""
    parts = [heading, plan_sentence(result, change)]
    parts = [*map(formatting.paragraph, parts), table, formatting.paragraph(caveat(result))]
    return "\n\n".join(filter(None, parts))


def goal_phrase(goal: Goal, unit: str | None) -> str:
    """Such as "80% served within 20 s"."""
    if goal.measure == "abandoned":
        return f"at most {formatting.percent(goal.limit)} giving up"
    limit = formatting.duration(goal.limit, unit, trim=True)
    if goal.share is None:
        return f"a mean {goal.measure} of at most {limit}"
    done = "served" if goal.measure == "wait" else "done"
    return f"{formatting.percent(goal.share)} {done} within {limit}"


def plan_sentence(result: WhatIf, change: str) -> str:
    assert result.plan_goal is not None
    goal = goal_phrase(result.plan_goal, result.unit) + f", with {change}," * bool(change)
    if not result.plan_intervals:
        return f"No staff gives {goal.rstrip(',')}: that is missed even if nobody queues."
    rows = list(result.plan_intervals.values())

    def hours(name: str) -> str | None:
        staff = [getattr(row, name) for row in rows]
        total = None if None in staff else sum(staff) * rows[0].hours
        return None if total is None else formatting.trimmed(f"{total:,.2f}")

    sentence = f"For {goal} in every interval, plan {hours('planned')} staff hours a day."
    if today := hours("today"):
        sentence += f" The log has {today}."
    if erlang := hours("erlang_c"):
        sentence += f" Erlang C, the formula in which nobody gives up, asks for {erlang}."
    return sentence


def plan_rows(result: WhatIf) -> list[list[str]]:
    if not result.plan_intervals or (goal := result.plan_goal) is None:
        return []
    is_share = goal.share is not None or goal.measure == "abandoned"
    gives = "in time" if goal.share else "gave up" if is_share else f"mean {goal.measure}"
    return [["from", "arrivals/h", "today", "plan", "Erlang C", gives]] + [
        [
            time,
            formatting.number(row.arrivals, 3),
            *(
                f"{n:,}" if n else formatting.UNKNOWN
                for n in (row.today, row.planned, row.erlang_c)
            ),
            formatting.percent(row.value)
            if is_share
            else formatting.duration(row.value, result.unit, 3),
        ]
        for time, row in result.plan_intervals.items()
    ]


def caveat(result: WhatIf) -> str:
    if not result.plan:
        return ""
    return (
        "The plan is predicted from simulated days like the log's, taken together, so a busier day "
        "needs more. It counts people who are taking jobs: add those on breaks or other work."
    )
