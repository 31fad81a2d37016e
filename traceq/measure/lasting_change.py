"""A lasting change within one log, such as a deploy: the moment at which some signal steps.

The signals are how often jobs arrive and fail, of which kinds they are, how long they take, and how
long each kind takes when few others are in flight. An incident, a ramp or a rhythm is no step.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

import numpy as np

from traceq.core.arrays import Floats, Ticks
from traceq.core.results import INTERNAL, Record
from traceq.core.trace import NEVER, OTHER
from traceq.measure.crowding import found_on_arrival
from traceq.measure.observation import Observation
from traceq.measure.summary import standard_ranks

What = Literal["arrivals", "failures", "mix", "delay"]

_MOST_JOBS = 60_000
_MOST_KINDS = 20
_MOST_BATCHES = 80
_FEWEST_BATCHES = 16
_BATCH_JOBS = 6
#: Each side lasts for this share of the batches at least, and for `_SHORTEST` of them.
_LEAST_SHARE = 0.08
_SHORTEST = 4
#: The standard errors that a step must reach, allowing for the search over moments and signals.
#: It was set on benchmarks/comparisons.py.
_CLEAR = 5.0
#: The least change that counts: a factor on a time or a rate, and a difference in failures.
_LEAST_FACTOR = 1.1
_LEAST_FAILURES = 0.005


@dataclass(frozen=True)
class LastingChange(Record):
    #: The arrival of the first job after the change, and its time after the window's start.
    at: float | str
    offset: float
    what: What
    #: The kind of job that shows it most clearly, if one does.
    kind: str | None
    rose: bool
    tick: int = field(metadata=INTERNAL)


@dataclass(frozen=True)
class _Signal:
    what: What
    kind: str | None
    ticks: Ticks
    values: Floats


@dataclass(frozen=True)
class _Step:
    signal: _Signal
    tick: int
    rose: bool
    #: Its size in standard errors.
    score: float


def lasting_change(observation: Observation) -> LastingChange | None:
    """The clearest step, if there is one."""
    windows = sorted((run.window.start, run.window.end) for run in observation.runs)
    if any(later[0] < earlier[1] for earlier, later in pairwise(windows)):
        return None  # Replications, or days that each begin at zero, share no clock.
    steps = filter(None, map(_step, _signals(observation)))
    if (step := max(steps, key=lambda step: step.score, default=None)) is None:
        return None
    clock = observation.trace.clock
    return LastingChange(
        at=clock.label(step.tick),
        offset=(step.tick - windows[0][0]) / clock.per_unit,
        what=step.signal.what,
        kind=step.signal.kind,
        rose=step.rose,
        tick=step.tick,
    )


def _signals(observation: Observation) -> Iterator[_Signal]:
    stride = observation.arrivals // _MOST_JOBS + 1
    columns = []
    for run in sorted(observation.runs, key=lambda run: run.window.start):
        trace = run.trace
        rows = np.arange(run.arriving.start, run.arriving.stop, stride)
        rows = rows[trace.departure[rows] < NEVER]
        arrival = trace.arrival[rows]
        nothing = np.zeros(len(rows), np.int64)
        columns.append(
            [
                arrival,
                trace.departure[rows] - arrival,
                np.diff(arrival, prepend=arrival[:1]),
                nothing if trace.failed is None else trace.failed[rows],
                nothing if trace.kinds is None else trace.kinds.codes[rows],
                np.rint(10 * found_on_arrival(run, rows)).astype(np.int64),
            ]
        )
    ticks, delays, gaps, failed, kind, found = np.concatenate(columns, axis=1)
    if len(ticks) < _FEWEST_BATCHES * _BATCH_JOBS:
        return
    # A break between two stretches of use is no change in the rate.
    yield _Signal(
        "arrivals", None, ticks, np.minimum(gaps, 200 * np.quantile(gaps, 0.9) + gaps.mean())
    )
    yield _Signal("failures", None, ticks, failed.astype(np.float64))
    logs = np.log(np.maximum(delays, 0.5))
    counts = np.bincount(kind)
    within_kind = logs - (np.bincount(kind, logs) / counts.clip(1))[kind]
    yield _Signal("mix", None, ticks, logs - within_kind)
    served = failed == 0
    calm = served & (found <= np.median(found))
    for rows in served, calm:
        yield _Signal("delay", None, ticks[rows], within_kind[rows])
    kinds = observation.trace.kinds
    for code in np.argsort(-counts)[:_MOST_KINDS].tolist() if kinds and len(counts) > 1 else ():
        assert kinds is not None
        if kinds.values[code] != OTHER:
            rows = calm & (kind == code)
            yield _Signal("delay", kinds.values[code], ticks[rows], logs[rows])


def _step(signal: _Signal) -> _Step | None:
    """The best place for a step in the means of batches, if it is clear and lasts."""
    batches = min(len(signal.values) // _BATCH_JOBS, _MOST_BATCHES)
    if batches < _FEWEST_BATCHES or not np.ptp(signal.values):
        return None
    # Ranks keep a few very slow jobs from deciding.
    values = standard_ranks(signal.values) if signal.what == "delay" else signal.values
    edges = np.linspace(0, len(values), batches + 1).astype(np.intp)
    means = np.add.reduceat(values, edges[:-1]) / np.diff(edges)
    shortest = max(round(_LEAST_SHARE * batches), _SHORTEST)
    place = _best_split(means, shortest, batches - shortest)
    score = _score(means, place, float(values.var()) / (len(values) / batches))
    if score < _CLEAR or not _lasts(means, place):
        return None
    row = _best_split(
        values, int(edges[max(place - 2, 1)]), int(edges[min(place + 2, batches - 1)])
    )
    before = float(signal.values[:row].mean())
    after = float(signal.values[row:].mean())
    if not _matters(signal.what, before, after):
        return None
    rose = (after > before) != (signal.what == "arrivals")
    return _Step(signal, int(signal.ticks[row]), rose, score)


def _best_split(values: Floats, first: int, last: int) -> int:
    """The place from `first` to `last` at which two means fit the values best."""
    places = np.arange(first, last + 1)
    sums = np.cumsum(values - values.mean())[places - 1]
    return int(places[np.argmax(sums**2 / (places * (len(values) - places)))])


def _score(means: Floats, place: int, independent: float) -> float:
    """The step in standard errors. `independent` is a batch's variance if jobs were unrelated."""
    parts = means[:place], means[place:]
    residuals = np.concatenate([part - part.mean() for part in parts])
    pooled = max(float(residuals.var()), independent / 10)
    alike = np.clip(np.mean(residuals[1:] * residuals[:-1]) / pooled + 3 / len(means), 0, 0.9)
    # The shorter side may be the noisier one, as a queue is when it is fuller.
    variance = sum(max(float(part.var(ddof=1)), pooled) / len(part) for part in parts)
    step = abs(float(parts[1].mean() - parts[0].mean()))
    return step / math.sqrt(variance * (1 + alike) / (1 - alike))


def _lasts(means: Floats, place: int) -> bool:
    """Whether both ends of the log keep their side of the step, and a straight line fits worse."""
    before = means[:place]
    after = means[place:]
    middle = (before.mean() + after.mean()) / 2
    sign = np.sign(after.mean() - before.mean())
    first = np.median(before[: max(len(before) // 3, 3)])
    last = np.median(after[-max(len(after) // 3, 3) :])
    stepped = len(before) * before.var() + len(after) * after.var()
    line = np.polyfit(np.arange(len(means)), means, 1, full=True)[1].sum()
    return bool(sign * (middle - first) > 0 and sign * (last - middle) > 0 and stepped < line)


def _matters(what: What, before: float, after: float) -> bool:
    if what == "failures":
        return abs(after - before) >= _LEAST_FAILURES
    if what == "arrivals":
        return max(before, after) >= _LEAST_FACTOR * min(before, after)
    return abs(after - before) >= math.log(_LEAST_FACTOR)
