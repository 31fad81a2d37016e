"""The summary of a class's grades."""

from __future__ import annotations

import statistics
from collections import Counter

from traceq.classroom.marking.grades import Grades
from traceq.classroom.marking.marks import VERDICTS
from traceq.core import formatting
from traceq.core.errors import printable, quoted
from traceq.show.classroom.marks import marks, points
from traceq.show.text.layout import screen

#: Up to this many students are listed one by one, and as many answers to look at.
_LISTED = 20


def text(result: Grades) -> str:
    parts = [_headline(result), _verdicts(result), _mistakes(result), _students(result)]
    return screen(*parts, _other_variants(result), _to_review(result))


def _headline(result: Grades) -> str:
    scores = [each.final_score for each in result.students if each.final_score is not None]
    waiting = len(result.students) - len(scores)
    counts = [f"{formatting.count(len(scores), 'student')} graded"]
    counts += [f"{waiting:,} to review"] * bool(waiting)
    counts += [f"{len(result.missing):,} missing"] * bool(result.missing)
    counts += [f"{len(result.unknown):,} unknown"] * bool(result.unknown)
    if not scores:
        return f"{result.name}: {', '.join(counts)}"
    return (
        f"{result.name}: {', '.join(counts)}\n"
        f"Mean {points(result.mean_score)} of {points(result.max_score)} points, median "
        f"{points(statistics.median(scores))}, lowest {points(min(scores))}; "
        f"{scores.count(round(result.max_score, 2)):,} with full marks"
    )


def _verdicts(result: Grades) -> str:
    rows = [["", *VERDICTS, "read from" if result.columns else ""]]
    for question in result.questions:
        counts = Counter(student.answers[question].verdict for student in result.students)
        heading = quoted(result.columns[question], 32) if result.columns else ""
        rows.append([question, *(f"{counts[verdict]:,}" for verdict in VERDICTS), heading])
    return formatting.table(rows, "<>>>>><")


def _mistakes(result: Grades) -> str:
    rows = []
    for name, count in result.mistakes.items():
        lesson = result.lessons[name].partition(". ")[0].rstrip(".")
        rows.append([name, formatting.count(count, "student"), printable(lesson, 62)])
    return f"Common mistakes\n{formatting.table(rows, '<><')}" if rows else ""


def _students(result: Grades) -> str:
    if len(result.students) == 1:
        (student,) = result.students
        lines = (formatting.paragraph(f"{mark.question}: {mark}", "  ") for mark in marks(student))
        return "\n".join([printable(student.id, 60), *lines])
    if len(result.students) > _LISTED:
        return ""
    rows = []
    for student in result.students:
        faults = (
            a.mistake or f"{name} {a.verdict}"
            for name, a in student.answers.items()
            if a.verdict != "correct"
        )
        remark = "total given by hand" if student.by_hand else ", ".join(dict.fromkeys(faults))
        score = points(student.final_score) or "review"
        rows.append([printable(student.id, 24), score, printable(remark, 66)])
    return f"Scores\n{formatting.table(rows, '<><')}"


def _other_variants(result: Grades) -> str:
    rows = [
        [printable(student.id, 30), f"fits the variant of {quoted(student.other_variant, 30)}"]
        for student in result.students
        if student.other_variant
    ]
    return _listing("Answers to another variant", rows)


def _to_review(result: Grades) -> str:
    rows = []
    for student in result.students:
        name = printable(student.id, 24)
        rows += [[name, "total", printable(student.review)]] if student.review else []
        doubts = {question: a for question, a in student.answers.items() if a.review}
        reasons = {a.review for a in doubts.values()}
        if len(doubts) == len(student.answers) > len(reasons) == 1:
            source = printable(student.source, 50)
            rows.append([name, "all", f"{source}: {printable(reasons.pop())}"])
        else:
            rows += [[name, q, f"{quoted(a.given, 30)}: {a.review}"] for q, a in doubts.items()]
    return _listing("To look at yourself", rows)


def _listing(title: str, rows: list[list[str]]) -> str:
    if not rows:
        return ""
    more = f"\n  and {len(rows) - _LISTED:,} more, which -o and --json list" * (len(rows) > _LISTED)
    return f"{title}\n{formatting.table(rows[:_LISTED])}{more}"
