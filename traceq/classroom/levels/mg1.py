"""The Pollaczek-Khinchine formula: from a distribution of service times, and then from moments."""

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

_WAIT_MISTAKES = {
    "squared-mean": "λ × E[S]² / (2 × (1 − ρ))",
    "variance-not-moment": "λ × (E[S²] − E[S]²) / (2 × (1 − ρ))",
    "exponential-service": "ρ × E[S] / (1 − ρ)",
    "residual-only": "λ × E[S²] / 2",
    "not-halved": "λ × E[S²] / (1 − ρ)",
    "delay-not-wait": "W",
}


class MG1(Calculation):
    GIVEN: ClassVar[Givens] = {
        "arrival_rate": "rate",
        **dict.fromkeys(("short_time", "medium_time", "long_time", "deviation"), "time"),
        **dict.fromkeys(("short_probability", "medium_probability", "long_probability"), "share"),
    }
    MISTAKES: ClassVar[Formulas] = {
        "service": {"unweighted": "(s1 + s2 + s3) / 3"},
        "second_moment": {"squared-mean": "E[S]²", "variance-not-moment": "E[S²] − E[S]²"},
        "utilization": {"inverted": "1 / ρ"},
        "wait": _WAIT_MISTAKES,
        "delay": {"wait-not-delay": "Wq", "service-not-delay": "E[S]"},
        "population": {"queue-not-population": "Lq"},
        "new_wait": _WAIT_MISTAKES,
    }

    def worked(self, **givens: Any) -> list[Part]:
        rate, deviation = givens["arrival_rate"], givens["deviation"]
        sizes = enumerate(("short", "medium", "long"), 1)
        given = [
            own_step(f"{size.title()} jobs' {what}", f"{letter}{n} = {givens[f'{size}_{what}']:g}")
            for n, size in sizes
            for letter, what in (("s", "time"), ("p", "probability"))
        ]
        mean = own_step("Mean service time", "E[S] = p1 × s1 + p2 × s2 + p3 × s3", given)
        square = own_step("Second moment", "E[S²] = p1 × s1² + p2 × s2² + p3 × s3²", given)
        spread = [own_step("Standard deviation", f"σ = {deviation:g}"), mean]
        new = own_step("Second moment", "E[S²] = σ² + E[S]²", spread)
        old_steps, new_steps = (
            model_steps(
                "M/G/1", arrival_rate=rate, service_mean=mean.value, service_second_moment=x
            )
            for x in (square.value, new.value)
        )
        answers = {"service": "E[S]", "second_moment": "E[S²]", "utilization": "ρ"}
        answers |= {"wait": "Wq", "delay": "W", "population": "L"}
        return [
            Part("From the distribution", [*given, mean, square, *old_steps], answers),
            Part(
                "The new server", [*new_steps[:3], spread[0], new, *new_steps], {"new_wait": "Wq"}
            ),
        ]


def _drafts(draw: Draw, unit: str) -> Iterator[MG1]:
    """Whole times, probabilities in tenths, and a utilization of two decimals."""
    while True:
        times, tenths = (draw(1, 2), draw(3, 5), draw(6, 12)), [draw(3, 7), draw(1, 4)]
        shares = [Fraction(n, 10) for n in (*tenths, 10 - sum(tenths))]
        mean = sum(time * share for time, share in zip(times, shares, strict=True))
        rate, deviation = Fraction(draw(2, 8), 20), Fraction(draw(2, 8), 2)
        if shares[2] > 0 and 0.5 <= rate * mean <= 0.85 and (100 * rate * mean).denominator == 1:
            yield MG1.of(unit, rate, *times, deviation, *shares)


LEVEL = Level(
    "mg1",
    "The M/G/1 queue",
    q.lettered(
        q.SERVICE,
        q.SECOND_MOMENT,
        q.UTILIZATION,
        q.WAIT,
        q.DELAY,
        q.POPULATION,
        replace(
            q.WAIT.under("new", "new server", r"\b(?:new|replace\w*)\b(?: server)?"),
            text="Find the mean wait Wq with the new server.",
        ),
        besides=[q.QUEUE],
    ),
    "Jobs arrive at one server at a rate of {arrival_rate}. A job's service takes {short_time} "
    "with probability {short_probability}, {medium_time} with probability {medium_probability}, "
    "and {long_time} with probability {long_probability}.\n\nA new server is on offer. Its "
    "service times have the same mean, and a standard deviation of {deviation}.",
    "Arrivals are Poisson, service times are independent, and jobs are served first come, first "
    "served. Answer for the long run, and for the present server unless the new one is named.",
    _drafts,
    MG1.loaded,
    {
        "unweighted": "You averaged the values as if all counted equally. Multiply each by its own "
        "weight, and add them up.",
        "variance-not-moment": "You used the variance. The second moment is the variance plus the "
        "square of the mean.",
        "not-halved": "You left out the factor 1/2. An arrival finds the job in service half done, "
        "on average.",
    },
)
