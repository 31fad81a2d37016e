"""A problem's pictures as SVG, and n(t) in characters.

They are drawn here, not by matplotlib, because a class needs hundreds of them within seconds.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from markupsafe import Markup, escape

from traceq.classroom.problems.exact import decimal, short
from traceq.classroom.problems.timeline import Step, Timeline
from traceq.core import formatting
from traceq.core.errors import printable

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 680, 44, 14, 22, 36
_COLUMNS = 76

Number = Fraction | float


@dataclass(frozen=True)
class _Frame:
    """Places times and levels in a plot that is `height` high and goes up to `top`."""

    start: float
    end: float
    top: float
    height: float

    def x(self, time: Number) -> float:
        share = min(max((float(time) - self.start) / (self.end - self.start), 0), 1)
        return round(_LEFT + share * (_WIDTH - _LEFT - _RIGHT), 1)

    def y(self, level: Number) -> float:
        return round(_TOP + (1 - min(max(float(level) / self.top, 0), 1)) * self.height, 1)

    def line(self, points: Iterable[tuple[Number, Number]], style: str) -> str:
        corners = " ".join(f"{self.x(time)},{self.y(level)}" for time, level in points)
        return f'<polyline class="{style}" points="{corners}"/>'


def time_unit(problem: Timeline) -> str:
    """The unit as it follows a time, with its space."""
    return f" {formatting.symbol(problem.unit)}" if problem.unit else ""


def population(problem: Timeline, given: Sequence[Step] = ()) -> Markup:
    """n(t) with its mean and each rectangle's area, or with a student's curve over it."""
    peak = max(step.level for step in problem.steps)
    top = max([peak, *(min(step.level, peak + 3) for step in given)]) + 0.4
    frame = _frame(problem, top, 120)
    shapes = []
    for step in problem.steps:
        left, right, y = frame.x(step.start), frame.x(step.end), frame.y(step.level)
        shapes.append(_box(left, right, y, frame.y(0), "area"))
        if step.level and not given and right - left > 5.5 * len(label := short(step.area)):
            shapes.append(_text((left + right) / 2, frame.y(0) - 6, label, "inside"))
    shapes.append(frame.line(_corners(problem.steps), "curve"))
    if given:
        shapes += [frame.line(_corners(given), "given"), _legend("your n(t)", "given")]
    else:
        shapes += _mean(frame, problem.key["population"])
    return _svg(problem, frame, "n(t), jobs in the system", shapes, _ticks(0, top, 6, 1))


def blank_grid(problem: Timeline, title: str, top: int, height: int) -> Markup:
    """Squared paper for a student to draw on, from 0 to `top`."""
    frame = _frame(problem, top or 1, height)
    whole = range(int(problem.duration) if problem.duration < 60 else 0)
    lines = "".join(
        f"M{frame.x(problem.start + n / 2)} {_TOP}v{height}" for n in range(2 * len(whole))
    )
    levels = _ticks(0, top, 7, 1) if top else []
    rows = range(top if top < 30 else 0)
    lines += "".join(f"M{_LEFT} {frame.y(n)}H{_WIDTH - _RIGHT}" for n in rows if n not in levels)
    return _svg(problem, frame, title, [f'<path class="fine" d="{lines}"/>'], levels, "paper")


def gantt(problem: Timeline) -> Markup:
    frame, shapes = _frame(problem, 1, 26), []
    for start, end, label in _turns(problem):
        left, right = frame.x(start), frame.x(end)
        shapes.append(_box(left, right, _TOP, frame.y(0), "turn"))
        if right - left > 6 * len(label):
            shapes.append(_text((left + right) / 2, _TOP + 17, label))
    return _svg(problem, frame, "Gantt chart", shapes, [])


def gantt_in_characters(problem: Timeline) -> str:
    """The turns in order, not to scale, with the time under each boundary."""
    cells, now = [], _turns(problem)[0][0]
    for start, end, label in _turns(problem):
        cells += [*[(now, "idle")] * (now < start), (start, label)]
        now = end
    rows = [["", ""]]
    for time, label in [*cells, (now, "")]:
        if len(rows[-1][0]) > _COLUMNS:
            rows[-1:] = [[rows[-1][0] + "|", rows[-1][1] + short(time)], ["", ""]]
        width = max(len(label) + 3, len(short(time)) + 1)
        rows[-1] = [rows[-1][0] + f"| {label}".ljust(width), rows[-1][1] + short(time).ljust(width)]
    return "\n".join(line.rstrip() for row in rows for line in row)


def _turns(problem: Timeline) -> list[tuple[Fraction, Fraction, str]]:
    return sorted((*turn, printable(job.label, 8)) for job in problem.jobs for turn in job.turns)


def in_characters(problem: Timeline) -> str:
    """n(t) as columns of blocks. A column is as high as n(t) is in its middle."""
    grain = Fraction(1, math.lcm(*(t.denominator for s in problem.steps for t in (s.start, s.end))))
    cells = int(problem.duration / grain)
    columns = cells * (_COLUMNS // cells) if cells <= _COLUMNS else _COLUMNS
    width = problem.duration / columns
    middles = [problem.start + (column + Fraction(1, 2)) * width for column in range(columns)]
    levels = [next(step.level for step in problem.steps if time < step.end) for time in middles]
    rows = range(max(levels), 0, -math.ceil(max(*levels, 1) / 12))
    lines = ["n(t)"] + [f"{n:>3} |" + "".join(" #"[level >= n] for level in levels) for n in rows]
    axis, labels = ["-"] * (columns + 1), ""
    for tick in _ticks(problem.start, problem.end, 8):
        place = round((tick - problem.start) / width)
        if not labels or place > len(labels):
            axis[place], labels = "+", labels.ljust(place) + short(tick)
    lines += [f"  0 |{''.join(axis)} t", f"     {labels}"]
    return "\n".join(line.rstrip() for line in lines)


def jobs(problem: Timeline) -> Markup:
    count = len(problem.jobs)
    row = min(15, 300 / count)
    frame, shapes = _frame(problem, count, row * count), []
    for number, job in enumerate(problem.jobs):
        y = _TOP + row * number
        left, right = (
            frame.x(job.arrival),
            frame.x(problem.end if job.departure is None else job.departure),
        )
        high, low, stays = y + 0.18 * row, y + 0.82 * row, [(left, right)]
        if problem.served:
            shapes.append(_box(left, right, high, low, "waiting"))
            stays = [(frame.x(start), frame.x(end)) for start, end in job.turns]
        shapes += [_box(start, max(end, start + 1), high, low, "stay") for start, end in stays]
        if row > 10:
            shapes.append(_text(_LEFT - 9, y + row - 3.5, printable(job.label, 5), "end"))
        for crosses, x, way in (
            (job in problem.at_start, left, -7),
            (job in problem.at_end, right, 7),
        ):
            if crosses:
                arrow = f"M{x} {y:.1f}l{way} {row / 2:.1f}l{-way} {row / 2:.1f}z"
                shapes.append(f'<path class="stay" d="{arrow}"/>')
    if problem.served:
        shapes.append(_legend("waiting", "queued"))
    return _svg(problem, frame, "jobs, from arrival to departure", shapes, [])


def work(problem: Timeline) -> Markup:
    top = float(max(ramp.first for ramp in problem.ramps)) * 1.1 or 1
    frame = _frame(problem, top, 120)
    corners = [point for r in problem.ramps for point in ((r.start, r.first), (r.end, r.last))]
    outline = [(problem.start, Fraction(0)), *corners, (problem.end, Fraction(0))]
    shapes = [frame.line(outline, "area"), frame.line(corners, "curve")]
    shapes += _mean(frame, problem.key["work"])
    return _svg(problem, frame, "U(t), unfinished work", shapes, _ticks(0, top, 6))


def _frame(problem: Timeline, top: float, height: float) -> _Frame:
    return _Frame(float(problem.start), float(problem.end), top, height)


def _corners(steps: Sequence[Step]) -> Iterator[tuple[Fraction, int]]:
    return ((time, step.level) for step in steps for time in (step.start, step.end))


def _ticks(low: Number, high: Number, most: int, least: int = 0) -> list[Fraction]:
    """At most about `most` round values between two numbers, at least `least` apart."""
    rough = max(float(high - low) / most, least)
    power = Fraction(10) ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _mean(frame: _Frame, level: Fraction) -> list[str]:
    line = frame.line([(frame.start, level), (frame.end, level)], "mean")
    return [line, _legend(f"mean {decimal(level, 4)}", "mean")]


def _legend(text: str, style: str) -> str:
    x = _WIDTH - _RIGHT - 6.5 * len(text)
    return f'<path class="{style}" d="M{x - 30} 9h24"/>' + _text(x, 13, text, "start")


def _box(left: float, right: float, top: float, bottom: float, style: str) -> str:
    size = f'width="{right - left:.1f}" height="{bottom - top:.1f}"'
    return f'<rect class="{style}" x="{left}" y="{top:.1f}" {size}/>'


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text class="{style}" x="{x:.1f}" y="{y:.1f}">{escape(text)}</text>'


def _svg(
    problem: Timeline,
    frame: _Frame,
    title: str,
    shapes: list[str],
    levels: list[Fraction],
    style: str = "",
) -> Markup:
    digits = max(len(short(problem.start)), len(short(problem.end)))
    times = _ticks(problem.start, problem.end, 26 if digits < 3 else 50 // (digits + 2) or 1)
    floor, right, unit = frame.y(0), _WIDTH - _RIGHT, time_unit(problem).strip()
    grid = "".join(f"M{frame.x(time)} {_TOP}V{floor}" for time in times)
    grid += "".join(f"M{_LEFT} {frame.y(level)}H{right}" for level in levels)
    parts = [
        f'<path class="grid" d="{grid}"/>',
        *shapes,
        f'<path class="axis" d="M{_LEFT} {_TOP}V{floor}H{right}"/>',
        *(_text(frame.x(time), floor + 14, short(time)) for time in times),
        *(_text(_LEFT - 6, frame.y(level) + 4, short(level), "end") for level in levels),
        _text(_LEFT, 13, title, "start title"),
        _text(right, floor + 30, f"time ({unit})" if unit else "time", "end"),
    ]
    opening = f'<svg class="{style}" viewBox="0 0 {_WIDTH} {floor + _BOTTOM}" role="img"'
    return Markup(f'{opening} aria-label="{title}">{"".join(parts)}</svg>')
