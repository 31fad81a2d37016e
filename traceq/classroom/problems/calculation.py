"""A problem that a queueing model answers from a few given numbers.

The key is the model's own working. Follow-through runs the same steps on the student's numbers.
"""

from __future__ import annotations

import math
import re
from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from typing import Any, ClassVar, Self

from traceq.classroom.problems.exact import short
from traceq.classroom.problems.problem import Derivation, Mistake, Problem, check, stored_number
from traceq.classroom.problems.questions import Kind, unit_of
from traceq.core.errors import TraceqError
from traceq.theory.dispatch import solved
from traceq.theory.queue_spec import describe
from traceq.theory.working import Step, evaluated, written

#: What each given number measures.
Givens = Mapping[str, Kind]
#: For each question, the formula of each known mistake, in the symbols of its part.
Formulas = Mapping[str, Mapping[str, str]]


@dataclass(frozen=True)
class Part:
    """The working for one system. `answers` gives the symbol that answers each question."""

    title: str
    steps: Sequence[Step]
    answers: Mapping[str, str]

    @cached_property
    def by_symbol(self) -> dict[str, Step]:
        """The first step for each symbol, in order."""
        found: dict[str, Step] = {}
        for step in self.steps:
            found.setdefault(symbol_of(step), step)
        return found

    @cached_property
    def values(self) -> dict[str, float]:
        return {symbol: step.value for symbol, step in self.by_symbol.items()}

    def shown(self) -> list[Step]:
        """Its steps up to the last answer."""
        last = max(map(list(self.by_symbol).index, self.answers.values()))
        return list(self.by_symbol.values())[: last + 1]

    def rests_on(self, symbol: str, known: Collection[str]) -> set[str]:
        """Those of the `known` symbols from which the steps reach this one."""
        used = _symbols(self.values).findall(_expression(self.by_symbol[symbol]))
        return {
            s for each in used for s in ([each] if each in known else self.rests_on(each, known))
        }

    def redone(self, symbol: str, changed: Sequence[str], *values: Fraction) -> Fraction | None:
        """A symbol's value if some others are changed. None if that makes no sense."""
        new = dict(zip(changed, map(float, values), strict=True))
        for each, step in self.by_symbol.items():
            value = evaluated(_filled(_expression(step), new)) if step.substitution else step.value
            if not 0 <= new.setdefault(each, value) < math.inf:
                return None
            if each == symbol:
                break
        return _exact(new[symbol])


@dataclass(frozen=True)
class Calculation(Problem):
    """A subclass declares its givens and mistakes, and says which models to work out."""

    givens: Mapping[str, Fraction]
    unit: str | None

    GIVEN: ClassVar[Givens]
    MISTAKES: ClassVar[Formulas]

    @abstractmethod
    def worked(self, **givens: Any) -> list[Part]:
        """The working, from the givens as floats."""

    @cached_property
    def parts(self) -> list[Part]:
        return self.worked(**{name: float(value) for name, value in self.givens.items()})

    @cached_property
    def key(self) -> dict[str, Fraction]:
        return {q: _exact(part.values[s]) for part in self.parts for q, s in part.answers.items()}

    def mistakes(self, question: str) -> Iterator[Mistake]:
        for name, formula in self.MISTAKES.get(question, {}).items():
            if 0 < (value := evaluated(_filled(formula, self._part(question).values))) < math.inf:
                yield Mistake(name, _exact(value))

    def derivations(
        self, question: str, right: Collection[str], mistaken: Collection[str]
    ) -> Iterator[Derivation]:
        part = self._part(question)
        # An answer about another system counts here too if its symbol has the same value in both.
        asked = {
            symbol: name
            for each in self.parts
            for name, symbol in each.answers.items()
            if math.isclose(part.values.get(symbol, -1), each.values[symbol])
        }
        symbol = part.answers[question]
        used = sorted(part.rests_on(symbol, asked))
        for own in dict.fromkeys([tuple(used), *((each,) for each in used)] if used else []):
            yield tuple(asked[each] for each in own), partial(part.redone, symbol, own)

    def figures(self) -> list[Fraction]:
        return [*self.givens.values(), *(_exact(s.value) for p in self.parts for s in p.steps)]

    def facts(self) -> dict[str, str]:
        units = {name: unit_of(kind, self.unit) for name, kind in self.GIVEN.items()}
        return {name: f"{short(self.givens[name])} {unit}".strip() for name, unit in units.items()}

    def stored(self) -> dict[str, Any]:
        return {"given": {name: short(value) for name, value in self.givens.items()}}

    @classmethod
    def loaded(cls, entry: Mapping[str, Any], unit: str) -> Self:
        problem = cls({name: stored_number(entry["given"][name]) for name in cls.GIVEN}, unit)
        try:
            check(all(problem.givens.values()) and all(problem.key.values()), "a number is 0")
        except (TraceqError, KeyError) as error:
            raise ValueError("a variant's queue has no steady state") from error
        return problem

    @classmethod
    def of(cls, unit: str, *givens: Fraction | int) -> Self:
        return cls(dict(zip(cls.GIVEN, map(Fraction, givens), strict=True)), unit)

    def _part(self, question: str) -> Part:
        return next(part for part in self.parts if question in part.answers)


@lru_cache(4096)
def model_steps(kendall: str, after: int | None = None, **queue: Any) -> tuple[Step, ...]:
    """What `traceq model --steps` shows."""
    return solved(describe(kendall, **queue), after=after, steps=True).steps or ()


def own_step(name: str, formula: str, before: Sequence[Step] = ()) -> Step:
    """A step that no model takes, from the steps `before` it. With none, it states a given."""
    symbol, _, expression = formula.partition(" = ")
    if not (values := {symbol_of(step): step.value for step in before}):
        return Step(name, symbol, "", float(expression), "")
    shown = _symbols(values).sub(lambda found: written(values[found[0]], 5), expression)
    return Step(name, formula, shown, evaluated(_filled(expression, values)), "")


def symbol_of(step: Step) -> str:
    return step.formula.partition(" = ")[0]


def _expression(step: Step) -> str:
    return step.formula.partition(" = ")[2] if step.substitution else ""


def _symbols(values: Collection[str]) -> re.Pattern[str]:
    return re.compile("|".join(map(re.escape, sorted(values, key=len, reverse=True))))


def _filled(expression: str, values: Mapping[str, float]) -> str:
    return _symbols(values).sub(lambda found: repr(values[found[0]]), expression)


def _exact(value: float) -> Fraction:
    """The simple fraction that a float stands for, if there is one."""
    simple = Fraction(value).limit_denominator(2000)
    return simple if math.isclose(simple, value, rel_tol=1e-12) else Fraction(value)
