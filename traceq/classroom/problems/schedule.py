"""One server's schedule for jobs whose arrivals and service times are known."""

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
TIES = (
    "A job can be chosen at the instant it arrives. Any other tie goes to the job that arrived "
    "first, and then to the one listed first. Switching takes no time."
)


def scheduled(
    jobs: Sequence[Job], discipline: Discipline, quantum: Fraction | None = None
) -> tuple[Job, ...]:
    """The jobs, which are in order of arrival, with the turns that they get under `RULES`."""
    left, now = [job.service for job in jobs], jobs[0].arrival
    coming, ready = deque(range(len(jobs))), list[int]()
    turns: list[list[Turn]] = [[] for _ in jobs]
    by_size = discipline in (Discipline.SHORTEST_FIRST, Discipline.SHORTEST_REMAINING)
    if quantum and sum(left) / quantum > MOST_TURNS:
        raise TraceqError(f"--quantum gives over {MOST_TURNS:,} turns.", "Choose a longer one.")
    unfinished: list[int] = []
    while coming or ready or unfinished:
        now = now if ready or unfinished else max(now, jobs[coming[0]].arrival)
        while coming and jobs[coming[0]].arrival <= now:
            ready.append(coming.popleft())
        ready += unfinished
        ready.remove(job := min(ready, key=lambda n: (left[n], n)) if by_size else ready[0])
        length = min(left[job], quantum or left[job])
        if coming and discipline == Discipline.SHORTEST_REMAINING:
            length = min(length, jobs[coming[0]].arrival - now)
        goes_on = not quantum and turns[job] and turns[job][-1].end == now
        turns[job].append(Turn(turns[job].pop().start if goes_on else now, now + length))
        now, left[job] = now + length, left[job] - length
        unfinished = [job] if left[job] else []
    return tuple(
        replace(job, start=own[0].start, departure=own[-1].end, schedule=tuple(own))
        for job, own in zip(jobs, turns, strict=True)
    )
