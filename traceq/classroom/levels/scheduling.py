"""Five processes on one processor, under each of four disciplines."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from math import ceil
from typing import Any

from traceq.classroom.levels.level import Draw, Level
from traceq.classroom.problems import questions as q
from traceq.classroom.problems.exact import mean, short, total
from traceq.classroom.problems.problem import Derivation, Mistake, Problem, check, stored_number
from traceq.classroom.problems.schedule import RULES, TIES, scheduled
from traceq.classroom.problems.timeline import Job, Timeline
from traceq.core.discipline import Discipline

#: By the first word of its questions' names: each discipline, and the words that name it.
_CASES = {
    "fcfs": (Discipline.FCFS, r"fcfs|fifo|first.come(?:,? first.served?)?"),
    "sjf": (Discipline.SHORTEST_FIRST, r"\bsj[fn]\b|shortest.job(?:.first)?"),
    "srtf": (
        Discipline.SHORTEST_REMAINING,
        r"\bsrp?tf?\b|shortest.remaining(?:.time)?(?:.first)?|"
        r"(?<!non)(?<!non.)pre.?emptive sjf|sjf\W+pre.?emptive\)?",
    ),
    "rr": (Discipline.ROUND_ROBIN, r"\brr\b|round.?robin"),
}
_CONFUSED = {"sjf": ("preempted", "srtf"), "srtf": ("not-preempted", "sjf")}


@dataclass(frozen=True)
class Scheduling(Problem):
    #: Each job's arrival and burst, in order of arrival.
    bursts: tuple[tuple[Fraction, Fraction], ...]
    quantum: Fraction
    unit: str | None

    @cached_property
    def schedules(self) -> dict[str, Timeline]:
        jobs = [Job(f"P{n}", a, a + burst, a) for n, (a, burst) in enumerate(self.bursts, 1)]
        found = {}
        for case, (order, _) in _CASES.items():
            quantum = self.quantum if order == Discipline.ROUND_ROBIN else None
            served = scheduled(jobs, order, quantum)
            end = max(job.turns[-1].end for job in served)
            found[case] = Timeline(served, Fraction(0), end, self.unit, order, quantum)
        return found

    @cached_property
    def key(self) -> dict[str, Fraction]:
        return {
            f"{case}_{what}": mean([getattr(job, what) for job in schedule.jobs])
            for case, schedule in self.schedules.items()
            for what in ("wait", "delay")
        }

    def mistakes(self, question: str) -> Iterator[Mistake]:
        case, what = question.split("_")
        jobs, right = self.schedules[case].jobs, self.key[question]
        yield Mistake("sum-not-mean", right * len(jobs))
        from_zero = right + mean([job.arrival for job in jobs])
        if what == "delay":
            yield Mistake("wait-not-delay", self.key[f"{case}_wait"])
            yield Mistake("departure-not-delay", from_zero)
        else:
            yield Mistake("delay-not-wait", self.key[f"{case}_delay"])
            yield Mistake("arrival-ignored", from_zero)
            if any(len(job.turns) > 1 for job in jobs):
                yield Mistake("first-wait-only", mean([j.turns[0].start - j.arrival for j in jobs]))
        if case in _CONFUSED:
            yield Mistake(_CONFUSED[case][0], self.key[f"{_CONFUSED[case][1]}_{what}"])

    def derivations(
        self, question: str, right: Collection[str], mistaken: Collection[str]
    ) -> Iterator[Derivation]:
        # Wait and turnaround each follow from the other, but only one of them gets the credit.
        case, what = question.split("_")
        if what == "delay":
            yield (f"{case}_wait",), lambda wait: wait + mean([burst for _, burst in self.bursts])

    def figures(self) -> list[Fraction]:
        count, work = Fraction(len(self.bursts)), total(burst for _, burst in self.bursts)
        return [self.quantum, count, work / count, work, *(x * count for x in self.key.values())]

    def facts(self) -> dict[str, str]:
        return {"quantum": f"{short(self.quantum)} {q.unit_of('time', self.unit)}"}

    def table(self) -> list[list[str]]:
        return self.schedules["fcfs"].table("Process", "Burst")

    def timelines(self) -> list[Timeline]:
        return list(self.schedules.values())

    def stored(self) -> dict[str, Any]:
        jobs = [{"arrival": short(time), "burst": short(burst)} for time, burst in self.bursts]
        return {"quantum": short(self.quantum), "jobs": jobs}


def _questions() -> Iterator[q.Question]:
    wait = replace(q.WAIT, symbols="w wq wt awt", unlike=r"\bp\d+\b")
    turnaround = replace(
        q.DELAY,
        title="Mean turnaround",
        symbols="t tt tat att atat",
        phrases=r"turn.?around|delay",
        unlike=wait.unlike,
    )
    for case, (order, words) in _CASES.items():
        name = RULES[order][0]
        charted = replace(wait, paper=f"Gantt chart, {name}")
        yield charted.under(case, name, words, f"Find the mean wait under {name}.")
        yield turnaround.under(case, name, words, f"Find the mean turnaround time under {name}.")


class SchedulingLevel(Level):
    asked = q.lettered(*_questions())

    def drafts(self, draw: Draw, unit: str) -> Iterator[Scheduling]:
        """Whole times and no idling. SRTF interrupts twice, and round robin takes ten turns."""
        while True:
            bursts, quantum = [draw(6, 10), *(draw(1, 8) for _ in range(4))], draw(2, 4)
            arrivals = [0, *accumulate(draw(1, 3) for _ in range(4))]
            busy = all(a < done for a, done in zip(arrivals[1:], accumulate(bursts), strict=False))
            if busy and len(set(bursts)) == 5 and sum(ceil(b / quantum) for b in bursts) == 10:
                jobs = zip(map(Fraction, arrivals), map(Fraction, bursts), strict=True)
                problem = Scheduling(tuple(jobs), Fraction(quantum), unit)
                turns = sum(len(job.turns) for job in problem.schedules["srtf"].jobs)
                if turns == 7 and len(set(problem.key.values())) == len(problem.key):
                    yield problem

    def loaded(self, entry: Mapping[str, Any], unit: str) -> Scheduling:
        jobs = [(stored_number(j["arrival"]), stored_number(j["burst"])) for j in entry["jobs"]]
        check(bool(jobs) and all(burst for _, burst in jobs), "a job has no burst")
        check(jobs == sorted(jobs, key=lambda job: job[0]), "the jobs are out of order")
        check(bool(quantum := stored_number(entry["quantum"])), "the quantum is 0")
        return Scheduling(tuple(jobs), quantum, unit)

    def adopted(self, trace: Timeline, quantum: Fraction | None) -> Scheduling:
        check(trace.served, "it does not give each job's service time at one server")
        check(quantum is not None, "round robin needs --quantum")
        bursts = tuple((job.arrival, job.service) for job in trace.jobs)
        return Scheduling(bursts, quantum or Fraction(), trace.unit)


LEVEL = SchedulingLevel(
    name="scheduling",
    title="Scheduling a processor",
    wording="These processes share one processor. Draw the Gantt chart of each discipline. The "
    "quantum of round robin is {quantum}.",
    assumptions="\n\n".join(
        f"{name[0].upper()}{name[1:]}: {rule}." for name, rule in RULES.values()
    )
    + f"\n\n{TIES} Turnaround is completion minus arrival, and wait is turnaround minus burst.",
    lessons={
        "arrival-ignored": "You counted from time 0. A process waits only from its arrival.",
        "first-wait-only": "You counted only the wait before the first turn. A process that is "
        "interrupted waits again: its wait is its turnaround minus its burst.",
        "not-preempted": "You let each job run to its end. Here a shorter arrival interrupts it.",
    },
)
