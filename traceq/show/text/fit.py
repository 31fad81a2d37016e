"""The models beside the measurements, as sentences and table rows for the terminal and for pages.

A table's first row is its header. What does not apply is an empty string or list.
"""

from __future__ import annotations

import math

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.core.discipline import Discipline
from traceq.core.errors import printable
from traceq.fit import curves
from traceq.fit.result import Fit
from traceq.fit.verdict import NEGLIGIBLE, offered_load
from traceq.measure.interval import FEWEST_JOBS
from traceq.show.text.assumptions import (
    arrivals_sentence,
    assumption_rows,
    comparison_rows,
    sampling_sentence,
)
from traceq.show.text.sentences import model_name

#: The parts of the gap, as a table or a picture labels them.
PARTS = {
    "mechanism": "the system is not that queue",
    "service_order": "order of service times",
    "bursts": "bursts in arrivals",
    "rate_changes": "changes in the arrival rate",
    "chance": "chance",
}

# What each part means when it lengthens the waits, and when it shortens them.
_CAUSES = {
    "mechanism": (
        "the system itself: these same jobs would wait less in that queue",
        "the system itself: these same jobs would wait longer in that queue",
    ),
    "service_order": (
        "long service times that come together, or when the system is busy",
        "service times that alternate, or are shorter when the system is busy",
    ),
    "bursts": ("bursts in arrivals", "arrivals that are more regular than Poisson"),
    "rate_changes": ("changes in the arrival rate", "an arrival rate that is held steady"),
    "chance": ("chance, and the formula's own error", "chance, and the formula's own error"),
}


def fit_text(result: Analysis, verbose: bool = False) -> str:
    tables = [model_rows(result, verbose), class_rows(result)]
    models, classes = (formatting.table(rows, "<>") if rows else "" for rows in tables)
    parts = [formatting.paragraph(verdict_sentence(result)), models]
    if verbose:
        gap, assumed, compared = gap_rows(result), assumption_rows(result), comparison_rows(result)
        parts += [
            formatting.paragraph(headroom_sentence(result)),
            formatting.table(gap, "<>") if gap else "",
            formatting.table(assumed) if assumed else "",
            formatting.table(compared, "<>") if compared else "",
            formatting.paragraph(sampling_sentence(result)),
        ]
    parts += [classes, formatting.paragraph(conservation_sentence(result))]
    return "\n\n".join(part for part in parts if part)


def verdict_sentence(result: Analysis) -> str:
    """Whether the model fits, and if not, why not."""
    fit = result.fit
    if fit is None:
        return ""
    name = model_name(fit.model, fit.queue.servers)
    if fit.verdict == "unstable":
        return _unstable(result, fit, name)
    if fit.verdict == "too-few-jobs":
        return f"There are too few jobs to say whether {name} fits; that takes {FEWEST_JOBS}."
    if fit.range is None:
        return _unqueued(result, fit, name)
    sentence = (_fits if fit.verdict == "fits" else _does_not_fit)(result, fit, name)
    split = fit.sampled and fit.verdict != "fits"
    return sentence + (f" (Split on a sample of {fit.sampled:,} jobs.)" if split else "")


def _unstable(result: Analysis, fit: Fit, name: str) -> str:
    if result.system and result.system.assumed:
        return f"{name} predicts nothing: the system assumed here would be unstable."
    load = offered_load(result.observation, fit.queue)
    if math.isinf(load):
        return "The models predict nothing: the jobs arrive all at once, which is no steady load."
    how = f"{formatting.number(load, 3)} times" if load >= 1.01 else "at least"
    return (
        f"The models predict nothing: work arrives {how} as fast as it can be served, so the "
        "queue is unstable, and grows for as long as the load lasts."
    )


def _fits(result: Analysis, fit: Fit, name: str) -> str:
    assert fit.range is not None and fit.predicted is not None
    measured, predicted, low, high = (
        formatting.duration(time, result.unit, 3)
        for time in (fit.measured, fit.predicted, *fit.range)
    )
    why = f"chance allows {low} to {high}"
    if not fit.range[0] <= fit.measured <= fit.range[1]:
        slight = abs(fit.measured - fit.predicted) <= NEGLIGIBLE * fit.predicted
        why = f"the difference is {'under 5%' if slight else 'too small to matter'}"
    sentence = f"{name} fits: the mean {fit.compares} is {measured} against {predicted}, and {why}."
    arrivals = result.assumptions and result.assumptions.arrivals
    if arrivals and not arrivals.poisson:
        sentence += f" {arrivals_sentence(result)} The fit may not last under more load."
    return sentence


def _does_not_fit(result: Analysis, fit: Fit, name: str) -> str:
    assert fit.gap is not None and fit.predicted is not None
    total = fit.measured - fit.predicted
    ratio = fit.measured / fit.predicted if fit.predicted else float("inf")
    if ratio > 1000:
        measured = formatting.duration(fit.measured, result.unit, 3)
        size = f"average {measured} where {name} has next to none"
    elif ratio < 0.01:
        predicted = formatting.duration(fit.predicted, result.unit, 3)
        size = f"are next to none where {name} predicts {predicted}"
    elif ratio >= 1.95:
        size = f"are {ratio:,.{int(ratio < 10)}f} times what {name} predicts"
    else:
        side = "longer" if total > 0 else "shorter"
        size = f"are {formatting.percent(abs(ratio - 1))} {side} than {name} predicts"
    (first, most), (second, next_most) = sorted(
        ((part, value / total) for part, value in vars(fit.gap).items()), key=lambda p: -p[1]
    )[:2]
    share = "all" if most >= 0.995 else formatting.percent(most)
    sentence = (
        f"{name} does not fit. {fit.compares.capitalize()}s {size}; {share} of the "
        f"{'excess' if total > 0 else 'shortfall'} comes from {_CAUSES[first][total < 0]}"
    )
    if next_most >= 0.25 and most + next_most < 1.005 and second != "chance":
        sentence += f", and {formatting.percent(next_most)} from {_CAUSES[second][total < 0]}"
    return sentence + "."


def _unqueued(result: Analysis, fit: Fit, name: str) -> str:
    if fit.verdict != "fits":
        return f"{name} does not fit: jobs spend time that is not service."
    sentence = f"With no queue, delay is service, so {name} has the means right by definition."
    checks = result.assumptions
    if checks and checks.arrivals and checks.population:
        variance = checks.population.variance
        ratio = formatting.number(variance.measured / variance.predicted, 3)
        sentence += (
            f" {arrivals_sentence(result)} The variance of the population is {ratio} times the "
            "model's."
        )
    return sentence


def headroom_sentence(result: Analysis) -> str:
    """How much more load the model says the system can take."""
    fit = result.fit
    room = curves.headroom(fit.queue) if fit and fit.predicted is not None else None
    if fit is None or room is None:
        return ""
    doubles, full = (formatting.percent(load - 1) for load in (room.delay_doubles, room.saturates))
    advice = "" if fit.verdict == "fits" else " `traceq whatif` replays the trace itself instead."
    return (
        f"In {model_name(fit.model, fit.queue.servers)}, {doubles} more load doubles the delay, "
        f"and {full} more saturates the system.{advice}"
    )


def model_rows(result: Analysis, verbose: bool = True) -> list[list[str]]:
    """The measured means above each model's. In brief, G/G only where arrivals call for it."""
    fit, checks = result.fit, result.assumptions
    if not any(model.stable for model in result.models.values()):
        return []
    if fit and (fit.verdict == "unstable" or (fit.queue.servers is None and not verbose)):
        return []
    measured = (
        result.wait.mean if result.wait else None,
        result.delay.mean,
        result.queue.mean if result.queue else None,
        result.population.mean,
    )
    rows: dict[str, tuple[float | None, ...]] = {"measured": measured}
    poisson = not (checks and checks.arrivals) or checks.arrivals.poisson
    for key, means in result.models.items():
        if verbose or not (key.startswith("G/G") and poisson):
            name = model_name(key, result.system.servers if result.system else None)
            rows[name] = (means.wait, means.delay, means.queue, means.population)
    return [["", "wait", "delay", "queue", "population"]] + [
        [
            name,
            *(formatting.duration(time, result.unit) for time in row[:2]),
            *map(formatting.number, row[2:]),
        ]
        for name, row in rows.items()
    ]


def gap_rows(result: Analysis) -> list[list[str]]:
    """The parts of measured − predicted."""
    fit = result.fit
    if fit is None or fit.gap is None or fit.range is None:
        return []
    parts = {PARTS[name]: value for name, value in vars(fit.gap).items()}
    parts["measured − predicted"] = sum(parts.values())
    return [["part of the gap", f"mean {fit.compares}"]] + [
        [name, ("+" if value > 0 else "") + formatting.duration(value, result.unit, 3)]
        for name, value in parts.items()
    ]


def class_rows(result: Analysis) -> list[list[str]]:
    """Each class's wait beside the model's."""
    if result.conservation is None or result.system is None:
        return []
    order = "FCFS" if result.system.discipline == Discipline.FCFS else Discipline.PRIORITY
    return [["class", "jobs", "utilization", "wait", f"under {order}"]] + [
        [
            printable(name, 32),
            f"{each.jobs:,}",
            formatting.percent(each.utilization),
            *(formatting.duration(time, result.unit) for time in (each.wait, each.predicted)),
        ]
        for name, each in result.conservation.classes.items()
    ]


def conservation_sentence(result: Analysis) -> str:
    law = result.conservation
    if law is None:
        return ""
    measured, predicted = (
        formatting.duration(t, result.unit) for t in (law.measured, law.predicted)
    )
    if law.predicted is None:
        return f"Σ utilization × wait over the classes is {measured}."
    return (
        f"Σ utilization × wait over the classes is {measured}; the conservation law predicts "
        f"{predicted} in any order of service, so what one class gains the others lose."
    )
