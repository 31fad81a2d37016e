"""The worked solution of a variant of a problem file: a section for each model that it uses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import partial

from traceq.classroom.levels.from_file.calculation import Calculation
from traceq.classroom.levels.from_file.formulas import Reference, Undefined, trusted
from traceq.classroom.levels.from_file.measures import Measure, with_unit
from traceq.classroom.levels.from_file.working import Line, leading_to
from traceq.classroom.problems.exact import decimal
from traceq.classroom.problems.problem import with_facts
from traceq.show.document import Block, Formula, Section, Table

_DIGITS = 4
#: A number in a formula gets up to this many digits, if fewer would not give the result shown.
_MOST_DIGITS = 7


def sections(problem: Calculation) -> list[Section]:
    """Each answer follows the lines that it needs, unless an earlier section has them."""
    parts: list[tuple[str, list[Line]]] = [("", [])]
    shown: set[Line] = set()
    for name in problem.declaration.asks:
        lines = [each for each in _needed(problem, name, shown) if each not in shown]
        shown.update(lines)
        model, earlier = parts[-1]
        own = next((each.model for each in reversed(lines) if each.model), model)
        if model in ("", own):
            parts[-1] = own, earlier + lines
        else:
            parts.append((own, lines))
    return [
        Section(_title(problem, model), list(_blocks(problem, model, lines)))
        for model, lines in parts
    ]


def _needed(problem: Calculation, question: str, shown: set[Line]) -> list[Line]:
    answer = problem.line(question)
    lines = leading_to([answer])
    checks = (problem.models[each.model].checks_of(each) for each in lines if each.model)
    ends = [answer, *(line for each in checks for line in each)]
    # A given that only has a new symbol stands for the number behind it.
    return leading_to(ends, stop_at=shown | {each for each in leading_to(ends) if each.given})


def _title(problem: Calculation, model: str) -> str:
    if not model:
        return "The working"
    solved = problem.models[model]
    return with_facts(solved.declared.title, problem.words_for) or solved.model.model


def _blocks(problem: Calculation, model: str, lines: Sequence[Line]) -> Iterator[Block]:
    asked = problem.declaration.asked
    questions = {problem.line(name): question for name, question in asked.items()}
    # A model may have its own λ, from the story's. The story's is then named in words.
    taken = {each.symbol for each in lines if not each.given} - {""}
    given = (each for each in lines if each.given and each.symbol not in taken)
    rows: dict[str, str] = {}
    for each in sorted(given, key=lambda each: not each.symbol):
        value = " = ".join(filter(None, [each.described, _with_unit(problem, each)]))
        if each.symbol:
            rows[f"{each.symbol} = {value}"] = each.title
        elif each.described and not any(row.endswith(value) for row in rows):
            rows[value] = each.title
    if rows:
        yield Table([["given", ""], *([title, value] for value, title in rows.items())], align="<")
    for line in lines:
        working, result = _working(line, model), _with_unit(problem, line)
        if question := questions.get(line):
            yield f"({question.part}) {line.title if line.model else question.title}"
            answer = problem.words_for(question.name)
            if question.time_unit not in (None, problem.unit):
                working = [*working, result]
            yield Formula(" = ".join(working) or question.words, answer)
            yield with_facts(problem.declaration.asks[question.name].explanation, problem.words_for)
        elif not line.given and not _is_copy(line):
            yield f"{line.title}: {' = '.join([*working, result])}"


def _is_copy(line: Line) -> bool:
    """Whether it only repeats an earlier line, without even a new symbol."""
    term = line.formula and line.formula.term
    return isinstance(term, Reference) and line.symbol in ("", line.inputs[term].symbol)


def _working(line: Line, model: str) -> list[str]:
    """The symbol, the formula, and the formula with numbers in it, as far as they differ."""
    parts = [line.symbol, line.described]
    if line.formula:
        parts += [line.formula.written(partial(_symbol, line, model)), _substitution(line)]
    return [each for each in dict.fromkeys(parts) if each not in ("", _number(line.value))]


def _symbol(line: Line, model: str, reference: Reference) -> str:
    used = line.inputs[reference]
    if used.model not in ("", model, line.model):
        return f"{used.symbol}[{used.model.replace('_', ' ')}]"
    if used.symbol and (used.symbol != line.symbol or _is_copy(line)):
        return used.symbol
    return used.title[0].lower() + used.title[1:] if used.title[1:2].islower() else used.title


def _substitution(line: Line) -> str:
    """The formula with numbers that have the fewest digits that give its result."""
    assert line.formula
    for digits in range(_DIGITS, _MOST_DIGITS + 1):
        numbers = {
            name: _number(each.value, digits, each.given) for name, each in line.inputs.items()
        }
        with suppress(Undefined):
            value = line.formula.value(
                {name: Decimal(x) for name, x in numbers.items()}.__getitem__
            )
            if _number(value) == _number(line.value):
                break
    return line.formula.written(lambda name: _bracketed(numbers[name]))


def _bracketed(number: str) -> str:
    return f"(−{number[1:]})" if number.startswith("-") else number


def _number(value: Decimal, digits: int = _DIGITS, given: bool = False) -> str:
    """A value to so many significant digits. A large one keeps its whole part."""
    if not value.is_finite():
        return "Infinity"
    if given and len(trusted(value).as_tuple().digits) < 10:
        return decimal(Fraction(trusted(value)))
    if value and not -7 < value.adjusted() < 15:
        return f"{value:.{digits - 1}e}"
    return decimal(Fraction(trusted(value)), max(digits, value.adjusted() + 1))


def _with_unit(problem: Calculation, line: Line) -> str:
    unit = Measure(line.kind, own_unit=line.own_unit).unit(problem.unit, problem.declaration.noun)
    return with_unit(_number(line.value, given=line.given), unit)
