"""A worked solution as text, as Markdown, as a page and as a picture."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from traceq.classroom.problems.questions import QUESTIONS
from traceq.classroom.problems.solution import Solution
from traceq.classroom.problems.timeline import Timeline
from traceq.core import formatting
from traceq.core.discipline import Discipline
from traceq.core.errors import printable
from traceq.show.classroom.working import answer, sections
from traceq.show.document import as_markdown, as_text, markdown_text, render

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADLINE = ("throughput", "population", "delay")


def text(result: Solution) -> str:
    problem = result.problem
    parts = [f"{_name(result)}: {described(problem)}", formatting.table(_headline(problem))]
    parts += map(formatting.paragraph, _notes(result))
    return "\n\n".join([*parts, as_text(sections(problem))])


def markdown(result: Solution) -> str:
    problem = result.problem
    parts = [f"# Worked solution: {markdown_text(_name(result))}"]
    parts.append(f"{markdown_text(described(problem))}.")
    parts.append("\n".join(f"- {name}: **{value}**" for name, value in _headline(problem)))
    parts += map(markdown_text, _notes(result))
    return "\n\n".join([*parts, as_markdown(sections(problem))])


def page(result: Solution, command: str | None) -> str:
    return render(
        "classroom/templates/solution.html",
        title="Worked solution",
        subtitle=f"{_name(result)}: {described(result.problem)}",
        name="",
        detail="",
        notes=[*_notes(result), *(warning.message for warning in result.warnings)],
        sections=sections(result.problem),
        command=command,
    )


def figure(result: Solution) -> Figure:
    from traceq.analysis import analyzed
    from traceq.inference.infer import inferred
    from traceq.show.pictures import timeline

    if (problem := result.problem).discipline not in (None, Discipline.FCFS):
        # The trace as it was read has the jobs in another order.
        import pandas as pd

        stays = [(job.label, float(job.arrival), float(job.turns[-1].end)) for job in problem.jobs]
        table = pd.DataFrame(stays, columns=["id", "arrival", "departure"])
        own = inferred(
            table, (float(problem.start), float(problem.end)), unit=problem.unit, logged=True
        )
        trace = replace(own.observation.trace, reading=result.observation.trace.reading)
        own = replace(own, observation=replace(own.observation, trace=trace))
        return timeline.figure(replace(analyzed(own, tolerance=0.05), work=None))
    analysis = analyzed(inferred(result.observation.trace, **result.measuring), tolerance=0.05)
    # The working shows U(t) only where the servers take the jobs in turn.
    return timeline.figure(analysis if result.problem.served else replace(analysis, work=None))


def described(problem: Timeline) -> str:
    jobs = formatting.count(len(problem.jobs), "job")
    jobs += f" at {problem.servers:,} servers" if problem.servers > 1 else ""
    return f"{jobs}, window {problem.window}{problem.suffix}"


def _name(result: Solution) -> str:
    return printable(result.observation.trace.reading.name)


def _headline(problem: Timeline) -> list[tuple[str, str]]:
    names = [*_HEADLINE, *["wait"] * bool(problem.discipline)]
    return [(QUESTIONS[q].words, answer(problem, QUESTIONS[q])) for q in names if q in problem.key]


def _notes(result: Solution) -> list[str]:
    notes, system = [], result.observation.system
    if isinstance(result.window.from_, str):
        notes.append(f"Times are in{result.problem.suffix} after {result.window.from_}.")
    if result.problem.served and not result.problem.discipline and system and system.assumed:
        servers = result.problem.servers
        who = "one server that takes" if servers == 1 else f"{servers} servers that take"
        notes.append(
            f"Starts, waits and service times assume {who} the jobs in turn. The trace allows "
            "that, but does not show it. Parts (a) to (d) do not depend on it."
        )
    return notes
