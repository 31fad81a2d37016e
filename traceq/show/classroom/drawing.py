"""A problem's pictures as SVG, and n(t) in characters.

They are drawn here, not by matplotlib, because a class needs hundreds of them within seconds.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from markupsafe import Markup, escape

from traceq.classroom.problems.exact import decimal, short
from traceq.classroom.problems.timeline import Job, Step, Timeline, Turn
from traceq.core.errors import printable

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 680, 44, 14, 22, 36
_COLUMNS = 76
#: The height of a server's row in a Gantt chart.
_LANE = 26

Number = Fraction | float


class _Plot:
    """A picture of a problem's window that is `height` high, with levels from 0 to `top`."""

    def __init__(self, problem: Timeline, top: float, height: float) -> None:
        self.problem, self.top, self.height = problem, top, height
        self.start, self.end = float(problem.start), float(problem.end)
        self.floor = self.y(0)
        self.shapes: list[str] = []

    def x(self, time: Number) -> float:
        share = min(max((float(time) - self.start) / (self.end - self.start), 0), 1)
        return round(_LEFT + share * (_WIDTH - _LEFT - _RIGHT), 1)

    def y(self, level: Number) -> float:
        return round(_TOP + (1 - min(max(float(level) / self.top, 0), 1)) * self.height, 1)

    def line(self, points: Iterable[tuple[Number, Number]], style: str) -> None:
        corners = " ".join(f"{self.x(time)},{self.y(level)}" for time, level in points)
        self.shapes.append(f'<polyline class="{style}" points="{corners}"/>')

    def steps(self, steps: Sequence[Step], style: str) -> None:
        self.line(((time, step.level) for step in steps for time in (step.start, step.end)), style)

    def path(self, moves: str, style: str) -> None:
        self.shapes.append(f'<path class="{style}" d="{moves}"/>')

    def box(self, left: float, right: float, top: float, bottom: float, style: str) -> None:
        size = f'width="{right - left:.1f}" height="{bottom - top:.1f}"'
        self.shapes.append(f'<rect class="{style}" x="{left}" y="{top:.1f}" {size}/>')

    def text(self, x: float, y: float, text: str, style: str = "") -> None:
        self.shapes.append(f'<text class="{style}" x="{x:.1f}" y="{y:.1f}">{escape(text)}</text>')

    def legend(self, text: str, style: str) -> None:
        x = _WIDTH - _RIGHT - 6.5 * len(text)
        self.path(f"M{x - 30} 9h24", style)
        self.text(x, 13, text, "start")

    def mean(self, level: Fraction) -> None:
        self.line([(self.start, level), (self.end, level)], "mean")
        self.legend(f"mean {decimal(level, 4)}", "mean")

    def svg(self, title: str, levels: Sequence[Fraction] = (), style: str = "") -> Markup:
        """What has been drawn, over a grid and under its axes."""
        problem, floor, right = self.problem, self.floor, _WIDTH - _RIGHT
        digits = max(len(short(problem.start)), len(short(problem.end)))
        times = _ticks(problem.start, problem.end, 26 if digits < 3 else 50 // (digits + 2) or 1)
        grid = "".join(f"M{self.x(time)} {_TOP}V{floor}" for time in times)
        grid += "".join(f"M{_LEFT} {self.y(level)}H{right}" for level in levels)
        self.shapes.insert(0, f'<path class="grid" d="{grid}"/>')
        self.path(f"M{_LEFT} {_TOP}V{floor}H{right}", "axis")
        for time in times:
            self.text(self.x(time), floor + 14, short(time))
        for level in levels:
            self.text(_LEFT - 6, self.y(level) + 4, short(level), "end")
        self.text(_LEFT, 13, title, "start title")
        unit = problem.suffix.strip()
        self.text(right, floor + 30, f"time ({unit})" if unit else "time", "end")
        opening = f'<svg class="{style}" viewBox="0 0 {_WIDTH} {floor + _BOTTOM}" role="img"'
        return Markup(f'{opening} aria-label="{title}">{"".join(self.shapes)}</svg>')


def population(problem: Timeline, given: Sequence[Step] = ()) -> Markup:
    """n(t) with its mean and each rectangle's area, or with a student's curve over it."""
    peak = problem.peak
    plot = _Plot(problem, max([peak, *(min(step.level, peak + 3) for step in given)]) + 0.4, 120)
    for step in problem.steps:
        left, right = plot.x(step.start), plot.x(step.end)
        plot.box(left, right, plot.y(step.level), plot.floor, "area")
        if step.level and not given and right - left > 5.5 * len(label := short(step.area)):
            plot.text((left + right) / 2, plot.floor - 6, label, "inside")
    plot.steps(problem.steps, "curve")
    if given:
        plot.steps(given, "given")
        plot.legend("your n(t)", "given")
    else:
        plot.mean(problem.key["population"])
    return plot.svg("n(t), jobs in the system", _ticks(0, plot.top, 6, 1))


def blank_grid(problem: Timeline, title: str, top: int, height: int) -> Markup:
    """Squared paper for a student to draw on, from 0 to `top`."""
    plot, levels = _Plot(problem, top or 1, height), _ticks(0, top, 7, 1) if top else []
    halves = range(2 * int(problem.duration) if problem.duration < 60 else 0)
    lines = "".join(f"M{plot.x(problem.start + n / 2)} {_TOP}v{height}" for n in halves)
    rows = range(top if top < 30 else 0)
    lines += "".join(f"M{_LEFT} {plot.y(n)}H{_WIDTH - _RIGHT}" for n in rows if n not in levels)
    plot.path(lines, "fine")
    return plot.svg(title, levels, "paper")


def gantt(problem: Timeline) -> Markup:
    """A row of turns for each server."""
    lanes = problem.lanes
    plot = _Plot(problem, 1, _LANE * len(lanes))
    for number, lane in enumerate(lanes):
        top = _TOP + _LANE * number
        if problem.servers > 1:
            plot.text(_LEFT - 9, top + 17, str(number + 1), "end")
        for turn, job in lane:
            left, right, label = plot.x(turn.start), plot.x(turn.end), printable(job.label, 8)
            plot.box(left, right, top, top + _LANE, "turn")
            if right - left > 6 * len(label):
                plot.text((left + right) / 2, top + 17, label)
    return plot.svg("Gantt chart, a row for each server" if problem.servers > 1 else "Gantt chart")


def gantt_in_characters(problem: Timeline) -> str:
    """Each server's turns in order, not to scale, with the time under each boundary."""
    charts = [_lane_in_characters(lane) for lane in problem.lanes]
    if problem.servers == 1:
        return "\n".join(charts)
    return "\n".join(f"server {number}\n{chart}" for number, chart in enumerate(charts, 1))


def _lane_in_characters(lane: Sequence[tuple[Turn, Job]]) -> str:
    cells, now = [], lane[0][0].start
    for turn, job in lane:
        cells += [*[(now, "idle")] * (now < turn.start), (turn.start, printable(job.label, 8))]
        now = turn.end
    rows = [["", ""]]
    for time, label in [*cells, (now, "")]:
        if len(rows[-1][0]) > _COLUMNS:
            rows[-1:] = [[rows[-1][0] + "|", rows[-1][1] + short(time)], ["", ""]]
        width = max(len(label) + 3, len(short(time)) + 1)
        rows[-1] = [rows[-1][0] + f"| {label}".ljust(width), rows[-1][1] + short(time).ljust(width)]
    return "\n".join(line.rstrip() for row in rows for line in row)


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
    plot = _Plot(problem, count, row * count)
    for number, job in enumerate(problem.jobs):
        y, leaves = _TOP + row * number, problem.end if job.departure is None else job.departure
        left, right = plot.x(job.arrival), plot.x(leaves)
        high, low, stays = y + 0.18 * row, y + 0.82 * row, [(left, right)]
        if problem.served:
            plot.box(left, right, high, low, "waiting")
            stays = [(plot.x(start), plot.x(end)) for start, end in job.turns]
        for start, end in stays:
            plot.box(start, max(end, start + 1), high, low, "stay")
        if row > 10:
            plot.text(_LEFT - 9, y + row - 3.5, printable(job.label, 5), "end")
        for crossing, x, way in ((problem.at_start, left, -7), (problem.at_end, right, 7)):
            if job in crossing:
                plot.path(f"M{x} {y:.1f}l{way} {row / 2:.1f}l{-way} {row / 2:.1f}z", "stay")
    if problem.served:
        plot.legend("waiting", "queued")
    return plot.svg("jobs, from arrival to departure")


def work(problem: Timeline) -> Markup:
    plot = _Plot(problem, float(max(ramp.first for ramp in problem.ramps)) * 1.1 or 1, 120)
    corners = [point for r in problem.ramps for point in ((r.start, r.first), (r.end, r.last))]
    plot.line([(problem.start, 0), *corners, (problem.end, 0)], "area")
    plot.line(corners, "curve")
    plot.mean(problem.key["work"])
    return plot.svg("U(t), unfinished work", _ticks(0, plot.top, 6))


def _ticks(low: Number, high: Number, most: int, least: int = 0) -> list[Fraction]:
    """At most about `most` round values between two numbers, at least `least` apart."""
    rough = max(float(high - low) / most, least)
    power = Fraction(10) ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
