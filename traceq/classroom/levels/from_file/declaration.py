"""Reading a problem file, and all that can be checked in it before any number is drawn."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from traceq.classroom.levels.from_file.entries import Entry, hint, read_toml
from traceq.classroom.levels.from_file.formulas import NAME, Reference
from traceq.classroom.levels.from_file.measures import Measure, read_measure
from traceq.classroom.levels.from_file.models import (
    ModelDeclaration,
    Written,
    check_name,
    read_model,
)
from traceq.classroom.levels.from_file.quantities import reworded
from traceq.classroom.levels.from_file.results import RESULTS, result_named
from traceq.classroom.levels.from_file.wording import QUESTION_KEYS, read_questions
from traceq.classroom.levels.from_file.working import as_decimal
from traceq.classroom.problems.problem import FACT, LESSONS
from traceq.classroom.problems.questions import JOBS, LETTERS, Asked, Noun
from traceq.core.errors import quoted
from traceq.core.units import SECONDS, unit_named

VERSION = 1
_KEYS = ("version", "title", "noun", "unit", "story", "assumptions", "require")
_TABLES = ("numbers", "models", "questions", "lessons")
_RANGE = ("from", "to", "step")
_NUMBER_KEYS = (*_RANGE, "values", "formula", "kind", "unit", "title", "symbol")
_MOST_NUMBERS = 40
_MOST_MODELS = 8
_MOST_VALUES = 10_000
_MOST_MISTAKES = 12
_LONGEST_STORY = 5000
_BRACES = re.compile(r"\{ *([^{}]*?) *\}")
#: Columns and lines of answers and of grades have these headings already.
_RESERVED = ("curve", "total", "student", "variant", "id", "name", "email", "score", "status")


@dataclass(frozen=True)
class Number:
    """One that is drawn from `values`, or else worked out by its `formula`."""

    entry: Entry
    title: str
    symbol: str
    measure: Measure
    values: Sequence[Decimal] = ()
    formula: Written | None = None


@dataclass(frozen=True)
class Ask:
    """How a question is answered, rightly and wrongly."""

    answer: Written
    mistakes: Mapping[str, Written]
    symbol: str
    #: What the worked solution adds after the answer.
    explanation: str


@dataclass(frozen=True, eq=False)
class Declaration:
    root: Entry
    title: str
    noun: Noun
    #: The unit of time, if the file fixes it.
    unit: str | None
    story: str
    assumptions: str
    conditions: Sequence[Written]
    numbers: Mapping[str, Number]
    models: Mapping[str, ModelDeclaration]
    asks: Mapping[str, Ask]
    lessons: Mapping[str, str]

    @cached_property
    def asked(self) -> Asked:
        answers = {name: ask.answer.formula for name, ask in self.asks.items()}
        return read_questions(self.root["questions"], answers, self.models, self.noun)

    @cached_property
    def told(self) -> list[str]:
        """The numbers that the handout gives."""
        texts = (self.story, self.assumptions, *(each.text for each in self.asked.values()))
        named = {name for text in texts for name in FACT.findall(text)}
        return [name for name in self.numbers if name in named]

    @cached_property
    def stored(self) -> list[str]:
        """Those of them that differ between students."""
        return [name for name in self.told if self._drawn_behind([name], ())]

    @cached_property
    def explained(self) -> list[str]:
        """The numbers and answers that the worked solution's own words name."""
        titles = (each.title for each in self.models.values())
        texts = (*titles, *(each.explanation for each in self.asks.values()))
        return [name for text in texts for name in FACT.findall(text)]

    def formulas_of(self, name: str) -> list[Written]:
        if name in self.models:
            return self.models[name].formulas
        formula = self.asks[name].answer if name in self.asks else self.numbers[name].formula
        return [formula] if formula else []

    def _drawn_behind(self, names: Sequence[str], known: Sequence[str]) -> list[str]:
        """The drawn numbers on which some names rest, other than through those `known`."""
        reached = list(names)
        for name in reached:
            if name not in known:
                used = (each for written in self.formulas_of(name) for each in _names(written))
                reached += [each for each in dict.fromkeys(used) if each not in reached]
        numbers = (name for name in reached if name in self.numbers and name not in known)
        return [name for name in numbers if len(self.numbers[name].values) > 1]

    def check(self) -> None:
        """Refuses names that mean nothing, circles, and what a student could not work out."""
        names = [*self.numbers, *self.models, *self.asks]
        mistakes = [each for ask in self.asks.values() for each in ask.mistakes.values()]
        defining = [each for name in names for each in self.formulas_of(name)]
        for written in (*defining, *mistakes, *self.conditions):
            for reference in written.formula.references:
                self._check_reference(reference, written.entry)
        self._check_circles(names)
        self._check_texts()
        for written in (*(ask.answer for ask in self.asks.values()), *mistakes):
            self._check_told(_names(written), written.entry)

    def _check_reference(self, reference: Reference, entry: Entry) -> None:
        first, *path = reference.name.split(".")
        if first in self.models and not path:
            raise entry.error(
                f"{first} is a model.", f"Name one of its results, like {first}.wait."
            )
        if not path:
            if first not in self.numbers and first not in self.asks:
                remedy = hint(first, [*self.numbers, *self.asks])
                if self.models and first in RESULTS:
                    remedy = f"For a model's result, write {next(iter(self.models))}.{first}."
                raise entry.error(f"there is no number or question {quoted(first)}.", remedy)
            return
        if first not in self.models:
            raise entry.error(f"there is no model {quoted(first)}.", hint(first, self.models))
        try:
            result = result_named(self.models[first].classes, path)
        except LookupError as error:
            raise entry.error(str(error).strip()) from error
        if bool(reference.arguments) != bool(result and result.takes_argument):
            needs = "takes no" if reference.arguments else "needs a"
            raise entry.error(f"{quoted(reference.name)} {needs} number in brackets after it.")

    def _check_circles(self, names: Sequence[str]) -> None:
        uses = {name: [n for w in self.formulas_of(name) for n in _names(w)] for name in names}
        try:
            TopologicalSorter(uses).prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
            closing = next(w for w in self.formulas_of(circle[0]) if circle[1] in _names(w))
            raise closing.entry.error(
                f"{circle[0]} depends on itself: {' needs '.join(circle)}.",
                "Work one of them out from the other numbers.",
            ) from error

    def _check_texts(self) -> None:
        for entry in (self.root["story"], self.root["assumptions"]):
            self._named_in(entry, list(self.numbers))
        for model in self.models.values():
            entry = model.entry["title"]
            self._check_told(self._named_in(entry, list(self.numbers)), entry)
        for question in self.root["questions"].table():
            self._named_in(question["text"], list(self.numbers))
            entry = question["explanation"]
            self._check_told(self._named_in(entry, [*self.numbers, *self.asks]), entry)
            if _BRACES.search(question["title"].text(200, "")):
                raise question["title"].error(
                    "a title is the same for all students.", "Put the number in the text."
                )

    def _named_in(self, entry: Entry, known: Sequence[str]) -> list[str]:
        """The names in a text's braces. Braces around anything else, like {0, 1}, are text."""
        inside = _BRACES.findall(entry.value or "")
        for each in inside:
            uses_a_name = {*re.findall(NAME, each)} & {*self.numbers, *self.models}
            if each not in known and (re.fullmatch(NAME, each) or uses_a_name):
                remedy = hint(each, known) if re.fullmatch(NAME, each) else ""
                raise entry.error(
                    f"there is no number {quoted('{' + each + '}')}.",
                    remedy or "Declare it under [numbers], and write its name in the braces.",
                    near=each + "}",
                )
        return [each for each in inside if each in known]

    def _check_told(self, names: Sequence[str], entry: Entry) -> None:
        if hidden := self._drawn_behind(names, self.told):
            raise entry.error(
                f"this depends on {hidden[0]}, which is drawn for each student, but is not told "
                "to them.",
                f"Write {{{hidden[0]}}} in the story or in a question.",
            )


def _names(written: Written) -> list[str]:
    """The numbers, questions and models that a formula uses."""
    return [each.name.partition(".")[0] for each in written.formula.references]


def read_declaration(text: str, name: str) -> Declaration:
    """The problem in the text of a file. Any fault raises an error with its line."""
    root = read_toml(text, name)
    if root["version"] and root["version"].number() != VERSION:
        cause = f"this traceq reads problem files of version {VERSION}."
        raise root["version"].error(cause, "Upgrade traceq, or leave the line out.")
    root.table((*_KEYS, *_TABLES))
    numbers = root["numbers"].table(most=_MOST_NUMBERS)
    models = root["models"].table(most=_MOST_MODELS)
    questions = root["questions"].table(most=len(LETTERS))
    _check_names(numbers, models, questions)
    noun = _noun(root["noun"])
    lessons = {name: reworded(lesson, noun) for name, lesson in LESSONS.items()}
    lessons |= {_mistake_name(each): each.text(400) for each in root["lessons"].table()}
    assumptions = root["assumptions"].paragraphs(_LONGEST_STORY) if root["assumptions"] else ""
    declaration = Declaration(
        root,
        title=root["title"].text(200),
        noun=noun,
        unit=_unit(root["unit"]),
        story=root["story"].paragraphs(_LONGEST_STORY),
        assumptions=assumptions,
        conditions=[Written(x.formula(condition=True), x) for x in root["require"].items(20)],
        numbers={each.key: _number(each) for each in numbers},
        models={each.key: read_model(each) for each in models},
        asks={each.key: _ask(each, lessons) for each in questions},
        lessons=lessons,
    )
    if not questions:
        raise root.error("there is no question.", "Add one under a line like [questions.wait].")
    declaration.check()
    return declaration


def _check_names(numbers: list[Entry], models: list[Entry], questions: list[Entry]) -> None:
    taken: set[str] = set()
    for each in (*numbers, *models, *questions):
        if each.key in _KEYS and not isinstance(each.value, dict):
            raise each.error(
                f"{each.key} has become part of the table above it.",
                "Move it to the top of the file, before the first line in square brackets.",
            )
        check_name(each)
        if each.key in taken:
            raise each.error(
                f"{each.key} is the name of a number or a model already.", "Rename one of them."
            )
        taken.add(each.key)
    for each in questions:
        if not re.fullmatch("[a-z][a-z0-9_]+", each.key) or each.key in _RESERVED:
            raise each.error(
                f"{quoted(each.key)} cannot name a question.",
                "Use two or more small letters, digits and underscores, like mean_cost, other "
                f"than {', '.join(_RESERVED)}.",
            )


def _noun(entry: Entry) -> Noun:
    forms = [each.text(20) for each in entry.items(2)]
    if not forms:
        return JOBS
    if not all(re.fullmatch(r"[^\W\d_]+(?:[ -][^\W\d_]+)?", each) for each in forms):
        raise entry.error("a noun is one or two words.", 'Write it like noun = "packet".')
    if len(forms) == 1 and re.search("(?:[sxz]|[cs]h|[^aeou]y|person|child|man)$", forms[0]):
        raise entry.error(
            f"cannot tell the singular and the plural from {quoted(forms[0])}.",
            'Give both, like noun = ["query", "queries"].',
        )
    return Noun(forms[0], forms[1] if forms[1:] else forms[0] + "s")


def _unit(entry: Entry) -> str | None:
    unit = unit_named(entry.text(20)) if entry else None
    if entry and unit is None:
        raise entry.error("this is not a unit of time.", f"Use one of {', '.join(SECONDS)}.")
    return unit


def _number(entry: Entry) -> Number:
    title = entry.key.replace("_", " ")
    title = title.capitalize() if len(title) > 2 and title.islower() else title
    if not isinstance(entry.value, dict):
        if isinstance(entry.value, str):
            return Number(entry, title, "", Measure(), formula=Written(entry.formula(), entry))
        return Number(entry, title, "", Measure(), _listed(entry))
    entry.table(_NUMBER_KEYS)
    ways = [any(entry[key] for key in _RANGE), bool(entry["values"]), bool(entry["formula"])]
    if sum(ways) != 1:
        raise entry.error(
            "a number needs one way to be found.",
            "Give either from and to (and a step), or values, or a formula.",
        )
    formula = Written(entry["formula"].formula(), entry["formula"]) if entry["formula"] else None
    values = () if formula else _listed(entry["values"]) if entry["values"] else _range(entry)
    symbol = entry["symbol"].text(20, "")
    return Number(
        entry, entry["title"].text(80, title), symbol, read_measure(entry), values, formula
    )


def _listed(entry: Entry) -> list[Decimal]:
    if not (values := [each.number() for each in entry.items(_MOST_VALUES)]):
        raise entry.error("the list is empty.", "Give the values to choose from, like [2, 3, 5].")
    return values


def _range(entry: Entry) -> list[Decimal]:
    low = Fraction(entry["from"].number())
    high = Fraction(entry["to"].number())
    if not entry["step"] and (low % 1 or high % 1):
        raise entry.error("a range with decimals needs a step.", "Add one, like step = 0.1.")
    step = Fraction(entry["step"].number() if entry["step"] else 1)
    if high < low:
        raise entry.error("the range runs backwards.", "Swap its ends.")
    if not step or (high - low) / step >= _MOST_VALUES:
        raise entry.error(
            f"the range has more than {_MOST_VALUES:,} values.", "Take a larger step."
        )
    return [as_decimal(low + n * step) for n in range((high - low) // step + 1)]


def _ask(entry: Entry, lessons: Mapping[str, str]) -> Ask:
    if points := entry["points"]:
        remedy = f"Write it under [questions.{entry.key}] in a file of its own, given as --rubric."
        raise points.error("points belong in a rubric.", remedy)
    entry.table(("answer", "mistakes", "explanation", *QUESTION_KEYS))
    symbols = [each.text(20) for each in entry["symbols"].items()]
    return Ask(
        answer=Written(entry["answer"].formula(), entry["answer"]),
        mistakes=dict(_mistakes(entry["mistakes"], lessons)),
        symbol=symbols[0] if symbols else "",
        explanation=entry["explanation"].text(1000, ""),
    )


def _mistakes(entry: Entry, lessons: Mapping[str, str]) -> Iterator[tuple[str, Written]]:
    for each in entry.table(most=_MOST_MISTAKES):
        if _mistake_name(each) not in lessons:
            near = hint(each.key, lessons)
            raise each.error(
                f"the mistake {each.key} has no lesson, which tells a student what went wrong.",
                f'Add {each.key} = "You ..." under [lessons].'
                + (f" {near}" if near.startswith("Did") else ""),
            )
        yield each.key, Written(each.formula(), each)


def _mistake_name(entry: Entry) -> str:
    if not re.fullmatch("[a-z][a-z0-9_-]{0,39}", entry.key) or entry.key == "other-variant":
        raise entry.error(
            f"{quoted(entry.key)} cannot name a mistake.",
            "Use small letters and hyphens, like lost-packets-counted.",
        )
    return entry.key
