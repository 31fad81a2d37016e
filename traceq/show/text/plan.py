"""A staffing plan as a sentence and table rows."""

from __future__ import annotations

from traceq.capacity.goal import Goal
from traceq.capacity.result import WhatIf
from traceq.core.formatting import UNKNOWN, number, percent, trimmed
from traceq.show.text.change import change_phrase
from traceq.show.text.layout import Rows
from traceq.show.text.words import Words

PLAN_CAVEAT = (
    "The plan is predicted from simulated days like the log's, taken together, so a busier day "
    "needs more. It counts people who are taking jobs: add those on breaks or other work."
)


def goal_phrase(goal: Goal, words: Words) -> str:
    """Such as "80% served within 20 s"."""
    if goal.measure == "abandoned":
        return f"at most {percent(goal.limit)} giving up"
    limit = words.time(goal.limit, trim=True)
    if goal.share is None:
        return f"a mean {goal.measure} of at most {limit}"
    return f"{percent(goal.share)} {'served' if goal.measure == 'wait' else 'done'} within {limit}"


def plan_sentence(result: WhatIf, goal: Goal) -> str:
    change = change_phrase(result)
    asked = goal_phrase(goal, Words.of(result)) + f", with {change}," * bool(change)
    if not result.plan_intervals:
        return f"No staff gives {asked.rstrip(',')}: that is missed even if nobody queues."
    rows = list(result.plan_intervals.values())

    def hours(name: str) -> str | None:
        staff = [getattr(row, name) for row in rows]
        if None in staff:
            return None
        total = sum(servers * row.hours for servers, row in zip(staff, rows, strict=True))
        return trimmed(f"{total:,.2f}")

    sentence = f"For {asked} in every interval, plan {hours('planned')} staff hours a day."
    if today := hours("today"):
        sentence += f" The log has {today}."
    if erlang := hours("erlang_c"):
        sentence += f" Erlang C, the formula in which nobody gives up, asks for {erlang}."
    return sentence


def plan_rows(result: WhatIf) -> Rows:
    if not result.plan_intervals or (goal := result.plan_goal) is None:
        return []
    is_share = goal.share is not None or goal.measure == "abandoned"
    gives = "in time" if goal.share else "gave up" if is_share else f"mean {goal.measure}"
    rows = [["from", "arrivals/h", "today", "plan", "Erlang C", gives]]
    for time, row in result.plan_intervals.items():
        staff = (f"{n:,}" if n else UNKNOWN for n in (row.today, row.planned, row.erlang_c))
        value = percent(row.value) if is_share else Words.of(result).about(row.value)
        rows.append([time, number(row.arrivals, 3), *staff, value])
    return rows
