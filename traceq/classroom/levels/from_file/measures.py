"""What a number or an answer measures, and in which unit a student sees it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import cast

from traceq.classroom.levels.from_file.entries import Entry
from traceq.classroom.problems.questions import Kind, Noun, unit_of
from traceq.core.errors import quoted
from traceq.core.units import SECONDS, conversion, unit_named

KINDS = ("rate", "time", "square", "jobs", "share", "number")
_POWERS_OF_TIME = {"rate": -1, "time": 1, "square": 2}


@dataclass(frozen=True)
class Measure:
    kind: Kind = "number"
    #: Its unit of time, where that is not the problem's.
    time_unit: str | None = None
    #: The unit of a plain number.
    own_unit: str = ""

    def size(self, problem_unit: str | None) -> Fraction:
        """One of its units, in the problem's."""
        return conversion(self.time_unit, problem_unit) ** _POWERS_OF_TIME.get(self.kind, 0)

    def unit(self, problem_unit: str | None, noun: Noun) -> str:
        return self.own_unit or unit_of(self.kind, self.time_unit or problem_unit, noun)


def with_unit(number: str, unit: str) -> str:
    return number + unit if unit == "%" else f"{number} {unit}".strip()


def read_measure(entry: Entry, usual: Kind = "number") -> Measure:
    """From the keys `kind` and `unit` of a number or a question."""
    kind = cast(Kind, entry["kind"].choice(KINDS)) if entry["kind"] else usual
    if not entry["unit"]:
        return Measure(kind)
    unit = entry["unit"].text(20)
    if kind in _POWERS_OF_TIME:
        word = re.sub(r"^(?:/|per )", "", unit) if kind == "rate" else unit
        if not (time_unit := unit_named(word)):
            raise entry["unit"].error(
                f"the unit of a {kind} is a unit of time, and {quoted(unit)} is none.",
                f'Use one of {", ".join(SECONDS)}. For any other unit, write kind = "number".',
            )
        return Measure(kind, time_unit=time_unit)
    if kind != "number":
        raise entry["unit"].error(f'the kind "{kind}" takes no unit.', "Leave it out.")
    if unit_named(re.sub(r"^(?:/|per )", "", unit)) and unit != "m":
        raise entry["unit"].error(
            f"{quoted(unit)} is a unit of time, which a plain number would not convert.",
            'Add kind = "time" or kind = "rate".',
        )
    if re.search(r"%|per ?cent", unit) and entry.path[0] == "questions":
        raise entry["unit"].error(
            "an answer in percent is a share, which students may write either way.",
            'Write kind = "share", with a formula that gives a value from 0 to 1.',
        )
    if re.search(r"[\d:=,;|(){}\[\]]", unit):
        raise entry["unit"].error(
            f"{quoted(unit)} could not be told from the answer beside it.",
            "Write the unit without digits, brackets or punctuation, like Mbit/s.",
        )
    return Measure(kind, own_unit=unit)
