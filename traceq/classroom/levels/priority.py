"""Two classes under non-preemptive priority, and the conservation law."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from traceq.classroom.levels.calculation import Ask, ModelLevel, Steps, model_steps, own_step
from traceq.classroom.levels.level import Draw
from traceq.classroom.problems import questions as q

_HIGH = "high", "high priority", r"\bhigh\w*(?:.priority)?|(?<=[a-z]) ?1\b"
_LOW = "low", "low priority", r"\blow\w*(?:.priority)?|(?<=[a-z]) ?2\b"
_FCFS = "fcfs", "without priority", r"fcfs|fifo|first.come|(?:without|no) priorit\w+"
_WEIGHTED = r"conserv.*|weighted.*|σ.*|\bsum\b.*|(?:ρ|rho)\w? ?[×*·]? ?w.*"
_ASKS = [
    Ask(
        replace(q.UTILIZATION, text="Find the server's utilization ρ, from both classes together."),
        "ρ",
        {"one-class-only": "ρ1"},
    ),
    Ask(
        q.Question(
            "residual",
            "Mean residual service",
            "time",
            text="Find the mean residual service W0: the time until the server is free, averaged "
            "over all arrivals, with 0 for those that find it idle.",
            symbols="w0 r er",
            method="residual",
        ),
        "W0",
        {
            "squared-mean": "(λ1 × E[S1]² + λ2 × E[S2]²) / 2",
            "not-halved": "2 × W0",
            "one-class-only": "λ1 × E[S1²] / 2",
        },
    ),
    Ask(
        q.WAIT.under(*_HIGH, text="Find the mean wait Wq1 of the high-priority jobs."),
        "Wq1",
        {
            "preempted": "λ1 × E[S1²] / (2 × (1 − ρ1))",
            "priority-ignored": "Wq",
            "residual-only": "W0",
            "delay-not-wait": "W1",
        },
    ),
    Ask(
        q.WAIT.under(*_LOW, text="Find the mean wait Wq2 of the low-priority jobs."),
        "Wq2",
        {"priority-ignored": "Wq", "residual-only": "W0", "delay-not-wait": "W2"},
    ),
    Ask(
        q.DELAY.under(*_LOW, text="Find the low-priority jobs' mean delay W2: wait plus service."),
        "W2",
        {"wait-not-delay": "Wq2"},
    ),
    Ask(
        q.WAIT.under(
            *_FCFS, "Find the mean wait Wq without priority, with all jobs served as they arrive."
        ),
        "Wq",
        {"residual-only": "W0", "unweighted": "(Wq1 + Wq2) / 2"},
    ),
    Ask(
        replace(
            q.WAIT.under("weighted", "weighted by utilization", _WEIGHTED),
            text="Check the conservation law: with priority, work out ρ1 × Wq1 + ρ2 × Wq2, where "
            "ρ1 and ρ2 are the classes' utilizations. Compare it with ρ × Wq without priority.",
            from_own_answers=True,
        ),
        "Σ ρk Wqk",
        {"priority-ignored": "Wq", "unweighted": "Wq1 + Wq2"},
    ),
]


def _worked(high_rate: float, high_time: float, low_rate: float, low_time: float) -> list[Steps]:
    classes = ("the high class", high_rate, high_time, 0), ("the low class", low_rate, low_time, 1)
    *steps, weighted, same = model_steps("M/G/1", priority=classes)
    fcfs = own_step("Mean wait without priority", "Wq = W0 / (1 − ρ)", steps)
    return [[*steps, fcfs, same, weighted]]


def _draft(draw: Draw) -> list[Fraction | int] | None:
    """Whole times, and rates and utilizations of two decimals."""
    high, low = Fraction(draw(5, 30), 100), Fraction(draw(4, 20), 100)
    short, long = draw(1, 3), draw(3, 6)
    loads = high * short, low * long
    suits = short < long and min(loads) >= 0.2 and 100 * sum(loads) in (50, 60, 70, 75, 80)
    return [high, short, low, long] if suits else None


LEVEL = ModelLevel(
    name="priority",
    title="Priority queues",
    wording="One server takes two classes of jobs. High-priority jobs arrive at a rate of "
    "{high_rate} and each needs {high_time}. Low-priority jobs arrive at a rate of {low_rate} and "
    "need {low_time} on average.",
    assumptions="Arrivals are Poisson. Service times are constant in the high class and "
    "exponential in the low one. A free server takes a high-priority job if one is waiting, but "
    "never interrupts a job. Answer for the long run.",
    given={"high_rate": "rate", "high_time": "time", "low_rate": "rate", "low_time": "time"},
    draft=_draft,
    systems={"Two classes": _ASKS},
    worked=_worked,
    besides=[q.DELAY.under(*_HIGH), q.SECOND_MOMENT, q.SERVICE],
    lessons={
        "one-class-only": "You counted one class only. The server works for both.",
        "priority-ignored": "That is the mean wait without priority. With it, a high-priority job "
        "passes the low ones, and the law weights each class's wait by its utilization.",
    },
)
