"""A problem that a queueing model answers from a few given numbers.

The key is the model's own working. Follow-through runs the same steps on the student's numbers.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

from traceq.classroom.levels.level import Draw, Level
from traceq.classroom.problems.exact import short
from traceq.classroom.problems.problem import Derivation, Mistake, Problem, check, stored_number
from traceq.classroom.problems.questions import Asked, Kind, Question, lettered, unit_of
from traceq.core.errors import TraceqError
from traceq.theory.dispatch import solved
from traceq.theory.queue_spec import describe
from traceq.theory.working import Step, evaluated, written

Steps = Sequence[Step]


class Ask(NamedTuple):
    """A question, the symbol that answers it, and the formula of each known mistake."""

    question: Question
    symbol: str
    mistakes: Mapping[str, str]


@dataclass(frozen=True)
class Part:
    """The working for one system, and what is asked about it."""

    title: str
    asks: Sequence[Ask]
    steps: Steps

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
        last = max(list(self.by_symbol).index(ask.symbol) for ask in self.asks)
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


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelLevel(Level):
    #: What each given number measures.
    given: Mapping[str, Kind]
    #: Those numbers for a candidate, in that order, or None if what was drawn does not suit.
    draft: Callable[[Draw], Sequence[Fraction | int] | None]
    #: What is asked about each system, by its title.
    systems: Mapping[str, Sequence[Ask]]
    #: The working for each system, from the givens as floats.
    worked: Callable[..., list[Steps]]
    #: Other quantities that students may mention.
    besides: Sequence[Question]

    @cached_property
    def asked(self) -> Asked:
        questions = (ask.question for asks in self.systems.values() for ask in asks)
        return lettered(*questions, besides=self.besides)

    def drafts(self, draw: Draw, unit: str) -> Iterator[Calculation]:
        while True:
            if numbers := self.draft(draw):
                givens = zip(self.given, map(Fraction, numbers), strict=True)
                yield Calculation(self, dict(givens), unit)

    def loaded(self, entry: Mapping[str, Any], unit: str) -> Calculation:
        givens = {name: stored_number(entry["given"][name]) for name in self.given}
        problem = Calculation(self, givens, unit)
        try:
            check(all(givens.values()) and all(problem.key.values()), "a number is 0")
        except (TraceqError, KeyError) as error:
            raise ValueError("a variant's queue has no steady state") from error
        return problem


@dataclass(frozen=True)
class Calculation(Problem):
    level: ModelLevel
    givens: Mapping[str, Fraction]
    unit: str | None

    @cached_property
    def parts(self) -> list[Part]:
        worked = self.level.worked(**{name: float(x) for name, x in self.givens.items()})
        systems = zip(self.level.systems.items(), worked, strict=True)
        return [Part(title, asks, steps) for (title, asks), steps in systems]

    @cached_property
    def _asks(self) -> dict[str, tuple[Part, Ask]]:
        return {ask.question.name: (part, ask) for part in self.parts for ask in part.asks}

    @cached_property
    def key(self) -> dict[str, Fraction]:
        return {name: _exact(part.values[ask.symbol]) for name, (part, ask) in self._asks.items()}

    def mistakes(self, question: str) -> Iterator[Mistake]:
        part, ask = self._asks[question]
        for name, formula in ask.mistakes.items():
            if 0 < (value := evaluated(_filled(formula, part.values))) < math.inf:
                yield Mistake(name, _exact(value))

    def derivations(
        self, question: str, right: Collection[str], mistaken: Collection[str]
    ) -> Iterator[Derivation]:
        part, ask = self._asks[question]
        # An answer about another system counts here too if its symbol has the same value in both.
        asked = {
            other.symbol: name
            for name, (each, other) in self._asks.items()
            if math.isclose(part.values.get(other.symbol, -1), each.values[other.symbol])
        }
        used = sorted(part.rests_on(ask.symbol, asked))
        for own in dict.fromkeys([tuple(used), *((each,) for each in used)] if used else []):
            yield tuple(asked[each] for each in own), partial(part.redone, ask.symbol, own)

    def figures(self) -> list[Fraction]:
        return [*self.givens.values(), *(_exact(s.value) for p in self.parts for s in p.steps)]

    def facts(self) -> dict[str, str]:
        units = {name: unit_of(kind, self.unit) for name, kind in self.level.given.items()}
        return {name: f"{short(self.givens[name])} {unit}".strip() for name, unit in units.items()}

    def stored(self) -> dict[str, Any]:
        return {"given": {name: short(value) for name, value in self.givens.items()}}


@lru_cache(4096)
def model_steps(kendall: str, after: int | None = None, **queue: Any) -> tuple[Step, ...]:
    """What `traceq model --steps` shows."""
    return solved(describe(kendall, **queue), after=after, steps=True).steps or ()


def own_step(name: str, formula: str, before: Steps = ()) -> Step:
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
