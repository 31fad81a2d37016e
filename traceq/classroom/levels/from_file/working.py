"""The working of a variant: lines that each follow from earlier ones by a formula.

The key is the value of some of the lines, the worked solution prints them, and follow-through
works them out again from a student's own numbers.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from traceq.classroom.levels.from_file.formulas import (
    ARITHMETIC,
    Formula,
    Reference,
    Undefined,
    trusted,
)
from traceq.classroom.problems.questions import Kind

_LARGEST_DENOMINATOR = 2000


@dataclass(frozen=True, eq=False)
class Line:
    title: str
    #: Empty for a number that has only its title.
    symbol: str
    #: In the problem's unit of time.
    value: Decimal
    #: None for a value that is given, or that no short formula yields.
    formula: Formula | None = None
    inputs: Mapping[Reference, Line] = field(default_factory=dict)
    #: What is shown but not worked out, such as a long sum or a given in its own unit, and the
    #: lines that it uses.
    described: str = ""
    after: tuple[Line, ...] = ()
    #: The model to whose working it belongs, if any.
    model: str = ""
    kind: Kind = "number"
    #: The unit of a plain number.
    own_unit: str = ""
    #: Whether it is known from the start, and so needs no working.
    given: bool = False

    def rests_on(self, known: Collection[Line]) -> list[Line]:
        """The nearest of the `known` lines from which formulas reach this one."""
        reached = [self]
        for line in reached:
            if line not in known:
                reached += [each for each in line.inputs.values() if each not in reached]
        return [line for line in reached if line in known]

    def redone(self, changed: dict[Line, Decimal]) -> Decimal:
        """Its value if some lines have other values. `changed` collects what is worked out."""
        if self not in changed:
            values = {name: line.redone(changed) for name, line in self.inputs.items()}
            same = all(values[name] == line.value for name, line in self.inputs.items())
            value = self.formula.value(values.__getitem__) if self.formula and not same else None
            if value is not None and value < 0 <= self.value:
                raise Undefined("it is negative")
            changed[self] = self.value if value is None else value
        return changed[self]


def worked(formula: Formula, inputs: Mapping[Reference, Line]) -> Decimal:
    return formula.value(lambda name: inputs[name].value)


def leading_to(ends: Iterable[Line], stop_at: Collection[Line] = ()) -> list[Line]:
    """These lines and all that they use, each after those that it uses."""
    found: dict[Line, None] = {}

    def visit(line: Line) -> None:
        if line not in found:
            if line not in stop_at:
                for earlier in (*line.after, *line.inputs.values()):
                    visit(earlier)
            found[line] = None

    for end in ends:
        visit(end)
    return list(found)


def as_fraction(value: Decimal) -> Fraction:
    """The simple fraction that a computed value stands for, or else its trusted digits."""
    simple = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    return simple if math.isclose(simple, value, rel_tol=1e-12) else Fraction(trusted(value))


def as_decimal(value: Fraction) -> Decimal:
    return ARITHMETIC.divide(value.numerator, value.denominator)
