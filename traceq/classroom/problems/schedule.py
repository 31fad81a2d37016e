"""The schedule of jobs whose arrivals and service times are known."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from traceq.classroom.problems.timeline import Job, Turn
from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError

MOST_TURNS = 5000
#: Each discipline's name, and its rule with what happens at a tie.
RULES = {
    Discipline.FCFS: ("FCFS", "first come, first served"),
    Discipline.SHORTEST_FIRST: (
        "SJF",
        "shortest job first, and a job that has started runs to its end",
    ),
    Discipline.SHORTEST_REMAINING: (
        "SRTF",
        "shortest remaining time first, where a new job interrupts the running one only if it "
        "needs strictly less than that one has left",
    ),
    Discipline.ROUND_ROBIN: (
        "round robin",
        "each job runs for at most one quantum and then goes to the back of the queue, behind any "
        "job that arrives at that very instant",
    ),
}
#: Those, and the disciplines that need each job's priority.
ALL_RULES = RULES | {
    Discipline.PRIORITY: (
        "priority",
        "the job with the lowest priority number goes first, and a job that has started runs to "
        "its end",
    ),
    Discipline.PREEMPTIVE_PRIORITY: (
        "preemptive priority",
        "the job with the lowest priority number goes first, and a new job interrupts a running "
        "one only if its number is strictly lower",
    ),
}
_INTERRUPTING = (Discipline.SHORTEST_REMAINING, Discipline.PREEMPTIVE_PRIORITY)
TIES = (
    "A job can be chosen at the instant it arrives. Any other tie goes to the job that arrived "
    "first, and then to the one listed first. Switching takes no time."
)


def scheduled(
    jobs: Sequence[Job], discipline: Discipline, quantum: Fraction | None = None, servers: int = 1
) -> tuple[Job, ...]:
    """The jobs, which are in order of arrival, with the turns that they get under `ALL_RULES`."""
    left = [job.service for job in jobs]
    if quantum and sum(left) / quantum > MOST_TURNS:
        raise TraceqError(f"--quantum gives over {MOST_TURNS:,} turns.", "Choose a longer one.")
    by_size = discipline in (Discipline.SHORTEST_FIRST, Discipline.SHORTEST_REMAINING)
    turns: list[list[Turn]] = [[] for _ in jobs]
    coming = deque(range(len(jobs)))
    ready: list[int] = []
    #: The jobs in service, each with the time at which its turn began.
    running: dict[int, Fraction] = {}
    now = jobs[0].arrival

    def urgency(job: int) -> tuple[Fraction, bool, int]:
        """The least goes first. At a tie, a running job keeps its server."""
        return left[job] if by_size else jobs[job].priority or Fraction(0), job not in running, job

    def end_turn(job: int) -> None:
        turns[job].append(Turn(running.pop(job), now))
        ready.extend([job] if left[job] else [])

    while coming or ready or running:
        while coming and jobs[coming[0]].arrival <= now:
            ready.append(coming.popleft())
        for job, began in list(running.items()):
            if not left[job] or now - began == quantum:
                end_turn(job)
        if discipline in _INTERRUPTING:
            beaten = sorted([*running, *ready], key=urgency)[servers:]
            for job in [each for each in running if each in beaten]:
                end_turn(job)
        if discipline not in (Discipline.FCFS, Discipline.ROUND_ROBIN):
            ready.sort(key=urgency)
        while ready and len(running) < servers:
            running[ready.pop(0)] = now
        events = [now + left[job] for job in running]
        events += [began + quantum for began in running.values()] if quantum else []
        events += [jobs[coming[0]].arrival] if coming else []
        step = min(events, default=now) - now
        for job in running:
            left[job] -= step
        now += step
    return tuple(
        replace(job, start=own[0].start, departure=own[-1].end, schedule=tuple(own))
        for job, own in zip(jobs, turns, strict=True)
    )
