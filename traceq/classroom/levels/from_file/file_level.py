"""The level that a problem file makes: drawing its numbers, and loading those that were stored."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from traceq.classroom.levels.from_file.calculation import Calculation, Unsuitable
from traceq.classroom.levels.from_file.declaration import Declaration, read_declaration
from traceq.classroom.levels.from_file.working import as_decimal
from traceq.classroom.levels.level import Draw, Level, confused
from traceq.classroom.problems.problem import Problem, stored_number
from traceq.classroom.problems.questions import Asked
from traceq.core.errors import ResultWarning, TraceqError

#: The search for a variant ends after this many draws in a row that do not suit, or after fewer
#: if they were slow because they solved a model.
_MOST_DRAWS = 20_000
_MOST_SOLVED = 1000


@dataclass(frozen=True, eq=False, kw_only=True)
class FileLevel(Level):
    declaration: Declaration
    #: What came of each set of drawn numbers, since a class draws many of them again.
    _tried: dict[tuple[object, ...], Calculation | Unsuitable] = field(default_factory=dict)

    @property
    def asked(self) -> Asked:
        return self.declaration.asked

    def drafts(self, draw: Draw, unit: str) -> Iterator[Calculation]:
        numbers = self.declaration.numbers
        choices = {name: each.values for name, each in numbers.items() if len(each.values) > 1}
        failures: list[Unsuitable] = []
        solved = 0
        while len(failures) < _MOST_DRAWS and solved < _MOST_SOLVED:
            drawn = {name: values[draw(0, len(values) - 1)] for name, values in choices.items()}
            key = (unit, *drawn.values())
            if key not in self._tried:
                draft = Calculation(self.declaration, drawn, unit)
                self._remember(key, draft)
                solved += bool(draft.models)
            if isinstance(outcome := self._tried[key], Unsuitable):
                failures.append(outcome)
            else:
                failures.clear()
                solved = 0
                yield outcome
        raise self._furthest(failures)

    def _remember(self, key: tuple[object, ...], draft: Calculation) -> None:
        if len(self._tried) > _MOST_DRAWS:
            self._tried.clear()
        try:
            self._tried[key] = self._checked(draft)
        except Unsuitable as fault:
            # A copy, since the exception itself holds on to the whole draft.
            self._tried[key] = Unsuitable(fault.entry, fault.cause, fault.remedy)

    def _checked(self, draft: Calculation) -> Calculation:
        """The variant as it will be stored. It raises Unsuitable if the numbers make none."""
        for condition in self.declaration.conditions:
            if not draft.worked_out(condition).value:
                remedy = "Loosen it, or change the ranges of the numbers."
                raise Unsuitable(condition.entry, "this condition does not hold", remedy)
        draft.check()
        for name, ask in self.declaration.asks.items():
            if pair := confused(draft, name):
                mistake, other = pair
                same = f"the mistake {other}" if other else "the right answer"
                raise Unsuitable(
                    ask.mistakes[mistake].entry,
                    f"this mistake cannot be told from {same}",
                    "Check its formula, change the ranges, or leave it out.",
                )
        return replace(draft, values=self._values(draft.stored()))

    def _furthest(self, failures: list[Unsuitable]) -> TraceqError:
        """The commonest fault. Conditions are meant to turn many draws down, so they come last."""
        conditions = [each.entry for each in self.declaration.conditions]

        def stage(fault: Unsuitable) -> int:
            return conditions.index(fault.entry) if fault.entry in conditions else len(conditions)

        last = max(map(stage, failures))
        faults = [each for each in failures if stage(each) == last]
        ((path, _),) = Counter(each.entry.path for each in faults).most_common(1)
        fault = next(each for each in faults if each.entry.path == path)
        outcome = f"None of {len(failures):,} draws of the numbers made a variant."
        return fault.entry.error(f"{fault.cause}.", f"{fault.remedy} {outcome}".strip())

    def _values(self, entry: Mapping[str, Any]) -> dict[str, Decimal]:
        names = self.declaration.stored
        return {name: as_decimal(stored_number(entry["given"][name])) for name in names}

    def loaded(self, entry: Mapping[str, Any], unit: str) -> Calculation:
        problem = Calculation(self.declaration, self._values(entry), unit)
        try:
            problem.check()
        except Unsuitable as fault:
            raise ValueError(f"at {'.'.join(fault.entry.path)}, {fault.cause}") from fault
        return problem

    def warnings(self, problems: Sequence[Problem]) -> Iterator[ResultWarning]:
        calculations = [each for each in problems if isinstance(each, Calculation)]
        for name, ask in self.declaration.asks.items():
            made = {each.name for problem in calculations for each in problem.mistakes(name)}
            for mistake in (written for key, written in ask.mistakes.items() if key not in made):
                yield ResultWarning(
                    "impossible-mistake",
                    "this mistake gives no positive number in any variant, so it is never named.",
                    "Check its formula.",
                    place=mistake.entry.place(),
                )
        models = (model for each in calculations for model in each.used_models())
        for entry in dict.fromkeys(each.declared.entry for each in models if not each.model.exact):
            yield ResultWarning(
                "approximation",
                "traceq solves this queue by an approximation, and students who use another "
                "will be marked wrong.",
                "Name the one that the worked solution shows in the assumptions.",
                place=entry.place(),
            )


def level_in(text: str, name: str, file_name: str) -> FileLevel:
    """The level that a problem file declares."""
    declaration = read_declaration(text, file_name)
    return FileLevel(
        name=name,
        title=declaration.title,
        wording=declaration.story,
        assumptions=declaration.assumptions,
        lessons=declaration.lessons,
        unit=declaration.unit,
        file_text=text,
        declaration=declaration,
    )
