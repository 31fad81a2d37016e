"""Three servers with one queue, the same with a finite room, and one server as fast as all."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import partial

from traceq.classroom.levels.calculation import Ask, ModelLevel, Steps, model_steps
from traceq.classroom.levels.level import Draw
from traceq.classroom.problems import questions as q
from traceq.core.discipline import Discipline

_UTILIZATION = replace(q.UTILIZATION, text="Find the utilization ρ of each server.")
_WAITING = q.Question(
    "waiting",
    "Probability of waiting",
    "share",
    text="Find the probability C that an arriving job has to wait.",
    symbols="c pw pq pwait pqueue pc",
    unlike=r"\bnot?\b|n['’]t\b|without|immediate|at once",
    phrases=rf"{q.CHANCE}.{{0,40}}(?:wait|queu|delay|busy)|erlang.?c|wait\w* {q.CHANCE}",
)
_BLOCKING = q.Question(
    "blocking",
    "Blocking probability",
    "share",
    text="Suppose that there is room for only five jobs, counting those in service. Find the "
    "probability that an arriving job is turned away.",
    symbols="pb pk p5 π5 pi5 pfull",
    unlike=r"\bnot?\b|n['’]t\b|admit|accept|enter|served",
    method=r"block|turned away|\blos[st]|reject",
)
_FAST = "fast", "one fast server", r"(?:one )?fast\w*(?: server)?|\bm/?m/?1\b"
_FAST_DELAY = q.DELAY.under(
    *_FAST,
    text="Suppose instead that one fast server, with three times the service rate, replaces the "
    "three. Find the mean delay W.",
)
_ONE_SERVER, _NO_ROOM = "one-server-formula", "no-waiting-room"
_DELAY_MISTAKES = {"wait-not-delay": "Wq", "service-not-delay": "E[S]"}
_SYSTEMS = {
    "Three servers: M/M/3": [
        Ask(_UTILIZATION, "ρ", {"load-not-utilization": "a", "inverted": "1 / ρ"}),
        Ask(q.EMPTY, "π0", {_ONE_SERVER: "1 − ρ", _NO_ROOM: "1 / (1 + a + a² / 2 + a^3 / 6)"}),
        Ask(
            _WAITING, "C", {_ONE_SERVER: "ρ", "exactly-full": "C × (1 − ρ)", "complement": "1 − C"}
        ),
        Ask(q.WAIT, "Wq", {"delay-not-wait": "W", _ONE_SERVER: "ρ × E[S] / (1 − ρ)"}),
        Ask(q.QUEUE, "Lq", {"population-not-queue": "L", _ONE_SERVER: "ρ² / (1 − ρ)"}),
        Ask(q.DELAY, "W", _DELAY_MISTAKES),
    ],
    "Room for five: M/M/3/5": [
        Ask(_BLOCKING, "π5", {_NO_ROOM: "w3 / (1 + w1 + w2 + w3)", "complement": "1 − π5"})
    ],
    "One fast server: M/M/1": [Ask(_FAST_DELAY, "W", _DELAY_MISTAKES)],
}


def _worked(arrival_rate: float, service_rate: float) -> list[Steps]:
    # The means are those of FCFS, and the models then spend no time on percentiles.
    queue = partial(model_steps, arrival_rate=arrival_rate, discipline=Discipline.LCFS)
    rates = {"M/M/3": service_rate, "M/M/3/5": service_rate, "M/M/1": 3 * service_rate}
    return [queue(kendall, service_rate=rate) for kendall, rate in rates.items()]


def _draft(draw: Draw) -> list[Fraction] | None:
    """Rates and a utilization of at most two decimals."""
    service, load = Fraction(draw(1, 20), 2), Fraction(draw(25, 43), 50)
    return [3 * service * load, service] if (30 * service * load).denominator == 1 else None


LEVEL = ModelLevel(
    name="mmk",
    title="The M/M/k queue",
    wording="Jobs arrive at a rate of {arrival_rate}. Each of three servers can complete "
    "{service_rate}.",
    assumptions="Arrivals are Poisson and service times are exponential. The three servers share "
    "one queue, first come, first served, with unlimited room unless a question says otherwise. "
    "Answer for the long run.",
    given={"arrival_rate": "rate", "service_rate": "rate"},
    draft=_draft,
    systems=_SYSTEMS,
    worked=_worked,
    besides=[q.POPULATION, q.SERVICE],
    lessons={
        "load-not-utilization": "That is the offered load λ/μ. Divide it by the number of servers.",
        "one-server-formula": "That formula holds for one server. With several, start from the "
        "probability of an empty system and Erlang's C formula.",
        "no-waiting-room": "You left out the states in which jobs are waiting. They belong in the "
        "sum that makes the probabilities add up to 1.",
        "exactly-full": "That is the probability of exactly as many jobs as servers. An arrival "
        "also waits if it finds more.",
    },
)
