"""A student's own problem, drawn from a hash of the seed and the student's id.

Times are drawn as whole numbers of half units. Every variant of a level has the same number of
jobs, of distinct events and of busy periods, and the same peak, so all are equally hard.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from itertools import accumulate, combinations, count, pairwise

from traceq.classroom.problems.exact import roundings
from traceq.classroom.problems.mistakes import mistaken_answers
from traceq.classroom.problems.problem import Job, Problem
from traceq.classroom.problems.questions import LEVELS

PEAK = 3
BUSY_PERIODS = 2
LONGEST_DELAY = 10
#: Two answers that must be told apart differ by more than this factor: twice the tolerance.
_APART = 1.021

#: A whole number from the first argument to the second, both included.
Draw = Callable[[int, int], int]


def variant(seed: str, student: str, level: str, unit: str) -> Problem:
    """The first problem in this student's own sequence that is fit to be set."""
    stream = _stream(json.dumps([seed, student, level]).encode())

    def draw(low: int, high: int) -> int:
        return low + (256 * next(stream) + next(stream)) % (high - low + 1)

    while True:
        # A window is kept for many drafts, or those that are easiest to fill would be commonest.
        length = 2 * draw(15, 26)
        for _ in range(400):
            problem = _DRAFTS[level](draw, length, unit)
            if problem is not None and tells_mistakes_apart(problem, level):
                return problem


def tells_mistakes_apart(problem: Problem, level: str) -> bool:
    """Whether every known mistake differs from the right answer, and from the other mistakes."""
    for question in LEVELS[level]:
        answers = sorted((float(x), name, x) for name, x in mistaken_answers(problem, question))
        if any(a[1] != b[1] and b[0] <= a[0] * _APART for a, b in pairwise(answers)):
            return False
        if any(_confusable(value, problem.key[question]) for _, _, value in answers):
            return False
    return True


def _confusable(one: Fraction, other: Fraction) -> bool:
    """Whether two answers could be taken for each other, even once both are rounded."""
    low, high = sorted((float(one), float(other)))
    if high > 1.15 * low:
        return False
    lows, highs = ([x, *roundings(x, 2)] for x in sorted((one, other)))
    return float(min(highs)) <= float(max(lows)) * _APART


def _stream(name: bytes) -> Iterator[int]:
    for block in count():
        yield from hashlib.sha512(b"%d %s" % (block, name)).digest()


def _basic(draw: Draw, length: int, unit: str) -> Problem | None:
    stays = _stays(draw, 6, draw(1, 3), length - draw(2, 4), range(length))
    return None if stays is None else _problem(stays, 0, length, unit)


def _edges(draw: Draw, length: int, unit: str) -> Problem | None:
    start = 2 * draw(3, 6)
    end = start + length
    stays = _stays(draw, 7, start - draw(2, 6), end + draw(2, 6), range(start + 1, end))
    if stays is None:
        return None
    problem = _problem(stays, start, end, unit)
    # The point of this level is that the two sides of the law differ.
    sides = problem.key["population"], problem.key["little"]
    return None if _confusable(*sides) else problem


def _fcfs(draw: Draw, length: int, unit: str) -> Problem | None:
    services = [2 * draw(1, 5) for _ in range(6)]
    first, last, reopens = draw(1, 3), length - draw(2, 4), draw(2, 4)
    idle = last - first - sum(services)
    if idle < 2 or not 0.6 <= sum(services) / length <= 0.8 or len(set(services)) < 3:
        return None
    stays, starts = [(first, first + services[0])], [first]
    for number, service in enumerate(services[1:], 1):
        came, free = stays[-1]
        arrival = free + idle if number == reopens else draw(came + 1, free - 1)
        starts.append(max(arrival, free))
        stays.append((arrival, starts[-1] + service))
    moves = {time: move for stay in stays for time, move in zip(stay, (1, -1), strict=True)}
    if tuple(moves[time] for time in sorted(moves)) not in _shapes(6):
        return None
    return _problem(stays, 0, length, unit, starts)


def _stays(
    draw: Draw, jobs: int, first: int, last: int, inner: range
) -> list[tuple[int, int]] | None:
    """Jobs from `first` to `last`, of which one overtakes another. Other events are `inner`."""
    shapes, times = _shapes(jobs), {first, last}
    while len(times) < 2 * jobs:
        times.add(draw(max(first, inner[0]), min(last, inner[-1])))
    present: list[int] = []
    stays = []
    for time, move in zip(sorted(times), shapes[draw(0, len(shapes) - 1)], strict=True):
        if move > 0:
            present.append(time)
        else:
            stays.append((present.pop(draw(0, len(present) - 1)), time))
    fit = stays != sorted(stays) and all(d - a <= 2 * LONGEST_DELAY for a, d in stays)
    return sorted(stays) if fit else None


@cache
def _shapes(jobs: int) -> list[tuple[int, ...]]:
    """Each order of arrivals (1) and departures (-1) with the set peak and busy periods."""
    shapes = []
    for arrivals in combinations(range(2 * jobs), jobs):
        moves = tuple(1 if place in arrivals else -1 for place in range(2 * jobs))
        levels = list(accumulate(moves))
        if (min(levels), max(levels), levels.count(0)) == (0, PEAK, BUSY_PERIODS):
            shapes.append(moves)
    return shapes


def _problem(
    stays: list[tuple[int, int]], start: int, end: int, unit: str, starts: list[int] | None = None
) -> Problem:
    jobs = (
        Job(str(n + 1), Fraction(a, 2), Fraction(d, 2), Fraction(starts[n], 2) if starts else None)
        for n, (a, d) in enumerate(stays)
    )
    return Problem(tuple(jobs), Fraction(start, 2), Fraction(end, 2), unit)


_DRAFTS = {"basic": _basic, "edges": _edges, "fcfs": _fcfs}
