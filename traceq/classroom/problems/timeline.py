"""A few jobs on a window, measured in exact fractions as a student would on paper."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from traceq.classroom.problems.exact import mean, short, total
from traceq.classroom.problems.questions import unit_of
from traceq.core.discipline import Discipline
from traceq.core.results import Record


class Turn(NamedTuple):
    """A stretch of time for which a job has the server."""

    start: Fraction
    end: Fraction


@dataclass(frozen=True)
class Job:
    label: str
    arrival: Fraction
    #: None for a job that never leaves.
    departure: Fraction | None
    #: When its service began, where the servers take the jobs in turn.
    start: Fraction | None = None
    #: Its turns, if its service may have been interrupted.
    schedule: tuple[Turn, ...] = ()
    #: Where the jobs are scheduled by priority. The lowest number goes first.
    priority: Fraction | None = None

    @property
    def turns(self) -> tuple[Turn, ...]:
        assert self.start is not None and self.departure is not None
        return self.schedule or (Turn(self.start, self.departure),)

    @cached_property
    def delay(self) -> Fraction:
        assert self.departure is not None
        return self.departure - self.arrival

    @cached_property
    def wait(self) -> Fraction:
        return self.delay - self.service

    @cached_property
    def service(self) -> Fraction:
        return total(turn.end - turn.start for turn in self.turns)

    def divided(self, size: Fraction) -> Job:
        """The job in a unit that is `size` times as long."""
        departure, start = (time and time / size for time in (self.departure, self.start))
        turns = tuple(Turn(first / size, last / size) for first, last in self.schedule)
        return Job(self.label, self.arrival / size, departure, start, turns, self.priority)


@dataclass(frozen=True)
class Step(Record):
    """A stretch of time over which n(t) is constant."""

    start: Fraction
    end: Fraction
    level: int

    @property
    def area(self) -> Fraction:
        return (self.end - self.start) * self.level


@dataclass(frozen=True)
class Ramp:
    """A stretch of time over which U(t) is a straight line."""

    start: Fraction
    end: Fraction
    first: Fraction
    last: Fraction

    @property
    def area(self) -> Fraction:
        return (self.end - self.start) * (self.first + self.last) / 2


@dataclass(frozen=True)
class Timeline:
    """The jobs that touch the window from `start` to `end`, in order of arrival."""

    jobs: tuple[Job, ...]
    start: Fraction
    end: Fraction
    unit: str | None = None
    #: The order in which the jobs were scheduled here, and not by the file.
    discipline: Discipline | None = None
    quantum: Fraction | None = None
    servers: int = 1

    @cached_property
    def duration(self) -> Fraction:
        return self.end - self.start

    @cached_property
    def departing(self) -> list[Job]:
        return [job for job in self.jobs if job.departure is not None and job.departure <= self.end]

    @cached_property
    def at_start(self) -> list[Job]:
        return [job for job in self.jobs if job.arrival < self.start]

    @cached_property
    def at_end(self) -> list[Job]:
        return [job for job in self.jobs if job.departure is None or job.departure > self.end]

    @cached_property
    def changes(self) -> list[tuple[Fraction, int]]:
        """Each instant of the window at which a job arrives or leaves, and n(t) from then on."""
        moves = Counter(job.arrival for job in self.jobs if job.arrival >= self.start)
        moves.subtract(job.departure for job in self.departing if job.departure is not None)
        level, changes = len(self.at_start), []
        for time in sorted(moves):
            level += moves[time]
            changes.append((time, level))
        return changes

    @cached_property
    def steps(self) -> list[Step]:
        return self.curve([(self.start, len(self.at_start)), *self.changes])

    @cached_property
    def area(self) -> Fraction:
        return total(step.area for step in self.steps)

    @property
    def peak(self) -> int:
        return max(step.level for step in self.steps)

    @cached_property
    def busy_time(self) -> Fraction:
        return total(step.end - step.start for step in self.steps if step.level)

    @cached_property
    def total_delay(self) -> Fraction:
        return total(job.delay for job in self.departing)

    @cached_property
    def served(self) -> bool:
        """Whether each job's wait and service are known."""
        return bool(self.departing) and all(job.start is not None for job in self.jobs)

    @cached_property
    def ramps(self) -> list[Ramp]:
        """U(t): it jumps at each arrival, and falls at rate 1 for each job in service."""
        jumps: dict[Fraction, Fraction] = defaultdict(Fraction)
        serving: Counter[Fraction] = Counter()
        for job in self.jobs:
            jumps[job.arrival] += job.service
            serving.update(turn.start for turn in job.turns)
            serving.subtract(turn.end for turn in job.turns)
        # Where one service follows another at once, the line runs straight on.
        corners = {self.start, self.end, *jumps, *(t for t, move in serving.items() if move)}
        ramps, owed, slope = [], Fraction(0), 0
        for time, until in pairwise(sorted(corners)):
            first, slope = owed + jumps.get(time, 0), slope + serving[time]
            owed = first - slope * (until - time)
            if self.start <= time < self.end:
                ramps.append(Ramp(time, until, first, owed))
        return ramps

    @cached_property
    def arrival_rate(self) -> Fraction:
        return (len(self.jobs) - len(self.at_start)) / self.duration

    @cached_property
    def mean_service(self) -> Fraction:
        return mean([job.service for job in self.departing])

    @cached_property
    def second_moment(self) -> Fraction:
        return mean([job.service**2 for job in self.departing])

    @cached_property
    def offered_load(self) -> Fraction:
        """λ × E[S], for each server."""
        return self.arrival_rate * self.mean_service / self.servers

    @cached_property
    def service_given(self) -> Fraction:
        """The time within the window for which the servers are busy, in all."""
        turns = (turn for job in self.jobs for turn in job.turns)
        inside = (min(turn.end, self.end) - max(turn.start, self.start) for turn in turns)
        return total(length for length in inside if length > 0)

    @property
    def is_like_mg1(self) -> bool:
        """Whether one server takes the jobs first come, first served."""
        return self.served and self.servers == 1 and self.discipline in (None, Discipline.FCFS)

    @cached_property
    def lanes(self) -> list[list[tuple[Turn, Job]]]:
        """The turns at each server that is used. A turn goes to the first one that is free."""
        lanes: list[list[tuple[Turn, Job]]] = []
        turns = [(turn, job) for job in self.jobs for turn in job.turns]
        for turn, job in sorted(
            turns, key=lambda each: (each[0].start, each[0].end > each[0].start)
        ):
            free = [lane for lane in lanes if lane[-1][0].end <= turn.start]
            # A job whose next quantum follows at once stays where it is.
            own = [lane for lane in free if lane[-1][1] is job and lane[-1][0].end == turn.start]
            if free:
                (own or free)[0].append((turn, job))
            else:
                lanes.append([(turn, job)])
        return lanes

    @property
    def queue_area(self) -> Fraction:
        """The area under the number of jobs that are waiting."""
        return self.area - self.service_given

    @cached_property
    def key(self) -> dict[str, Fraction]:
        key = {
            "throughput": len(self.departing) / self.duration,
            "population": self.area / self.duration,
        }
        if self.departing:
            key["delay"] = self.total_delay / len(self.departing)
            key["little"] = key["throughput"] * key["delay"]
        key["carried_in"] = total(self.start - job.arrival for job in self.at_start)
        key["carried_out"] = total(self.end - job.arrival for job in self.at_end)
        if self.served:
            key["wait"] = mean([job.wait for job in self.departing])
            key["utilization"] = self.service_given / (self.servers * self.duration)
            key["work"] = total(ramp.area for ramp in self.ramps) / self.duration
            if (load := self.offered_load) < 1 and self.is_like_mg1:
                key["pk_wait"] = self.arrival_rate * self.second_moment / (2 * (1 - load))
        return key

    @property
    def window(self) -> str:
        return f"[{short(self.start)}, {short(self.end)}]"

    @property
    def suffix(self) -> str:
        """The unit as it follows a time, with its space."""
        return f" {unit_of('time', self.unit)}".rstrip()

    def table(self, noun: str = "Job", service: str = "Service") -> list[list[str]]:
        rows = [[noun, *(job.label for job in self.jobs)]]
        for name in ("arrival", "service" if self.served else "departure"):
            title = service if name == "service" else name.title()
            times = (short(getattr(job, name)) for job in self.jobs)
            rows.append([f"{title} time ({self.suffix.strip()})", *times])
        return rows

    def curve(self, points: Iterable[tuple[Fraction, int]]) -> list[Step]:
        """The step function that is 0 until it takes each point's level, cut to the window."""
        steps: list[Step] = []
        for (first, level), (last, _) in pairwise([(self.start, 0), *points, (self.end, 0)]):
            first, last = max(first, self.start), min(last, self.end)
            if first >= last:
                continue
            if steps and steps[-1].level == level:
                first = steps.pop().start
            steps.append(Step(first, last, level))
        return steps
