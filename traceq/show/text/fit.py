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
from traceq.fit.result import Fit, NoModel
from traceq.fit.verdict import NEGLIGIBLE, offered_load
from traceq.measure.inference.limit import Reason
from traceq.measure.interval import FEWEST_JOBS
from traceq.show.text.sentences import model_name
from traceq.show.text.staffing import simulated_sentence
from traceq.show.text.words import Words
from traceq.staffing.intervals import SimulatedFit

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
    "bursts": ("bursts in arrivals", "arrivals that are more regular than random ones"),
    "rate_changes": ("changes in the arrival rate", "an arrival rate that is held steady"),
}
#: Systems that have no formula, but can be replayed.
_REPLAYED = (Reason.SEPARATE_QUEUES, Reason.POOL_BEHIND_LATENCY)


def tested(result: Analysis) -> Fit | None:
    """The fit, if there is a model."""
    return result.fit if isinstance(result.fit, Fit) else None


def verdict_sentence(result: Analysis) -> str:
    """Whether the model fits, and if not, why not."""
    if result.steps or (result.incidents and result.fit and result.fit.verdict == "does-not-fit"):
        return ""  # The formulas are for a steady load that does not wait for answers.
    if isinstance(result.fit, NoModel):
        return _no_model(result, result.fit)
    if isinstance(result.fit, SimulatedFit):
        return simulated_sentence(result, result.fit)
    if (fit := result.fit) is None:
        return ""
    name = model_name(fit.model, fit.queue.servers)
    if fit.verdict == "unstable":
        return _unstable(result, fit, name)
    if fit.verdict == "too-few-jobs" or (fit.verdict == "fits" and _is_small(result)):
        return _small_study(result, fit, name)
    return (_fits if fit.verdict == "fits" else _does_not_fit)(result, fit, name)


def one_at_a_time_sentence(result: Analysis) -> str:
    """M/G/1 for a shared server, whose own model is another."""
    fit, plain = tested(result), result.models.get("M/G/1")
    if not (fit and fit.queue.shared and plain and plain.wait and fit.predicted):
        return ""
    wait = _time(result, fit, plain.wait)
    return f"For the same work served one at a time, M/G/1 predicts a wait of {wait}."


def next_sentence(result: Analysis) -> str:
    """The one thing to do next."""
    if result.steps and not result.capacity and len(result.steps) == 1:
        return "Next: for a capacity, run the test with more users, until the answers slow down."
    if result.capacity and (result.steps or isinstance(result.fit, NoModel)):
        load = 1.5 if result.throughput < 0.63 * result.capacity.throughput else 1.1
        change = f"--use-users {2 * result.steps[-1].users}" if result.steps else f"--load {load}"
        return f"Next: `traceq whatif` with {change} predicts the effect of that change."
    if isinstance(result.fit, NoModel):
        return f"Next: {result.fit.next_step[0].lower()}{result.fit.next_step[1:]}"
    if not result.fit or result.fit.verdict == "too-few-jobs" or result.approximate:
        return ""
    if isinstance(result.fit, SimulatedFit):
        plan = ", and --target wait-p80=20s --plan 30min plans the day" * bool(result.intervals)
        return f"Next: `traceq whatif` with --add-servers 1 predicts the effect{plan}."
    change = f"--use-servers {(result.fit.queue.servers or 0) + 1}"
    if result.fit.verdict != "unstable":
        change = f"--load {1.5 if (result.utilization or 0) < 0.6 else 1.1}"
    return f"Next: `traceq whatif` with {change} predicts the effect of that change."


def _no_model(result: Analysis, fit: NoModel) -> str:
    words = Words.of(result.input)
    if fit.reason == Reason.NO_SERVICE:
        return f"No model applies: no {words.job} both arrives in the window and takes time."
    if fit.reason == Reason.JOBS_HAVE_SIZES or fit.reason in _REPLAYED:
        return ""
    if fit.reason == Reason.PATIENCE_UNKNOWN:
        return "No model applies, since the log does not show how long callers are willing to wait."
    if not (result.system and result.system.servers):
        return "So utilization and capacity are not known, and no queueing model applies."
    if fit.reason == Reason.NO_LIMIT_SEEN:
        return f"Next to no {words.job} waited, so there is no queue to test a model on."
    if fit.reason == Reason.COARSE_CLOCK:
        return "The timestamps are too coarse to test a model."
    return "So no queueing model applies."


def _is_small(result: Analysis) -> bool:
    return result.departures < FEWEST_JOBS


def _time(result: Analysis, fit: Fit, time: float) -> str:
    """A wait or a delay, without the digits of one that is as good as none."""
    return formatting.duration(_noticeable(time, fit.queue.service_mean), result.unit, 3)


def _noticeable(value: float | None, scale: float) -> float | None:
    return 0 if value and value < 1e-5 * scale else value


def _compared(result: Analysis, fit: Fit) -> str:
    return "wait" if fit.compares == "wait" else Words.of(result.input).delay


def _small_study(result: Analysis, fit: Fit, name: str) -> str:
    """The prediction with its wide range, and what so few jobs can rule out."""
    jobs = Words.of(result.input).count(result.departures)
    too_few = f"With only {jobs}, that cannot test the model."
    if fit.predicted is None:
        return f"{name} predicts nothing at a utilization of 100%, and {jobs} cannot test it."
    sentence = (
        f"{name} predicts a mean {_compared(result, fit)} of {_time(result, fit, fit.predicted)} "
        "in the long run"
    )
    measured = f"; the measured one is {_time(result, fit, fit.measured)}."
    if fit.range is None:
        return f"{sentence}{measured} {too_few}"
    low, high = (_time(result, fit, end) for end in fit.range)
    sentence += f", and {low} to {high} over so short a trace{measured}"
    if fit.verdict != "fits":
        return f"{sentence} {too_few}"
    return f"{sentence} That fits, but {jobs} can rule out only a difference beyond that range."


def _unstable(result: Analysis, fit: Fit, name: str) -> str:
    load = offered_load(result.observation, fit.queue)
    if math.isinf(load):
        return "The models predict nothing: the jobs arrive all at once, which is no steady load."
    if result.system and result.system.assumed:
        return f"{name} predicts nothing: the system assumed here would be unstable."
    if load < 1.01:
        return f"{name} predicts nothing: work arrives as fast as it can be served, or faster."
    fast = f"work arrives {formatting.number(load, 3)} times as fast as it can be served"
    return f"{name} predicts nothing: {fast}, so the queue is unstable while that load lasts."


def _fits(result: Analysis, fit: Fit, name: str) -> str:
    assert fit.range is not None and fit.predicted is not None
    measured, predicted, low, high = (
        _time(result, fit, time) for time in (fit.measured, fit.predicted, *fit.range)
    )
    why = f"chance allows {low} to {high}"
    if not fit.range[0] <= fit.measured <= fit.range[1]:
        slight = abs(fit.measured - fit.predicted) <= NEGLIGIBLE * fit.predicted
        why = f"the difference is {'under 5%' if slight else 'too small to matter'}"
    sentence = (
        f"{name} fits: the mean {_compared(result, fit)} is {measured}, where it predicts "
        f"{predicted} ({why})."
    )
    arrivals = result.assumptions and result.assumptions.arrivals
    if arrivals and not arrivals.poisson and not 2 / 3 < arrivals.dispersion < 1.5:
        how = "more bunched" if arrivals.dispersion > 1 else "more regular"
        sentence += f" Arrivals are {how} than it assumes, so the fit may not last at more load."
    return sentence


def _does_not_fit(result: Analysis, fit: Fit, name: str) -> str:
    assert fit.gap is not None and fit.predicted is not None
    total = fit.measured - fit.predicted
    measured, predicted = (_time(result, fit, time) for time in (fit.measured, fit.predicted))
    sentence = (
        f"{name} does not fit: the mean {_compared(result, fit)} is {measured}, where it predicts "
        f"{predicted}"
    )
    if _is_small(result) and fit.range and fit.gap.largest != "mechanism":
        low, high = (_time(result, fit, end) for end in fit.range)
        return f"{sentence} ({low} to {high} over so short a trace, which cannot tell the cause)."
    (first, most), (second, next_most) = sorted(
        ((part, getattr(fit.gap, part) / total) for part in _CAUSES), key=lambda pair: -pair[1]
    )[:2]
    share = "All" if most >= 0.995 else formatting.percent(most)
    sentence += (
        f". {share} of the {'excess' if total > 0 else 'shortfall'} comes from "
        f"{_CAUSES[first][total < 0]}"
    )
    if next_most >= 0.25 and most + next_most < 1.005:
        sentence += f", and {formatting.percent(next_most)} from {_CAUSES[second][total < 0]}"
    return sentence + (f", in a sample of {fit.sampled:,} jobs." if fit.sampled else ".")


def headroom_sentence(result: Analysis) -> str:
    """How much more load the model says the system can take."""
    fit = tested(result)
    room = curves.headroom(fit.queue) if fit and fit.predicted is not None else None
    if fit is None or room is None:
        return ""
    doubles, full = (formatting.percent(load - 1) for load in (room.delay_doubles, room.saturates))
    advice = "" if fit.verdict == "fits" else " `traceq whatif` replays the trace itself instead."
    return (
        f"In {model_name(fit.model, fit.queue.servers)}, {doubles} more load doubles the "
        f"{Words.of(result.input).delay}, and {full} more saturates the system.{advice}"
    )


def model_rows(result: Analysis) -> list[list[str]]:
    """The measured means above each model's."""
    if not any(model.stable for model in result.models.values()) or not result.service:
        return []
    if result.fit and result.fit.verdict == "unstable":
        return []
    measured = (
        result.wait.mean if result.wait else None,
        result.delay.mean,
        result.queue.mean if result.queue else None,
        result.population.mean,
    )
    rows: dict[str, tuple[float | None, ...]] = {"measured": measured}
    for key, means in result.models.items():
        name = model_name(key, result.system.servers if result.system else None)
        wait = _noticeable(means.wait, result.service.mean or 0)
        rows[name] = (wait, means.delay, means.queue if wait else wait, means.population)
    words = Words.of(result.input)
    return [["", "wait", words.delay, "queue", words.population]] + [
        [
            name,
            *(formatting.duration(time, result.unit) for time in row[:2]),
            *map(formatting.number, row[2:]),
        ]
        for name, row in rows.items()
    ]


def gap_rows(result: Analysis) -> list[list[str]]:
    """The parts of measured − predicted."""
    fit = tested(result)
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
