"""One variant of a problem file: its numbers, and all that follows from them."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

from traceq.classroom.levels.from_file.declaration import Declaration
from traceq.classroom.levels.from_file.entries import MOST_DIGITS, Entry, is_storable
from traceq.classroom.levels.from_file.formulas import Formula, Reference, Undefined, trusted
from traceq.classroom.levels.from_file.measures import Measure, with_unit
from traceq.classroom.levels.from_file.models import SolvedModel, Written
from traceq.classroom.levels.from_file.working import (
    Line,
    as_decimal,
    as_fraction,
    leading_to,
    worked,
)
from traceq.classroom.problems.exact import decimal
from traceq.classroom.problems.problem import Derivation, Mistake, Problem

#: A number for the handout that has more significant digits than this, like 1/3, is rounded.
_MOST_TOLD_DIGITS = 9
_ROUNDED_DIGITS = 4


class Unsuitable(Exception):
    """These numbers make no variant, though others may."""

    def __init__(self, entry: Entry, cause: str, remedy: str = "") -> None:
        super().__init__(cause)
        self.entry = entry
        self.cause = cause
        self.remedy = remedy


@dataclass(frozen=True)
class Calculation(Problem):
    declaration: Declaration = field(compare=False, repr=False)
    #: The numbers that were drawn or stored, each in its own unit. Any others are worked out.
    values: Mapping[str, Decimal]
    unit: str | None
    #: What has been worked out so far, by name.
    _lines: dict[str, Line] = field(default_factory=dict, compare=False, repr=False)
    models: dict[str, SolvedModel] = field(default_factory=dict, compare=False, repr=False)

    def check(self) -> None:
        """Works out all that is printed. It raises Unsuitable if something has no value."""
        declaration = self.declaration
        for name in (*declaration.told, *declaration.asks, *declaration.explained):
            self.words_for(name)

    def line(self, name: str) -> Line:
        """The line of a number, or of the answer to a question."""
        if name not in self._lines:
            is_number = name in self.declaration.numbers
            self._lines[name] = self._number(name) if is_number else self._answer(name)
        return self._lines[name]

    def worked_out(self, written: Written) -> Line:
        """A formula of the file, as a line that has no title yet."""
        inputs: dict[Reference, Line] = {}
        try:
            for reference in written.formula.references:
                arguments = [worked(Formula(each), inputs) for each in reference.arguments]
                inputs[reference] = self._named(reference.name, arguments)
            line = Line("", "", worked(written.formula, inputs), written.formula, inputs)
        except Undefined as error:
            raise Unsuitable(written.entry, str(error)) from error
        except LookupError as error:
            raise written.entry.error(str(error).strip()) from error
        term = written.formula.term
        if isinstance(term, Reference) and inputs[term].given:
            return replace(line, given=True, described=inputs[term].described)
        return replace(line, given=isinstance(term, Decimal))

    def _named(self, name: str, arguments: Sequence[Decimal]) -> Line:
        first, *path = name.split(".")
        if not path:
            return self.line(name)
        if first not in self.models:
            declared = self.declaration.models[first]
            try:
                self.models[first] = SolvedModel(first, declared, self.worked_out)
            except Undefined as error:
                raise Unsuitable(declared.entry, str(error)) from error
        return self.models[first].line(path, arguments)

    def _number(self, name: str) -> Line:
        number = self.declaration.numbers[name]
        if number.formula and name not in self.declaration.told:
            line = self.worked_out(number.formula)
        else:
            size = number.measure.size(self.unit)
            as_told = self.words_for(name) if size != 1 else ""
            value = as_decimal(Fraction(self.own_value(name)) * size)
            line = Line("", "", value, described=as_told, given=True)
        return replace(
            line,
            title=number.title,
            symbol=number.symbol,
            kind=number.measure.kind,
            own_unit=number.measure.own_unit,
        )

    def own_value(self, name: str) -> Decimal:
        """A number in its own unit. A formula gives its value in the problem's."""
        number = self.declaration.numbers[name]
        if name in self.values:
            return self.values[name]
        if not number.formula:
            return number.values[0]
        value = self.worked_out(number.formula).value
        if not value.is_finite():
            raise Unsuitable(number.entry, "the number is infinite")
        value = as_decimal(Fraction(value) / number.measure.size(self.unit))
        return _as_told(value, number.entry) if name in self.declaration.told else value

    def _answer(self, name: str) -> Line:
        ask, question = self.declaration.asks[name], self.declaration.asked[name]
        line = self.worked_out(ask.answer)
        if line.value < 0:
            remedy = "Ask for the size of a difference, with abs()."
            raise Unsuitable(ask.answer.entry, "the answer is negative", remedy)
        if not _is_writable(line.value):
            raise Unsuitable(ask.answer.entry, "the answer is too large or too small to write")
        if question.kind == "share" and trusted(line.value) > 1:
            remedy = 'Write kind = "number" if it is no probability and no share.'
            raise Unsuitable(ask.answer.entry, "the answer is a share of more than 1", remedy)
        term = ask.answer.formula.term
        if isinstance(term, Reference) and "." in term.name:
            source = line.inputs[term]
            if source not in self._lines.values():
                return source
        return replace(
            line,
            title=question.title,
            symbol=ask.symbol,
            kind=question.kind,
            own_unit=question.own_unit,
            given=False,
        )

    def _size(self, question: str) -> Fraction:
        asked = self.declaration.asked[question]
        return Measure(asked.kind, asked.time_unit).size(self.unit)

    def _as_answer(self, question: str, value: Decimal) -> Fraction:
        """A value in the unit in which a question is answered."""
        return as_fraction(as_decimal(Fraction(value) / self._size(question)))

    @cached_property
    def key(self) -> dict[str, Fraction]:
        return {
            name: self._as_answer(name, self.line(name).value) for name in self.declaration.asks
        }

    def mistakes(self, question: str) -> list[Mistake]:
        return self._mistakes[question]

    @cached_property
    def _mistakes(self) -> dict[str, list[Mistake]]:
        return {name: list(self._mistakes_in(name)) for name in self.declaration.asks}

    def _mistakes_in(self, question: str) -> Iterator[Mistake]:
        """A mistake that gives no positive number for this variant is one that nobody hands in."""
        for name, written in self.declaration.asks[question].mistakes.items():
            try:
                value = self.worked_out(written).value
            except Unsuitable:
                continue
            if value > 0 and _is_writable(value):
                yield Mistake(name, self._as_answer(question, value))

    @cached_property
    def _answers(self) -> dict[Line, str]:
        """The question that each line answers. Two models may share an answer, such as ρ."""
        answers = {self.line(name): name for name in self.declaration.asks}
        for line, name in list(answers.items()):
            for model in self.models.values() if line.model else ():
                twin = model.lines.get(line.symbol)
                if twin and math.isclose(twin.value, line.value):
                    answers.setdefault(twin, name)
        return answers

    def derivations(
        self, question: str, right: Collection[str], mistaken: Collection[str]
    ) -> Iterator[Derivation]:
        line = self.line(question)
        order = list(self.declaration.asks)
        earlier = order[: order.index(question)]
        by_little = dict(self.models[line.model].other_ways(line)) if line.model else {}
        # Of two means that follow from each other, only the later one gets the credit.
        others = {
            each: name
            for each, name in self._answers.items()
            if name != question and (name in earlier or each not in by_little)
        }
        ways = [line]
        # Little's law stands in only where the model's own steps pass no earlier mean.
        if by_little.keys().isdisjoint(line.rests_on(others)):
            ways += (way for each, way in by_little.items() if each in others)
        for way in ways:
            used = {others[each] for each in way.rests_on(others)}
            names = tuple(name for name in order if name in used)
            for sources in dict.fromkeys([names, *((name,) for name in names)] if names else []):
                yield sources, partial(self._redone, question, way, sources)

    def _redone(
        self, question: str, way: Line, sources: Sequence[str], *own: Fraction
    ) -> Fraction | None:
        """An answer from a student's own answers to others. None if those make no sense."""
        values = {name: x * self._size(name) for name, x in zip(sources, own, strict=True)}
        if min(own) < 0:
            return None
        changed = {
            line: as_decimal(values[name]) for line, name in self._answers.items() if name in values
        }
        try:
            value = way.redone(changed)
        except Undefined:
            return None
        return self._as_answer(question, value) if _is_writable(value) else None

    def used_models(self) -> list[SolvedModel]:
        """Those on which the right answers rest. Others only serve a mistake or a condition."""
        lines = leading_to(map(self.line, self.declaration.asks))
        return [self.models[name] for name in dict.fromkeys(x.model for x in lines if x.model)]

    def figures(self) -> list[Fraction]:
        return self._figures

    @cached_property
    def _figures(self) -> list[Fraction]:
        lines = leading_to(map(self.line, [*self.declaration.told, *self.declaration.asks]))
        lines += (line for model in self.used_models() for line in model.lines.values())
        values = [*(line.value for line in lines), *map(self.own_value, self.declaration.told)]
        return [as_fraction(each) for each in dict.fromkeys(values) if _is_writable(each)]

    def facts(self) -> dict[str, str]:
        return self._facts

    @cached_property
    def _facts(self) -> dict[str, str]:
        return {name: self.words_for(name) for name in self.declaration.told}

    def words_for(self, name: str) -> str:
        """A number or an answer with its unit."""
        declaration, noun = self.declaration, self.declaration.noun
        if name in declaration.asks:
            value = decimal(self.key[name], max(_ROUNDED_DIGITS, len(str(int(self.key[name])))))
            unit = declaration.asked[name].unit(self.unit)
        else:
            digits = 40 if name in declaration.told else _ROUNDED_DIGITS
            value = decimal(Fraction(self.own_value(name)), digits)
            unit = declaration.numbers[name].measure.unit(self.unit, noun)
        if value == "1" and unit == noun.many:
            unit = noun.one
        return with_unit(value, unit)

    def stored(self) -> dict[str, Any]:
        values = {name: Fraction(self.own_value(name)) for name in self.declaration.stored}
        return {"given": {name: decimal(value) for name, value in values.items()}}


def _is_writable(value: Decimal) -> bool:
    return value.is_finite() and (not value or abs(value.adjusted()) < MOST_DIGITS)


def _as_told(value: Decimal, entry: Entry) -> Decimal:
    """A number as the handout gives it. The key is worked out from that, as a student's is."""
    value = trusted(value)
    if len(value.as_tuple().digits) > _MOST_TOLD_DIGITS:
        value = Decimal(decimal(Fraction(value), _ROUNDED_DIGITS))
    if not is_storable(value):
        raise Unsuitable(entry, "the number is negative, or too large or too small to print")
    return value
