"""Two classes under non-preemptive priority, and the conservation law."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, ClassVar

from traceq.classroom.levels.level import Draw, Level
from traceq.classroom.problems import questions as q
from traceq.classroom.problems.calculation import (
    Calculation,
    Formulas,
    Givens,
    Part,
    model_steps,
    own_step,
)

_HIGH = "high", "high priority", r"\bhigh\w*(?:.priority)?|(?<=[a-z]) ?1\b"
_LOW = "low", "low priority", r"\blow\w*(?:.priority)?|(?<=[a-z]) ?2\b"


class Priority(Calculation):
    GIVEN: ClassVar[Givens] = {
        "high_rate": "rate",
        "high_time": "time",
        "low_rate": "rate",
        "low_time": "time",
    }
    MISTAKES: ClassVar[Formulas] = {
        "utilization": {"one-class-only": "ρ1"},
        "residual": {
            "squared-mean": "(λ1 × E[S1]² + λ2 × E[S2]²) / 2",
            "not-halved": "2 × W0",
            "one-class-only": "λ1 × E[S1²] / 2",
        },
        "high_wait": {
            "preempted": "λ1 × E[S1²] / (2 × (1 − ρ1))",
            "priority-ignored": "Wq",
            "residual-only": "W0",
            "delay-not-wait": "W1",
        },
        "low_wait": {"priority-ignored": "Wq", "residual-only": "W0", "delay-not-wait": "W2"},
        "low_delay": {"wait-not-delay": "Wq2"},
        "fcfs_wait": {"residual-only": "W0", "unweighted": "(Wq1 + Wq2) / 2"},
        "weighted_wait": {"priority-ignored": "Wq", "unweighted": "Wq1 + Wq2"},
    }

    def worked(self, **givens: Any) -> list[Part]:
        high = "the high class", givens["high_rate"], givens["high_time"], 0
        low = "the low class", givens["low_rate"], givens["low_time"], 1
        *steps, weighted, same = model_steps("M/G/1", priority=(high, low))
        fcfs = own_step("Mean wait without priority", "Wq = W0 / (1 − ρ)", steps)
        answers = {"utilization": "ρ", "residual": "W0", "high_wait": "Wq1", "low_wait": "Wq2"}
        answers |= {"low_delay": "W2", "fcfs_wait": "Wq", "weighted_wait": "Σ ρk Wqk"}
        return [Part("Two classes", [*steps, fcfs, same, weighted], answers)]


def _drafts(draw: Draw, unit: str) -> Iterator[Priority]:
    """Whole times, and rates and utilizations of two decimals."""
    while True:
        high, low = Fraction(draw(5, 30), 100), Fraction(draw(4, 20), 100)
        short, long = draw(1, 3), draw(3, 6)
        loads = high * short, low * long
        if short < long and min(loads) >= 0.2 and 100 * sum(loads) in (50, 60, 70, 75, 80):
            yield Priority.of(unit, high, short, low, long)


LEVEL = Level(
    "priority",
    "Priority queues",
    q.lettered(
        replace(q.UTILIZATION, text="Find the server's utilization ρ, from both classes together."),
        q.Question(
            "residual", "Mean residual service", "time",
            text="Find the mean residual service W0: the time until the server is free, averaged "
            "over all arrivals, with 0 for those that find it idle.",
            symbols="w0 r er",
            method="residual",
        ),
        q.WAIT.under(*_HIGH, text="Find the mean wait Wq1 of the high-priority jobs."),
        q.WAIT.under(*_LOW, text="Find the mean wait Wq2 of the low-priority jobs."),
        q.DELAY.under(*_LOW, text="Find the low-priority jobs' mean delay W2: wait plus service."),
        q.WAIT.under(
            "fcfs", "without priority", r"fcfs|fifo|first.come|(?:without|no) priorit\w+",
            text="Find the mean wait Wq without priority, with all jobs served as they arrive.",
        ),
        replace(
            q.WAIT.under(
                "weighted", "weighted by utilization",
                r"conserv.*|weighted.*|σ.*|\bsum\b.*|(?:ρ|rho)\w? ?[×*·]? ?w.*",
            ),
            text="Check the conservation law: with priority, work out ρ1 × Wq1 + ρ2 × Wq2, where "
            "ρ1 and ρ2 are the classes' utilizations. Compare it with ρ × Wq without priority.",
            from_own_answers=True,
        ),
        besides=[q.DELAY.under(*_HIGH), q.SECOND_MOMENT, q.SERVICE],
    ),
    "One server takes two classes of jobs. High-priority jobs arrive at a rate of {high_rate} and "
    "each needs {high_time}. Low-priority jobs arrive at a rate of {low_rate} and need {low_time} "
    "on average.",
    "Arrivals are Poisson. Service times are constant in the high class and exponential in the low "
    "one. A free server takes a high-priority job if one is waiting, but never interrupts a job. "
    "Answer for the long run.",
    _drafts,
    Priority.loaded,
    {
        "one-class-only": "You counted one class only. The server works for both.",
        "priority-ignored": "That is the mean wait without priority. With it, a high-priority job "
        "passes the low ones, and the law weights each class's wait by its utilization.",
    },
)  # fmt: skip
