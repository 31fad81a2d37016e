"""The Bernoulli queue with one server and room for two jobs: a Markov chain of three states."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Any

from traceq.classroom.levels.calculation import (
    Ask,
    ModelLevel,
    Steps,
    model_steps,
    own_step,
    symbol_of,
)
from traceq.classroom.levels.level import Draw
from traceq.classroom.problems import questions as q


def _chance(name: str, title: str, event: str, symbols: str, phrases: str) -> q.Question:
    text = f"Find the probability {event}."
    return q.Question(name, title, "share", text=text, symbols=symbols, phrases=phrases)


_ARRIVAL = _chance(
    "arrival",
    "Arrival probability",
    "pA that a job arrives in a frame",
    "pa",
    rf"arrival {q.CHANCE}|{q.CHANCE}.{{0,20}}arriv",
)
_FINISH = _chance(
    "finish",
    "Service probability",
    "pS that a busy server finishes in a frame",
    "ps pd",
    rf"service {q.CHANCE}|{q.CHANCE}.{{0,30}}(?:service|finish|depart|complet)",
)
_UP = _chance(
    "up",
    "Probability of going up",
    "of going up from one job to two in a frame",
    "up p12 pup",
    r"\bup\b|increas|one (?:job )?more",
)
_DOWN = _chance(
    "down",
    "Probability of going down",
    "of going down from one job to none in a frame",
    "down p10 pdown",
    r"\bdown\b|decreas|one (?:job )?fewer",
)
_LATER = replace(
    q.EMPTY.under(
        "later", "after two frames", r"(?:after )?(?:two|2) (?:frames|steps)|(?<=0)\(2\)"
    ),
    text="The system starts empty. Find the probability that it is empty after two frames.",
)
_EMPTY = replace(q.EMPTY, text="Find the long-run probability P0 that the system is empty.")
_JOBS = replace(q.POPULATION, text="Find the long-run mean number L of jobs in the system.")
_ASKS = [
    Ask(_ARRIVAL, "pA", {"frame-ignored": "λ"}),
    Ask(_FINISH, "pS", {"frame-ignored": "1 / E[S]", "inverted": "1 / pS"}),
    Ask(_UP, "up", {"one-event-only": "pA"}),
    Ask(_DOWN, "down", {"one-event-only": "pS"}),
    Ask(_LATER, "π0(2)", {"one-path-only": "(1 − pA)²", "steady-not-transient": "π0"}),
    Ask(_EMPTY, "π0", {"unlimited-room": "1 − ρ", "complement": "1 − π0"}),
    Ask(_JOBS, "L", {"queue-not-population": "Lq", "unlimited-room": "ρ × (1 − pA) / (1 − ρ)"}),
]


def _worked(service_time: float, **queue: Any) -> list[Steps]:
    steps = model_steps("Geo/Geo/1/2", service_mean=service_time, **queue)
    # Both are shorter by hand than the model's ways, which suit a chain of any size.
    later = own_step("Chance of n = 0 after two frames", "π0(2) = (1 − pA)² + pA × down", steps)
    mean = own_step("Mean population", "L = π1 + 2 × π2", steps)
    # With jobs lost, ρ is not the server's utilization, so it stays out of what is shown.
    rest = [step for step in steps if symbol_of(step) != "ρ"]
    return [[*rest[:7], later, *rest[7:12], mean, *steps]]


def _draft(draw: Draw) -> list[Fraction] | None:
    """Probabilities of at most two decimals, and a frame that is not 1."""
    frame, arrive = Fraction((1, 2, 5, 20, 40, 50)[draw(0, 5)], 10), Fraction(draw(10, 45), 100)
    finish = Fraction((20, 25, 40, 50)[draw(0, 3)], 100)
    suits = 0.4 <= arrive / finish <= 0.9 and (1000 * arrive / frame).denominator == 1
    return [arrive / frame, frame / finish, frame] if suits else None


LEVEL = ModelLevel(
    name="bernoulli",
    title="The Bernoulli queue",
    wording="Jobs arrive at one server at a rate of {arrival_rate}, and the mean service time is "
    "{service_time}. Model this as a Bernoulli queue with frames of {frame}.",
    assumptions="There is room for two jobs, counting the one in service. In each frame, first a "
    "busy server may finish its job, and then, independently, one job may arrive. It is lost if "
    "the system is still full. The state is the number of jobs at the end of a frame.",
    given={"arrival_rate": "rate", "service_time": "time", "frame": "time"},
    draft=_draft,
    systems={"The Markov chain": _ASKS},
    worked=_worked,
    besides=[q.UTILIZATION, q.QUEUE, q.SERVICE],
    lessons={
        "frame-ignored": "That is a rate. Multiply it by the frame's length to get a probability.",
        "one-event-only": "That is the probability of one event alone. The number of jobs changes "
        "only if the other event does not happen in the same frame.",
        "one-path-only": "You counted only the path on which nothing arrives. A job may also "
        "arrive in the first frame and leave in the second.",
        "steady-not-transient": "That is the long-run probability. Follow the chain frame by frame "
        "from the empty state.",
        "unlimited-room": "That formula holds where the room is unlimited. Solve the balance "
        "equations of the three states.",
    },
)
