"""The models beside the measurements, as sentences and table rows for the terminal and for pages.

A table's first row is its header. What does not apply is an empty string or list.
"""

from __future__ import annotations

import math

from traceq.analysis import Analysis
from traceq.core.discipline import Discipline
from traceq.core.errors import printable
from traceq.core.formatting import number, percent
from traceq.core.thresholds import FEWEST_FOR_LONG_RUN
from traceq.fit.queue import Queue
from traceq.fit.replays import Gap
from traceq.fit.verdict import NEGLIGIBLE_DIFFERENCE, Fit, logs_only_service
from traceq.inference.workload import offered_load
from traceq.measure.finding import Reason
from traceq.measure.refusals import room_of
from traceq.show.text.layout import Rows
from traceq.show.text.sentences import model_name
from traceq.show.text.staffing import simulated_sentence, waits_are_inferred
from traceq.show.text.words import Words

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
_REPLAYED = (
    Reason.SEPARATE_QUEUES,
    Reason.POOL_BEHIND_LATENCY,
    Reason.SLOWS_AS_IT_FILLS,
    Reason.STAFF_CHANGES,
)


def stable_queue(result: Analysis) -> Queue | None:
    """The queue whose formula was tested, if it predicts anything."""
    fit = result.fit
    return fit.queue if fit and fit.predicted is not None else None


def name_of(queue: Queue) -> str:
    return model_name(queue.name, queue.servers)


def verdict_sentence(result: Analysis) -> str:
    """Whether the model fits, and if not, why not."""
    fit = result.fit
    single = result.system is not None and result.system.servers == 1
    explained_by_incidents = result.incidents and fit and fit.verdict == "does-not-fit"
    if fit is None or result.steps or (explained_by_incidents and not single):
        return ""  # The formulas are for a steady load that does not wait for answers.
    if fit.verdict == "no-model":
        return _no_model(result, fit)
    if fit.queue is None:
        return simulated_sentence(result, fit)
    if fit.verdict == "unstable":
        return _unstable(result, fit.queue)
    return _comparison(result, fit, fit.queue)


def one_at_a_time_sentence(result: Analysis) -> str:
    """M/G/1 for a single server whose own model is another, or that has none."""
    fit = result.fit
    plain = result.models.get("M/G/1")
    if not (plain and plain.wait and result.service and result.service.mean):
        return ""
    wait = Words.of(result).about(_noticeable(plain.wait, result.service.mean))
    if result.steps or (fit and fit.runs is not None):
        differs = "nobody waits for an answer" if result.steps else "nobody gives up"
        return f"M/G/1, in which {differs}, predicts a mean wait of {wait}."
    if fit and fit.queue and fit.queue.shared and fit.predicted:
        return f"For the same work served one at a time, M/G/1 predicts a wait of {wait}."
    return ""


def next_sentence(result: Analysis) -> str:
    """The one thing to do next."""
    if result.steps and not result.capacity and len(result.steps) == 1:
        return "Next: for a capacity, run the test with more users, until the answers slow down."
    fit = result.fit
    if result.capacity and (result.steps or (fit and fit.verdict == "no-model")):
        load = 1.5 if result.throughput < 0.63 * result.capacity.throughput else 1.1
        change = f"--use-users {2 * result.steps[-1].users}" if result.steps else f"--load {load}"
        return f"Next: `traceq whatif` with {change} predicts the effect of that change."
    if fit and fit.next_step:
        return f"Next: {fit.next_step[0].lower()}{fit.next_step[1:]}"
    if not fit or fit.verdict == "too-few-jobs" or result.approximate:
        return ""
    if fit.queue is None:
        plan = ", and --target wait-p80=20s --plan 30min plans the day" * bool(result.intervals)
        return f"Next: `traceq whatif` with --add-servers 1 predicts the effect{plan}."
    change = f"--use-servers {(fit.queue.servers or 0) + 1}"
    if fit.verdict != "unstable":
        change = f"--load {1.5 if (result.utilization or 0) < 0.6 else 1.1}"
    return f"Next: `traceq whatif` with {change} predicts the effect of that change."


def _no_model(result: Analysis, fit: Fit) -> str:
    words = Words.of(result)
    if fit.reason == Reason.NO_SERVICE:
        return f"No model applies: no {words.job} both arrives in the window and takes time."
    if fit.reason == Reason.JOBS_HAVE_SIZES or fit.reason in _REPLAYED:
        return ""
    if fit.reason == Reason.PATIENCE_UNKNOWN:
        return "No model applies, since the log does not show how long callers are willing to wait."
    if fit.reason == Reason.NO_LIMIT_SEEN and logs_only_service(result.observation):
        return (
            f"The log holds only the time that each {words.job} had a {words.server}, so any "
            "waiting before that is not in it."
        )
    if not (result.system and result.system.servers):
        return "So utilization and capacity are not known, and no queueing model applies."
    if fit.reason == Reason.NO_LIMIT_SEEN:
        return f"Next to no {words.job} waited, so there is no queue to test a model on."
    if fit.reason == Reason.COARSE_CLOCK:
        return "The timestamps are too coarse to test a model."
    return "So no queueing model applies."


def _noticeable(time: float | None, service_mean: float) -> float | None:
    """A wait or a delay, without the digits of one that is as good as none."""
    return 0 if time and time < 1e-5 * service_mean else time


def _unstable(result: Analysis, queue: Queue) -> str:
    in_use = result.inference.in_use if result.inference else result.observation
    name = name_of(queue)
    load = offered_load(in_use, queue.service_mean, queue.servers)
    if math.isinf(load):
        return "The models predict nothing: the jobs arrive all at once, which is no steady load."
    if result.system and result.system.assumed:
        return f"{name} predicts nothing: the system assumed here would be unstable."
    if load < 1.01:
        return f"{name} predicts nothing: work arrives as fast as it can be served, or faster."
    fast = f"work arrives {number(load, 3)} times as fast as it can be served"
    return f"{name} predicts nothing: {fast}, so the queue is unstable while that load lasts."


def _comparison(result: Analysis, fit: Fit, queue: Queue) -> str:
    """The measured mean beside the prediction and its range, and what they show."""
    assert fit.measured is not None
    words = Words.of(result)
    name = name_of(queue)
    small = result.departures < FEWEST_FOR_LONG_RUN
    jobs = words.count(result.departures)
    what = "wait" if fit.compares == "wait" else words.delay
    inferred = fit.compares == "wait" and waits_are_inferred(result)
    if fit.predicted is None:
        return f"{name} predicts nothing at a utilization of 100%, and {jobs} cannot test it."
    measured, predicted, *ends = (
        words.about(_noticeable(time, queue.service_mean))
        for time in (fit.measured, fit.predicted, *(fit.range or ()))
    )
    span = " to ".join(ends)
    fits = fit.verdict == "fits"
    if fit.verdict == "too-few-jobs" or (fits and small):
        sentence = f"{name} predicts a mean {what} of {predicted} in the long run"
        if span:
            sentence += f", and {span} over so short a trace"
        sentence += f"; the {'inferred' if inferred else 'measured'} one is {measured}."
        if not fits:
            return f"{sentence} With only {jobs}, that cannot test the model."
        return f"{sentence} That fits, but {jobs} can rule out only a difference beyond that range."
    mean = "inferred mean" if inferred else "mean"
    means = f"the {mean} {what} is {measured}, where it predicts {predicted}"
    if fits:
        slight = abs(fit.measured - fit.predicted) <= NEGLIGIBLE_DIFFERENCE * fit.predicted
        why = f"the difference is {'under 5%' if slight else 'too small to matter'}"
        if by_chance(fit):
            why = f"chance allows {span}"
        return f"{name} fits: {means} ({why}).{_doubt(result)}"
    assert fit.gap is not None
    sentence = f"{name} does not fit: {means}"
    if fit.measured < fit.predicted and (full := room_of(result.observation)):
        return (
            f"{sentence}. That model turns nobody away, but this system refuses {words.jobs} once "
            f"about {full:,} are in flight, which keeps its queue short."
        )
    if small and fit.gap.largest != "mechanism":
        return f"{sentence} ({span} over so short a trace, which cannot tell the cause)."
    sentence += f". {_causes(fit.gap, fit.measured - fit.predicted)}"
    return sentence + (f", in a sample of {fit.sampled:,} jobs." if fit.sampled else ".")


def by_chance(fit: Fit) -> bool:
    """Whether chance alone could make the gap."""
    if fit.range is None or fit.measured is None:
        return False
    return fit.range[0] <= fit.measured <= fit.range[1]


def _doubt(result: Analysis) -> str:
    arrivals = result.assumptions and result.assumptions.arrivals
    if not arrivals or arrivals.poisson or 2 / 3 < arrivals.dispersion < 1.5:
        return ""
    how = "more bunched" if arrivals.dispersion > 1 else "more regular"
    return f" Arrivals are {how} than it assumes, so the fit may not last at more load."


def _causes(gap: Gap, total: float) -> str:
    """The largest part of the gap, and the next if it is large too."""
    shares = {causes[total < 0]: getattr(gap, part) / total for part, causes in _CAUSES.items()}
    (first, most), (second, next_most) = sorted(shares.items(), key=lambda pair: -pair[1])[:2]
    share = "All" if most >= 0.995 else percent(most)
    sentence = f"{share} of the {'excess' if total > 0 else 'shortfall'} comes from {first}"
    if next_most >= 0.25 and most + next_most < 1.005:
        sentence += f", and {percent(next_most)} from {second}"
    return sentence


def headroom_sentence(result: Analysis) -> str:
    """How much more load the model says the system can take."""
    queue = stable_queue(result)
    if queue is None or (room := queue.headroom()) is None:
        return ""
    doubles = percent(room - 1)
    full = percent(1 / queue.means().utilization - 1)
    fits = result.fit and result.fit.verdict == "fits"
    advice = "" if fits else " `traceq whatif` replays the trace itself instead."
    return (
        f"In {name_of(queue)}, {doubles} more load doubles the {Words.of(result).delay}, and "
        f"{full} more saturates the system.{advice}"
    )


def model_rows(result: Analysis) -> Rows:
    """The measured means above each model's."""
    if not any(model.stable for model in result.models.values()) or not result.service:
        return []
    if result.fit and result.fit.verdict == "unstable":
        return []
    words = Words.of(result)
    measured = (result.wait, result.delay, result.queue, result.population)
    means = {"measured": [each.mean if each else None for each in measured]}
    for key, model in result.models.items():
        name = model_name(key, result.system.servers if result.system else None)
        wait = _noticeable(model.wait, result.service.mean or 0)
        means[name] = [wait, model.delay, model.queue if wait else wait, model.population]
    return [["", "wait", words.delay, "queue", words.population]] + [
        [name, *map(words.time, row[:2]), *map(number, row[2:])] for name, row in means.items()
    ]


def gap_rows(result: Analysis) -> Rows:
    """The parts of measured − predicted."""
    fit = result.fit
    if fit is None or fit.gap is None or fit.range is None:
        return []
    parts = {PARTS[name]: value for name, value in vars(fit.gap).items()}
    parts["measured − predicted"] = sum(parts.values())
    return [["part of the gap", f"mean {fit.compares}"]] + [
        [name, ("+" if value > 0 else "") + Words.of(result).about(value)]
        for name, value in parts.items()
    ]


def class_rows(result: Analysis) -> Rows:
    """Each class's wait beside the model's."""
    if result.conservation is None or result.system is None:
        return []
    order = "FCFS" if result.system.discipline == Discipline.FCFS else Discipline.PRIORITY
    return [["class", "jobs", "utilization", "wait", f"under {order}"]] + [
        [
            printable(name, 32),
            f"{each.jobs:,}",
            percent(each.utilization),
            *map(Words.of(result).time, (each.wait, each.predicted)),
        ]
        for name, each in result.conservation.classes.items()
    ]


def conservation_sentence(result: Analysis) -> str:
    law = result.conservation
    if law is None:
        return ""
    measured, predicted = map(Words.of(result).time, (law.measured, law.predicted))
    if law.predicted is None:
        return f"Σ utilization × wait over the classes is {measured}."
    return (
        f"Σ utilization × wait over the classes is {measured}; the conservation law predicts "
        f"{predicted} in any order of service, so what one class gains the others lose."
    )
