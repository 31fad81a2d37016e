"""The queues of a problem file: how one is declared, and solved for a variant."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, lru_cache
from math import isclose
from typing import Any, NamedTuple

from traceq.classroom.levels.from_file.entries import Entry, hint
from traceq.classroom.levels.from_file.formulas import (
    NAME,
    BadFormula,
    Formula,
    Reference,
    Undefined,
    parse,
    trusted,
)
from traceq.classroom.levels.from_file.results import RESULTS, Result, result_named
from traceq.classroom.levels.from_file.working import Line, leading_to, worked
from traceq.classroom.problems.questions import Kind
from traceq.core.errors import TraceqError, quoted
from traceq.theory.dispatch import solved
from traceq.theory.queue_spec import describe
from traceq.theory.result import Model
from traceq.theory.working import Step

#: More servers, places, users or frames than this would make a class's variants slow to draw.
MOST_IN_A_COUNT = 1000
_MOST_CLASSES = 8
#: The options of `traceq model` that take a formula, each with its symbol in the model's working.
_NUMERIC: dict[str, tuple[str, Kind]] = {
    "arrival_rate": ("λ", "rate"),
    "arrival_scv": ("Va", "number"),
    "service_mean": ("E[S]", "time"),
    "service_rate": ("μ", "rate"),
    "service_scv": ("Vs", "number"),
    "service_second_moment": ("E[S²]", "square"),
    "frame": ("Δ", "time"),
    "patience": ("τ", "time"),
    "after": ("", "number"),
    "initial": ("", "number"),
}
#: Those that take text, with formulas in braces.
_TEXTS = ("queue", "service", "interarrival", "vacation", "discipline")
#: The same for a class of jobs, whose rank completes the symbol.
_OF_A_CLASS = {"arrival_rate": "λ{}", "service_mean": "E[S{}]", "service_scv": "V{}"}
_GREEK = {"λ": "lambda", "μ": "mu", "ρ": "rho", "σ": "sigma", "τ": "tau", "π": "pi", "Δ": "Delta"}
_BRACES = re.compile(r"\{([^{}]*)\}")
_MEAN_FROM_RATE = parse("1 / μ")
#: How each of the four means follows from each other one. A student may take them in any order.
_BY_LITTLE = {
    "Wq": {"Lq": "Lq / X", "W": "W − E[S]", "L": "L / X − E[S]"},
    "Lq": {"Wq": "X × Wq", "W": "X × (W − E[S])", "L": "L − X × E[S]"},
    "W": {"Wq": "Wq + E[S]", "Lq": "Lq / X + E[S]", "L": "L / X"},
    "L": {"Wq": "X × (Wq + E[S])", "Lq": "Lq + X × E[S]", "W": "X × W"},
}
_KINDS = {each.symbol: each.kind for each in RESULTS.values()}


class Written(NamedTuple):
    """A formula, and where the file has it."""

    formula: Formula
    entry: Entry


@dataclass(frozen=True)
class ModelDeclaration:
    entry: Entry
    title: str
    #: By option. Those of a class have keys like "high.arrival_rate".
    numeric: Mapping[str, Written]
    #: By option: the text before, between and after its formulas, and the formulas.
    texts: Mapping[str, Sequence[str | Written]]
    classes: Sequence[str]
    preemptive: bool

    @property
    def formulas(self) -> list[Written]:
        in_texts = (part for parts in self.texts.values() for part in parts)
        return [*self.numeric.values(), *(part for part in in_texts if not isinstance(part, str))]


def read_model(entry: Entry) -> ModelDeclaration:
    entry.table(("title", *_TEXTS, *_NUMERIC, "priority", "preemptive"))
    numeric = {key: Written(entry[key].formula(), entry[key]) for key in _NUMERIC if entry[key]}
    classes = entry["priority"].table(most=_MOST_CLASSES)
    for each in classes:
        check_name(each)
        each.table(_OF_A_CLASS)
        for key in _OF_A_CLASS:
            if each[key] or key != "service_scv":
                numeric[f"{each.key}.{key}"] = Written(each[key].formula(), each[key])
    return ModelDeclaration(
        entry,
        title=entry["title"].text(80, ""),
        numeric=numeric,
        texts={key: _parts(entry[key]) for key in _TEXTS if entry[key] or key == "queue"},
        classes=[each.key for each in classes],
        preemptive=bool(entry["preemptive"]) and entry["preemptive"].flag(),
    )


def check_name(entry: Entry) -> None:
    if not re.fullmatch(NAME, entry.key) or len(entry.key) > 40 or entry.key in ("and", "or"):
        raise entry.error(
            f"a formula could not name {quoted(entry.key)}.",
            "Use up to 40 letters, digits and underscores, like arrival_rate.",
        )


def _parts(entry: Entry) -> list[str | Written]:
    pieces = enumerate(_BRACES.split(entry.text(400)))
    return [Written(entry.parsed(piece), entry) if n % 2 else piece for n, piece in pieces]


class SolvedModel:
    """A model with one variant's numbers. `line_of` works out a formula of the file."""

    def __init__(
        self, name: str, declared: ModelDeclaration, line_of: Callable[[Written], Line]
    ) -> None:
        self.name = name
        self.declared = declared
        self._inputs = {key: line_of(written) for key, written in declared.numeric.items()}
        self._options = self._described(line_of)
        self.model = self._solved(distributions=False)
        if not self.model.stable and "after" not in self._inputs:
            raise Undefined("the queue is overloaded, so it has no steady state")
        #: The lines of its working, by symbol.
        self.lines: dict[str, Line] = {}
        for step in self.model.steps or ():
            line = self._line(step)
            self.lines.setdefault(line.symbol, line)
        self._results: dict[tuple[str, ...], Line] = {}

    def _described(self, line_of: Callable[[Written], Line]) -> dict[str, Any]:
        values = {key: float(line.value) for key, line in self._inputs.items()}
        options: dict[str, Any] = {key: x for key, x in values.items() if key in _NUMERIC}
        for key, parts in self.declared.texts.items():
            filled = (x if isinstance(x, str) else f"{trusted(line_of(x).value):f}" for x in parts)
            options[key] = "".join(filled)
        options["priority"] = tuple(
            (each, *(values[f"{each}.{key}"] for key in _OF_A_CLASS if f"{each}.{key}" in values))
            for each in self.declared.classes
        )
        return options | {"preemptive": self.declared.preemptive}

    def _solved(self, distributions: bool) -> Model:
        try:
            return _solved(distributions, **self._options)
        except TraceqError as error:
            # The keys of the file are the command's flags.
            words = re.sub(r"--[a-z-]+", lambda flag: flag[0][2:].replace("-", "_"), str(error))
            raise Undefined(" ".join(words.split()).rstrip(".")) from error

    @cached_property
    def _given(self) -> dict[str, Line]:
        """The lines that the file's own formulas give, by their symbols in the working."""
        given = {}
        for key, line in self._inputs.items():
            of, _, option = key.rpartition(".")
            symbol, kind = _NUMERIC[option]
            if of:
                symbol = _OF_A_CLASS[option].format(self.declared.classes.index(of) + 1)
            given[symbol] = replace(line, symbol=symbol, model=self.name, kind=kind)
        if rate := given.get("μ"):
            rate = replace(rate, title="Service rate")
            inputs = {Reference("μ"): rate}
            mean = worked(_MEAN_FROM_RATE, inputs)
            given["E[S]"] = Line(
                "", "E[S]", mean, _MEAN_FROM_RATE, inputs, model=self.name, kind="time"
            )
        return given

    def _line(self, step: Step) -> Line:
        symbol, _, expression = step.formula.partition(" = ")
        kind = _KINDS.get(re.sub("[0-9]", "", symbol), "number")
        line = Line(step.name, symbol, Decimal(step.value), model=self.name, kind=kind)
        if not expression:
            if symbol in self._given:
                return replace(self._given[symbol], title=step.name)
            leading = not any(each.symbol in ("a", "ρ", "pA") for each in self.lines.values())
            return replace(line, given=leading)
        if step.substitution and (derived := self._derived(line, expression)):
            return derived
        return replace(line, described=expression, after=tuple(self.lines.values()))

    def _derived(self, line: Line, expression: str) -> Line | None:
        """A line with a formula in the working's symbols, if that gives its value."""
        with suppress(BadFormula, Undefined, KeyError):
            odd = tuple(each for each in self.lines if not re.fullmatch(NAME, each))
            formula = parse(expression.replace("e^(", "exp("), symbols=odd)
            inputs = {each: self.lines[each.name] for each in formula.references}
            if isclose(worked(formula, inputs), line.value, rel_tol=1e-6):
                return replace(line, formula=formula, inputs=inputs)
        return None

    def line(self, path: Sequence[str], arguments: Sequence[Decimal]) -> Line:
        """The line that a formula names. It raises LookupError if this model has none."""
        result = result_named(self.declared.classes, path)
        if result is None:
            by_name = {spelled(symbol): line for symbol, line in self.lines.items()}
            if spelled(path[0]) not in by_name:
                remedy = hint(path[0], [*RESULTS, *by_name])
                raise LookupError(f"{self.model.model} has no {quoted(path[0])}. {remedy}")
            return by_name[spelled(path[0])]
        argument = f"{trusted(arguments[0]):f}" if arguments else ""
        key = (*path, argument)
        if key not in self._results:
            self._results[key] = self._result(".".join(path), result, argument)
        return self._results[key]

    def _result(self, name: str, result: Result, argument: str) -> Line:
        if name == "utilization" and not self.model.system.self_limiting and "ρ" in self.lines:
            return self.lines["ρ"]
        arguments = [float(argument)] if argument else []
        shown = f"{arguments[0]:.4g}" if arguments else ""
        title = result.title.format(x=shown)
        symbol = result.symbol.format(x=shown)
        if symbol in self.lines:
            return self.lines[symbol]
        value = result.value(self.model, *arguments)
        if value is None:
            value = result.value(self._solved(distributions=True), *arguments)
        if value is None:
            raise LookupError(f"traceq has no formula for the {name} of this {self.model.model}.")
        after = int(self._options.get("after", 0))
        names = {"x": argument, "K": self.model.capacity, "after": after}
        line = Line(title, symbol, Decimal(value), model=self.name, kind=result.kind)
        for formula in (each.format(**names) for each in result.formulas):
            if derived := self._derived(line, formula):
                # The working may have it already, unless that line is a rate or a load.
                is_own = formula in self.lines and formula not in ("λ", "ρ")
                return self.lines[formula] if is_own else derived
        return replace(line, after=tuple(each for each in self.lines.values() if each.given))

    def other_ways(self, line: Line) -> Iterator[tuple[Line, Line]]:
        """Each mean from which Little's law gives this one, and the line that then does so."""
        rate = "X" if "X" in self.lines else "λ"
        for source, formula in _BY_LITTLE.get(line.symbol, {}).items():
            if derived := self._derived(line, formula.replace("X", rate)):
                yield self.lines[source], derived

    def checks_of(self, line: Line) -> list[Line]:
        """The lines that confirm one that has no formula of its own, such as a root."""
        checks = (each for each in self.lines.values() if each.title.startswith("Check"))
        return [each for each in checks if line.described and line in leading_to([each])]


def spelled(symbol: str) -> str:
    """A symbol of a model's working as any keyboard types it: ρ1 is rho1, and E[S²] is ES2."""
    plain = unicodedata.normalize("NFKC", symbol).translate(str.maketrans(_GREEK))
    return re.sub(r"\W", "", plain)


@lru_cache(4096)
def _solved(distributions: bool, queue: str, **options: Any) -> Model:
    after, initial = options.pop("after", None), options.pop("initial", None)
    system = describe(queue, **options)
    counts = system.kendall.servers, system.kendall.capacity, system.kendall.sources, after
    if max(each or 0 for each in counts) > MOST_IN_A_COUNT:
        raise TraceqError(
            f"a problem's model has at most {MOST_IN_A_COUNT:,} servers, places, users or frames."
        )
    return solved(system, after, initial, steps=not distributions, distributions=distributions)
