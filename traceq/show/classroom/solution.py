"""A worked solution as text, as Markdown, as a page and as a picture."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from traceq.classroom.problems.problem import Problem
from traceq.classroom.problems.solution import Solution
from traceq.core import formatting
from traceq.core.errors import printable
from traceq.show.classroom.drawing import in_characters
from traceq.show.classroom.working import (
    Block,
    Formula,
    Picture,
    Table,
    answer,
    sections,
    time_unit,
    window,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADLINE = {"throughput": "throughput", "population": "mean population", "delay": "mean delay"}


def text(result: Solution) -> str:
    problem = result.problem
    parts = [f"{_name(result)}: {described(problem)}", formatting.table(_headline(problem))]
    parts += map(formatting.paragraph, _notes(result))
    for section in sections(problem):
        parts += [section.title, *(_as_text(block, problem) for block in section.blocks)]
    return "\n\n".join(filter(None, parts))


def markdown(result: Solution) -> str:
    problem = result.problem
    parts = [f"# Worked solution: {_escaped(_name(result))}", f"{_escaped(described(problem))}."]
    parts.append("\n".join(f"- {name}: **{value}**" for name, value in _headline(problem)))
    parts += map(_escaped, _notes(result))
    for section in sections(problem):
        parts += [f"## {section.title}", *(_as_markdown(b, problem) for b in section.blocks)]
    return "\n\n".join(filter(None, parts))


def page(result: Solution, command: str | None) -> str:
    from traceq.show.classroom.pages import render

    return render(
        "solution.html",
        title="Worked solution",
        subtitle=f"{_name(result)}: {described(result.problem)}",
        name="",
        detail="",
        notes=[*_notes(result), *(warning.message for warning in result.warnings)],
        problem=result.problem,
        command=command,
    )


def figure(result: Solution) -> Figure:
    from traceq.analysis import analyzed
    from traceq.measure.observation import observe
    from traceq.show.pictures import timeline

    analysis = analyzed(observe(result.observation.trace, **result.measuring), tolerance=0.05)
    # The working shows U(t) only where one server takes the jobs in turn.
    return timeline.figure(analysis if result.problem.served else replace(analysis, work=None))


def described(problem: Problem) -> str:
    jobs = formatting.count(len(problem.jobs), "job")
    return f"{jobs}, window {window(problem)}{time_unit(problem)}"


def _name(result: Solution) -> str:
    return printable(result.observation.trace.reading.name)


def _headline(problem: Problem) -> list[tuple[str, str]]:
    return [(title, answer(problem, q)) for q, title in _HEADLINE.items() if q in problem.key]


def _notes(result: Solution) -> list[str]:
    notes, system = [], result.observation.system
    if isinstance(result.window.from_, str):
        notes.append(f"Times are in{time_unit(result.problem)} after {result.window.from_}.")
    if result.problem.served and system and system.assumed:
        notes.append(
            "Starts, waits and service times assume one server that takes the jobs in turn. The "
            "trace allows that, but does not show it. Parts (a) to (d) do not depend on it."
        )
    return notes


def _as_text(block: Block, problem: Problem) -> str:
    if isinstance(block, Table):
        return formatting.table(block.rows, block.align, "    ")
    if isinstance(block, Formula):
        return formatting.paragraph(f"{block.working} = {block.result}", "    ")
    if isinstance(block, Picture):
        return re.sub("(?m)^", "    ", in_characters(problem)) if block.of == "population" else ""
    return formatting.paragraph(block, "  ")


def _as_markdown(block: Block, problem: Problem) -> str:
    if isinstance(block, Table):
        header, *rows = ([_escaped(cell) for cell in row] for row in block.rows)
        sides = block.align.ljust(len(header), block.align[-1])
        rule = [":--" if side == "<" else "--:" for side in sides]
        return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
    if isinstance(block, Formula):
        return f"> {_escaped(block.working)} = **{block.result}**"
    if isinstance(block, Picture):
        return f"```\n{in_characters(problem)}\n```" if block.of == "population" else ""
    return _escaped(block)


def _escaped(text: str) -> str:
    """Text that Markdown leaves alone. A bracket is harmless unless a link's target follows."""
    return re.sub(r"[\\`*_<>|&$~]|\](?=[(\[:])", r"\\\g<0>", text)
