"""The checks of the models' assumptions, as sentences and table rows."""

from __future__ import annotations

from traceq.analysis import Analysis
from traceq.core.formatting import duration, number, percent
from traceq.fit.families import Family
from traceq.show.text.layout import Rows
from traceq.show.text.words import Words

_BARE = ("scv", "shape", "sigma", "long_share")


def assumption_rows(result: Analysis) -> Rows:
    """Each assumption, what the trace says of it, and the evidence."""
    checks, words = result.assumptions, Words.of(result)
    if checks is None:
        return []
    rows = []
    if arrivals := checks.arrivals:
        answer = "unreliable" if result.observation.too_coarse else _yes(arrivals.poisson)
        gaps = f"gaps have SCV {number(arrivals.scv, 3)}"
        counts = f"counts per {words.time(arrivals.interval, 2)}"
        evidence = f"{gaps}, {counts} dispersion {number(arrivals.dispersion, 3)}"
        rows.append(["Poisson arrivals", answer, evidence])
    if service := checks.service:
        evidence = f"rank correlation with the next job {service.correlation:+.2f}"
        rows.append(["independent service", _yes(service.independent), evidence])
        family = service.family
        answer = family.name if family.close else "none"
        rows.append(["service family", answer, _family(family, result.unit)])
    if seen := checks.population_seen:
        means = map(number, vars(seen).values())
        evidence = "{} by arrivals, {} by departures, {} over time".format(*means)
        rows.append(["jobs seen (PASTA)", _apart(seen.by_arrivals, seen.over_time), evidence])
    if pair := checks.work_and_wait:
        evidence = f"{words.time(pair.wait)} against {words.time(pair.work)}"
        rows.append(["wait = mean U(t)", _apart(pair.wait, pair.work), evidence])
    return [["assumption", "found", "evidence"], *rows] if rows else []


def _yes(holds: bool) -> str:
    return "yes" if holds else "no"


def _apart(value: float, reference: float) -> str:
    if value == reference:
        return "equal"
    return f"{percent(abs(value - reference) / max(value, reference))} apart"


def _family(family: Family, unit: str | None) -> str:
    if not family.close:
        return f"{family.name} is nearest, and {percent(family.distance)} of the jobs off"
    return ", ".join(
        f"{name.replace('_', ' ')} {duration(value, None if name in _BARE else unit, 3)}"
        for name, value in family.parameters.items()
    )


def comparison_rows(result: Analysis) -> Rows:
    """Quantiles of the delay and the spread of the population, measured and predicted."""
    checks, words = result.assumptions, Words.of(result)
    if checks is None:
        return []
    rows = [
        [f"{words.delay} {name}", words.time(pair.measured), words.time(pair.predicted)]
        for name, pair in (checks.delay_quantiles or {}).items()
    ]
    if population := checks.population:
        empty = (result.population.distribution[0], population.predicted[0])
        rows.append(["time empty", *map(percent, empty)])
        rows.append(["population variance", *map(number, vars(population.variance).values())])
    return [["", "measured", "model"], *rows] if rows else []


def sampling_sentence(result: Analysis) -> str:
    jobs = result.assumptions and result.assumptions.sampled
    return f"The assumptions are tested on {jobs:,} jobs from all over the trace." if jobs else ""
