"""The checks of the models' assumptions, as sentences and table rows."""

from __future__ import annotations

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.fit.result import Arrivals, Family
from traceq.show.text.words import Words

_BARE = ("scv", "shape", "sigma", "long_share")


def _ratios(arrivals: Arrivals, unit: str | None) -> str:
    scv, dispersion = (formatting.number(ratio, 3) for ratio in (arrivals.scv, arrivals.dispersion))
    interval = formatting.duration(arrivals.interval, unit, 2)
    return f"gaps have SCV {scv}, counts per {interval} dispersion {dispersion}"


def assumption_rows(result: Analysis) -> list[list[str]]:
    """Each assumption, what the trace says of it, and the evidence."""
    checks, unit = result.assumptions, result.unit
    if checks is None:
        return []
    rows = []
    if arrivals := checks.arrivals:
        answer = "unreliable" if result.unreliable else _yes(arrivals.poisson)
        rows.append(["Poisson arrivals", answer, _ratios(arrivals, unit)])
    if service := checks.service:
        evidence = f"rank correlation with the next job {service.correlation:+.2f}"
        rows.append(["independent service", _yes(service.independent), evidence])
        family = service.family
        answer = family.name if family.close else "none"
        rows.append(["service family", answer, _family(family, unit)])
    if seen := checks.population_seen:
        counts = [formatting.number(count) for count in vars(seen).values()]
        evidence = "{} by arrivals, {} by departures, {} over time".format(*counts)
        rows.append(["jobs seen (PASTA)", _apart(seen.by_arrivals, seen.over_time), evidence])
    if pair := checks.work_and_wait:
        work, wait = (formatting.duration(time, unit) for time in (pair.work, pair.wait))
        rows.append(["wait = mean U(t)", _apart(pair.wait, pair.work), f"{wait} against {work}"])
    return [["assumption", "found", "evidence"], *rows] if rows else []


def _yes(holds: bool) -> str:
    return "yes" if holds else "no"


def _apart(value: float, reference: float) -> str:
    if value == reference:
        return "equal"
    return f"{formatting.percent(abs(value - reference) / max(value, reference))} apart"


def _family(family: Family, unit: str | None) -> str:
    if not family.close:
        return (
            f"{family.name} is nearest, and {formatting.percent(family.distance)} of the jobs off"
        )
    return ", ".join(
        f"{name.replace('_', ' ')} {formatting.duration(value, None if name in _BARE else unit, 3)}"
        for name, value in family.parameters.items()
    )


def comparison_rows(result: Analysis) -> list[list[str]]:
    """Quantiles of the delay and the spread of the population, measured and predicted."""
    checks = result.assumptions
    if checks is None:
        return []
    rows = [
        [
            f"{Words.of(result.input).delay} {name}",
            *(formatting.duration(time, result.unit) for time in vars(pair).values()),
        ]
        for name, pair in (checks.delay_quantiles or {}).items()
    ]
    if population := checks.population:
        empty = (result.population.distribution[0], population.predicted[0])
        rows.append(["time empty", *map(formatting.percent, empty)])
        rows.append(
            ["population variance", *map(formatting.number, vars(population.variance).values())]
        )
    return [["", "measured", "model"], *rows] if rows else []


def sampling_sentence(result: Analysis) -> str:
    jobs = result.assumptions and result.assumptions.sampled
    return f"The assumptions are tested on {jobs:,} jobs from all over the trace." if jobs else ""
