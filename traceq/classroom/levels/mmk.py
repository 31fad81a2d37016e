"""Three servers with one queue, the same with a finite room, and one server as fast as all."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, ClassVar

from traceq.classroom.levels.level import Draw, Level
from traceq.classroom.problems import questions as q
from traceq.classroom.problems.calculation import Calculation, Formulas, Givens, Part, model_steps
from traceq.core.discipline import Discipline


class MMK(Calculation):
    GIVEN: ClassVar[Givens] = {"arrival_rate": "rate", "service_rate": "rate"}
    MISTAKES: ClassVar[Formulas] = {
        "utilization": {"load-not-utilization": "a", "inverted": "1 / ρ"},
        "empty": {
            "one-server-formula": "1 − ρ",
            "no-waiting-room": "1 / (1 + a + a² / 2 + a^3 / 6)",
        },
        "waiting": {
            "one-server-formula": "ρ",
            "exactly-full": "C × (1 − ρ)",
            "complement": "1 − C",
        },
        "wait": {"delay-not-wait": "W", "one-server-formula": "ρ × E[S] / (1 − ρ)"},
        "queue": {"population-not-queue": "L", "one-server-formula": "ρ² / (1 − ρ)"},
        "delay": {"wait-not-delay": "Wq", "service-not-delay": "E[S]"},
        "blocking": {"no-waiting-room": "w3 / (1 + w1 + w2 + w3)", "complement": "1 − π5"},
        "fast_delay": {"wait-not-delay": "Wq", "service-not-delay": "E[S]"},
    }

    def worked(self, **givens: Any) -> list[Part]:
        answers = {"utilization": "ρ", "empty": "π0", "waiting": "C"}
        answers |= {"wait": "Wq", "queue": "Lq", "delay": "W"}
        # The means are those of FCFS, and the models then spend no time on percentiles.
        givens["discipline"] = Discipline.LCFS
        fast = givens | {"service_rate": 3 * givens["service_rate"]}
        return [
            Part("Three servers: M/M/3", model_steps("M/M/3", **givens), answers),
            Part("Room for five: M/M/3/5", model_steps("M/M/3/5", **givens), {"blocking": "π5"}),
            Part("One fast server: M/M/1", model_steps("M/M/1", **fast), {"fast_delay": "W"}),
        ]


def _drafts(draw: Draw, unit: str) -> Iterator[MMK]:
    """Rates and a utilization of at most two decimals."""
    while True:
        service, load = Fraction(draw(1, 20), 2), Fraction(draw(25, 43), 50)
        if (30 * service * load).denominator == 1:
            yield MMK.of(unit, 3 * service * load, service)


LEVEL = Level(
    "mmk",
    "The M/M/k queue",
    q.lettered(
        replace(q.UTILIZATION, text="Find the utilization ρ of each server."),
        q.EMPTY,
        q.Question(
            "waiting", "Probability of waiting", "share",
            text="Find the probability C that an arriving job has to wait.",
            symbols="c pw pq pwait pqueue pc",
            unlike=r"\bnot?\b|n['’]t\b|without|immediate|at once",
            phrases=rf"{q.CHANCE}.{{0,40}}(?:wait|queu|delay|busy)|erlang.?c|wait\w* {q.CHANCE}",
        ),
        q.WAIT,
        q.QUEUE,
        q.DELAY,
        q.Question(
            "blocking", "Blocking probability", "share",
            text="Suppose that there is room for only five jobs, counting those in service. Find "
            "the probability that an arriving job is turned away.",
            symbols="pb pk p5 π5 pi5 pfull",
            unlike=r"\bnot?\b|n['’]t\b|admit|accept|enter|served",
            method=r"block|turned away|\blos[st]|reject",
        ),
        replace(
            q.DELAY.under("fast", "one fast server", r"(?:one )?fast\w*(?: server)?|\bm/?m/?1\b"),
            text="Suppose instead that one fast server, with three times the service rate, "
            "replaces the three. Find the mean delay W.",
        ),
        besides=[q.POPULATION, q.SERVICE],
    ),
    "Jobs arrive at a rate of {arrival_rate}. Each of three servers can complete {service_rate}.",
    "Arrivals are Poisson and service times are exponential. The three servers share one queue, "
    "first come, first served, with unlimited room unless a question says otherwise. Answer for "
    "the long run.",
    _drafts,
    MMK.loaded,
    {
        "load-not-utilization": "That is the offered load λ/μ. Divide it by the number of servers.",
        "one-server-formula": "That formula holds for one server. With several, start from the "
        "probability of an empty system and Erlang's C formula.",
        "no-waiting-room": "You left out the states in which jobs are waiting. They belong in the "
        "sum that makes the probabilities add up to 1.",
        "exactly-full": "That is the probability of exactly as many jobs as servers. An arrival "
        "also waits if it finds more.",
    },
)  # fmt: skip
