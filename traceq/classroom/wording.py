"""A problem in words. A template is plain text in which names are replaced; nothing in it runs."""

from __future__ import annotations

import re
from dataclasses import replace

from traceq.classroom.levels.level import Level
from traceq.classroom.problems.problem import Problem
from traceq.classroom.problems.questions import Asked, Vocabulary, vocabulary_of
from traceq.core.errors import TraceqError, printable, quoted

LONGEST = 20_000
_FACT = re.compile(r"\{ *([^\W\d]\w+) *\}")
_QUESTION = re.compile(r"^ *\[(\w+)\]", re.MULTILINE)


def reworded(level: Level, template: str, problem: Problem) -> tuple[str, Asked]:
    """A template's story, and the questions with the words that follow each [name] in it."""
    if len(template) > LONGEST:
        raise TraceqError(f"--template has over {LONGEST:,} characters.", "Shorten it.")
    story, *rest = _QUESTION.split(template)
    texts = {name: " ".join(text.split()) for name, text in zip(rest[::2], rest[1::2], strict=True)}
    named = ("{", "}", _FACT.findall(template), problem.facts()), ("[", "]", texts, level.asked)
    for left, right, used, known in named:
        if unknown := [name for name in used if name not in known]:
            raise TraceqError(
                f"--template: level {level.name} has no {quoted(left + unknown[0] + right)}.",
                f"It has {', '.join(left + name + right for name in known)}.",
            )
    known_questions = vocabulary_of(level.asked).values()
    own = Vocabulary(*(replace(q, text=texts.get(q.name) or q.text) for q in known_questions))
    return story.strip() or level.wording, own.only(*level.asked) if texts else level.asked


def paragraphs(story: str, problem: Problem) -> list[str]:
    """A story with a problem's numbers. Those that it does not name follow, so none is missing."""
    named = _FACT.findall(story)
    rest = (
        f"{name.replace('_', ' ')}: {{{name}}}" for name in problem.facts() if name not in named
    )
    parts = [*re.split(r"\n\s*\n", story), "; ".join(rest).capitalize()]
    return [filled(" ".join(part.split()), problem) for part in parts if part]


def filled(text: str, problem: Problem) -> str:
    return printable(_FACT.sub(lambda found: problem.facts()[found[1]], text))
