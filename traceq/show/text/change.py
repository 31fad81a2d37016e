"""The change that a what-if makes, and its figures, in words."""

from __future__ import annotations

from traceq.capacity.result import WhatIf
from traceq.core.errors import printable
from traceq.core.formatting import count, listed, number, percent, trimmed
from traceq.show.text.words import Words

SHARES = ("utilization", "abandoned", "abandoned_share", "served_within")


def on_shifts(result: WhatIf) -> bool:
    return bool(result.scenario and result.scenario.baseline.system.has_shifts)


def change_phrase(result: WhatIf) -> str:
    """What is different, such as "1.5 times the load and 2 servers"; empty if nothing is."""
    changes, system, words = [], result.system, Words.of(result)
    if result.load != 1 and system and system.users:
        changes.append(count(round(result.load * system.users), "user"))
    elif result.load != 1:
        changes.append(f"{multiple(result.load)} the load")
    if result.speed != 1:
        changes.append(f"service {multiple(result.speed)} as fast")
    if result.only and changes:
        changes = [f"{listed(changes)} for {printable(result.only.condition, 80)}"]
    if result.added and not result.servers:
        noun = f"{'more' if result.added > 0 else 'fewer'} {words.server}"
        changes.append(count(abs(result.added), noun) + " all day" * on_shifts(result))
    if result.servers and result.servers != (system and system.servers):
        changes.append(words.servers(result.servers))
    return listed(changes)


def as_rough(result: WhatIf, time: float) -> str:
    """A predicted time that has no range of its own, to the digits of the mean delay."""
    words = Words.of(result)
    if not (result.replay and result.range and result.replay.delay and change_phrase(result)):
        return words.about(time)
    low, high = (end * time / result.replay.delay for end in result.range.delay)
    return words.predicted(time, (low, high))


def shown_figure(name: str, value: float | None, words: Words, trim: bool = False) -> str:
    return percent(value) if name in SHARES else words.time(value, trim=trim)


def multiple(factor: float) -> str:
    return f"{trimmed(number(factor, 4 + (0.1 <= factor < 1)))} times"
