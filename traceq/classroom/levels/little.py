"""Little's law on a few jobs: within a window, across its edges, and at one server.

Times are drawn as whole numbers of half units. Every variant of a level has the same number of
jobs, of distinct events and of busy periods, and the same peak, so all are equally hard. The
mistakes and the working are those of any `TraceProblem`, which `solve` shares.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import accumulate, combinations
from typing import Any

from traceq.classroom.levels.level import Draw, Level, confusable
from traceq.classroom.problems.problem import check, stored_number
from traceq.classroom.problems.questions import QUESTIONS, Asked
from traceq.classroom.problems.schedule import scheduled
from traceq.classroom.problems.timeline import Job
from traceq.classroom.problems.trace_problem import TraceProblem
from traceq.core.discipline import Discipline

PEAK = 3
BUSY_PERIODS = 2
LONGEST_DELAY = 10


def _basic(draw: Draw, length: int, unit: str) -> TraceProblem | None:
    stays = _stays(draw, 6, draw(1, 3), length - draw(2, 4), range(length))
    return None if stays is None else _problem(stays, 0, length, unit)


def _edges(draw: Draw, length: int, unit: str) -> TraceProblem | None:
    start = 2 * draw(3, 6)
    end = start + length
    stays = _stays(draw, 7, start - draw(2, 6), end + draw(2, 6), range(start + 1, end))
    if stays is None:
        return None
    problem = _problem(stays, start, end, unit)
    # The point of this level is that the two sides of the law differ.
    sides = problem.key["population"], problem.key["little"]
    return None if confusable(*sides) else problem


def _fcfs(draw: Draw, length: int, unit: str) -> TraceProblem | None:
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
) -> TraceProblem:
    jobs = (
        Job(str(n + 1), Fraction(a, 2), Fraction(d, 2), Fraction(starts[n], 2) if starts else None)
        for n, (a, d) in enumerate(stays)
    )
    return TraceProblem(tuple(jobs), Fraction(start, 2), Fraction(end, 2), unit)


@dataclass(frozen=True, eq=False, kw_only=True)
class TraceLevel(Level):
    title: str = "Little's law"
    wording: str = "A system is observed over the window {window}."
    version: int = 1
    #: A candidate for a window of this length, or None if the numbers drawn do not suit.
    draft: Callable[[Draw, int, str], TraceProblem | None]
    #: What it asks besides Little's law.
    more: tuple[str, ...] = ()

    @property
    def asked(self) -> Asked:
        return QUESTIONS.only("throughput", "curve", "population", "delay", "little", *self.more)

    def drafts(self, draw: Draw, unit: str) -> Iterator[TraceProblem]:
        while True:
            # A window is kept for many drafts, or the easiest to fill would be commonest.
            length = 2 * draw(15, 26)
            yield from filter(None, (self.draft(draw, length, unit) for _ in range(400)))

    def loaded(self, entry: Mapping[str, Any], unit: str) -> TraceProblem:
        jobs, served = [], "wait" in self.more
        for number, job in enumerate(entry["jobs"], 1):
            arrival, departure = stored_number(job["arrival"]), stored_number(job["departure"])
            start = stored_number(job["start"]) if served else None
            check(arrival <= (start or arrival) <= departure, "a job's times are out of order")
            jobs.append(Job(str(number), arrival, departure, start))
        opens, closes = stored_number(entry["from"]), stored_number(entry["to"])
        problem = TraceProblem(tuple(jobs), opens, closes, unit)
        check(problem.duration > 0 and bool(problem.departing), "a window has no departures")
        check(not served or "pk_wait" in problem.key, "the server is busy for the whole window")
        return problem

    def adopted(self, trace: TraceProblem, quantum: Fraction | None) -> TraceProblem:
        check(quantum is None, "it has no use for --quantum")
        if "wait" in self.more:
            check(trace.served, "it does not show one server that takes the jobs in turn")
            check(not (trace.at_start or trace.at_end), "jobs cross the edges of the window")
            replayed = scheduled(trace.jobs, Discipline.FCFS)
            in_turn = all(a.start == b.start for a, b in zip(trace.jobs, replayed, strict=True))
            check(in_turn, "its jobs do not start in order as soon as the server is free")
        return trace


_OF_THE_SERVER = "wait", "utilization", "work", "pk_wait"
_LISTED = "The table lists every job that is present at some time in the window."
_IN_TURN = (
    "One server takes these jobs first come, first served, and is idle at first. Begin by working "
    "out when each job starts and departs."
)
LEVELS = (
    TraceLevel(name="basic", assumptions=_LISTED, draft=_basic),
    TraceLevel(name="edges", assumptions=_LISTED, draft=_edges, more=("carried_in", "carried_out")),
    TraceLevel(name="fcfs", assumptions=_IN_TURN, draft=_fcfs, more=_OF_THE_SERVER),
)
