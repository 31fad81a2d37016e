"""The Bernoulli queue with one server and room for two jobs: a Markov chain of three states."""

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
    symbol_of,
)

_LATER = r"(?:after )?(?:two|2) (?:frames|steps)|(?<=0)\(2\)"


class Bernoulli(Calculation):
    GIVEN: ClassVar[Givens] = {"arrival_rate": "rate", "service_time": "time", "frame": "time"}
    MISTAKES: ClassVar[Formulas] = {
        "arrival": {"frame-ignored": "λ"},
        "finish": {"frame-ignored": "1 / E[S]", "inverted": "1 / pS"},
        "up": {"one-event-only": "pA"},
        "down": {"one-event-only": "pS"},
        "later_empty": {"one-path-only": "(1 − pA)²", "steady-not-transient": "π0"},
        "empty": {"unlimited-room": "1 − ρ", "complement": "1 − π0"},
        "population": {"queue-not-population": "Lq", "unlimited-room": "ρ × (1 − pA) / (1 − ρ)"},
    }

    def worked(self, **givens: Any) -> list[Part]:
        queue = {"service_mean": givens.pop("service_time"), **givens}
        steps = model_steps("Geo/Geo/1/2", **queue)
        # Both are shorter by hand than the model's ways, which suit a chain of any size.
        later = own_step("Chance of n = 0 after two frames", "π0(2) = (1 − pA)² + pA × down", steps)
        mean = own_step("Mean population", "L = π1 + 2 × π2", steps)
        answers = {"arrival": "pA", "finish": "pS", "up": "up", "down": "down"}
        answers |= {"later_empty": "π0(2)", "empty": "π0", "population": "L"}
        # With jobs lost, ρ is not the server's utilization, so it stays out of what is shown.
        rest = [step for step in steps if symbol_of(step) != "ρ"]
        return [Part("The Markov chain", [*rest[:7], later, *rest[7:12], mean, *steps], answers)]


def _drafts(draw: Draw, unit: str) -> Iterator[Bernoulli]:
    """Probabilities of at most two decimals, and a frame that is not 1."""
    while True:
        frame, arrive = Fraction((1, 2, 5, 20, 40, 50)[draw(0, 5)], 10), Fraction(draw(10, 45), 100)
        finish = Fraction((20, 25, 40, 50)[draw(0, 3)], 100)
        if 0.4 <= arrive / finish <= 0.9 and (1000 * arrive / frame).denominator == 1:
            yield Bernoulli.of(unit, arrive / frame, frame / finish, frame)


def _chance(name: str, title: str, event: str, symbols: str, phrases: str) -> q.Question:
    text = f"Find the probability {event}."
    return q.Question(name, title, "share", text=text, symbols=symbols, phrases=phrases)


LEVEL = Level(
    "bernoulli",
    "The Bernoulli queue",
    q.lettered(
        _chance(
            "arrival", "Arrival probability", "pA that a job arrives in a frame",
            "pa", rf"arrival {q.CHANCE}|{q.CHANCE}.{{0,20}}arriv",
        ),
        _chance(
            "finish", "Service probability", "pS that a busy server finishes in a frame",
            "ps pd", rf"service {q.CHANCE}|{q.CHANCE}.{{0,30}}(?:service|finish|depart|complet)",
        ),
        _chance(
            "up", "Probability of going up", "of going up from one job to two in a frame",
            "up p12 pup", r"\bup\b|increas|one (?:job )?more",
        ),
        _chance(
            "down", "Probability of going down", "of going down from one job to none in a frame",
            "down p10 pdown", r"\bdown\b|decreas|one (?:job )?fewer",
        ),
        replace(
            q.EMPTY.under("later", "after two frames", _LATER),
            text="The system starts empty. Find the probability that it is empty after two frames.",
        ),
        replace(q.EMPTY, text="Find the long-run probability P0 that the system is empty."),
        replace(q.POPULATION, text="Find the long-run mean number L of jobs in the system."),
        besides=[q.UTILIZATION, q.QUEUE, q.SERVICE],
    ),
    "Jobs arrive at one server at a rate of {arrival_rate}, and the mean service time is "
    "{service_time}. Model this as a Bernoulli queue with frames of {frame}.",
    "There is room for two jobs, counting the one in service. In each frame, first a busy server "
    "may finish its job, and then, independently, one job may arrive. It is lost if the system is "
    "still full. The state is the number of jobs at the end of a frame.",
    _drafts,
    Bernoulli.loaded,
    {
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
)  # fmt: skip
