"""The Pollaczek-Khinchine formula: from a distribution of service times, and then from moments."""

from __future__ import annotations

from fractions import Fraction
from functools import partial

from traceq.classroom.levels.calculation import Ask, ModelLevel, Steps, model_steps, own_step
from traceq.classroom.levels.level import Draw
from traceq.classroom.problems import questions as q

_WAIT_MISTAKES = {
    "squared-mean": "λ × E[S]² / (2 × (1 − ρ))",
    "variance-not-moment": "λ × (E[S²] − E[S]²) / (2 × (1 − ρ))",
    "exponential-service": "ρ × E[S] / (1 − ρ)",
    "residual-only": "λ × E[S²] / 2",
    "not-halved": "λ × E[S²] / (1 − ρ)",
    "delay-not-wait": "W",
}
_PRESENT = [
    Ask(q.SERVICE, "E[S]", {"unweighted": "(s1 + s2 + s3) / 3"}),
    Ask(
        q.SECOND_MOMENT, "E[S²]", {"squared-mean": "E[S]²", "variance-not-moment": "E[S²] − E[S]²"}
    ),
    Ask(q.UTILIZATION, "ρ", {"inverted": "1 / ρ"}),
    Ask(q.WAIT, "Wq", _WAIT_MISTAKES),
    Ask(q.DELAY, "W", {"wait-not-delay": "Wq", "service-not-delay": "E[S]"}),
    Ask(q.POPULATION, "L", {"queue-not-population": "Lq"}),
]
_NEW = "new", "new server", r"\b(?:new|replace\w*)\b(?: server)?"
_NEW_WAIT = q.WAIT.under(*_NEW, text="Find the mean wait Wq with the new server.")


def _worked(arrival_rate: float, deviation: float, **sizes: float) -> list[Steps]:
    given = [
        own_step(f"{size.title()} jobs' {what}", f"{letter}{n} = {sizes[f'{size}_{what}']:g}")
        for n, size in enumerate(("short", "medium", "long"), 1)
        for letter, what in (("s", "time"), ("p", "probability"))
    ]
    mean = own_step("Mean service time", "E[S] = p1 × s1 + p2 × s2 + p3 × s3", given)
    square = own_step("Second moment", "E[S²] = p1 × s1² + p2 × s2² + p3 × s3²", given)
    spread = own_step("Standard deviation", f"σ = {deviation:g}")
    new_square = own_step("Second moment", "E[S²] = σ² + E[S]²", [spread, mean])
    queue = partial(model_steps, "M/G/1", arrival_rate=arrival_rate, service_mean=mean.value)
    old = queue(service_second_moment=square.value)
    new = queue(service_second_moment=new_square.value)
    return [[*given, mean, square, *old], [*new[:3], spread, new_square, *new]]


def _draft(draw: Draw) -> list[Fraction | int] | None:
    """Whole times, probabilities in tenths, and a utilization of two decimals."""
    times, tenths = (draw(1, 2), draw(3, 5), draw(6, 12)), [draw(3, 7), draw(1, 4)]
    shares = [Fraction(n, 10) for n in (*tenths, 10 - sum(tenths))]
    mean = sum(time * share for time, share in zip(times, shares, strict=True))
    rate, deviation = Fraction(draw(2, 8), 20), Fraction(draw(2, 8), 2)
    suits = shares[2] > 0 and 0.5 <= rate * mean <= 0.85 and (100 * rate * mean).denominator == 1
    return [rate, *times, deviation, *shares] if suits else None


LEVEL = ModelLevel(
    name="mg1",
    title="The M/G/1 queue",
    wording="Jobs arrive at one server at a rate of {arrival_rate}. A job's service takes "
    "{short_time} with probability {short_probability}, {medium_time} with probability "
    "{medium_probability}, and {long_time} with probability {long_probability}.\n\nA new server is "
    "on offer. Its service times have the same mean, and a standard deviation of {deviation}.",
    assumptions="Arrivals are Poisson, service times are independent, and jobs are served first "
    "come, first served. Answer for the long run, and for the present server unless the new one is "
    "named.",
    given={
        "arrival_rate": "rate",
        **dict.fromkeys(("short_time", "medium_time", "long_time", "deviation"), "time"),
        **dict.fromkeys(("short_probability", "medium_probability", "long_probability"), "share"),
    },
    draft=_draft,
    systems={
        "From the distribution": _PRESENT,
        "The new server": [Ask(_NEW_WAIT, "Wq", _WAIT_MISTAKES)],
    },
    worked=_worked,
    besides=[q.QUEUE],
    lessons={
        "unweighted": "You averaged the values as if all counted equally. Multiply each by its own "
        "weight, and add them up.",
        "variance-not-moment": "You used the variance. The second moment is the variance plus the "
        "square of the mean.",
        "not-halved": "You left out the factor 1/2. An arrival finds the job in service half done, "
        "on average.",
    },
)
