"""From a source to the figures of its cases and of their stages."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from traceq.capacity.question import parse_factor
from traceq.core.errors import TraceqError, quoted
from traceq.core.formatting import percent
from traceq.core.trace import NEVER
from traceq.core.units import fold
from traceq.fit.day import hours_of
from traceq.inference.queue import QueueFinding
from traceq.inference.result import Inference
from traceq.measure.figures import Figures, figures_of
from traceq.measure.observation import Observation, split_options
from traceq.measure.time_in_use import time_in_use
from traceq.measure.totals import totals_of
from traceq.measure.window import runs_of
from traceq.network.prediction import predict
from traceq.network.result import Aging, Cases, Prediction, Stage, Stages, WorkInProgress
from traceq.network.stations import BETWEEN, TOLERANCE, Network, prepared
from traceq.readers.jobs.cases import POINTER
from traceq.readers.jobs.loading import load

#: Values for single stages, such as "Doctor=4" or {"Doctor": 4}.
ByStage = str | float | Sequence[str] | Mapping[str, float] | None
_OLDEST = 10


def staged(
    source: Any,
    window: Sequence[object] | None,
    factor: object,
    use_servers: ByStage,
    speed: ByStage,
    options: dict[str, Any],
) -> Stages:
    """Measure the stages, and replay them if a load `factor`, servers or speeds are given."""
    selection, stated, reading = split_options(window, options)
    if stated.names_a_queue or stated.within:
        raise TraceqError(
            "--servers, --discipline and --within describe one queue.",
            "Leave them out. To try other servers at a stage, give --use-servers STAGE=N.",
        )
    times = 1.0 if factor is None else parse_factor(factor, "--load")
    read = load(source, replace(reading, by_stage=True))
    if read.visits is None or not len(read.visits.case):
        raise TraceqError(
            "no stages were found. Each row seems to be a whole job, for `traceq analyze`.",
            "If a row is one step of a case, name their columns with --case and --stage.",
            place=read.reading.name,
            code="no-stages",
        )
    cases, runs = runs_of(read, selection, reading)
    finer = cases.clock.per_unit // read.clock.per_unit
    seen = Observation(cases, runs, None, stated=stated)
    time = time_in_use(seen)
    if outside := time.share_outside(seen):
        raise TraceqError(
            f"{percent(outside)} of the cases arrive outside --hours {quoted(stated.hours)}, so "
            "the stages work for longer than that.",
            "Give all the hours in which they work, check --tz, or leave --hours out.",
            place=read.reading.name,
        )
    network = Network(cases, runs, prepared(read.visits, finer), time)
    del read
    whole = figures_of(totals_of(seen, work=False), cases, None, TOLERANCE)
    stages = network.stages()
    busy = {name: each.utilization for name, each in stages.items() if each.utilization}
    bottleneck = max(busy, key=busy.__getitem__, default=None)
    rate = whole.arrivals / time.duration
    use = _servers(use_servers, network.visits.stage.values)
    change = Prediction("cannot-tell", times, use, _speeds(speed, stages))
    asked = use or change.speed or factor is not None
    details = tuple(each for each in whole.input.details if each != POINTER)
    return Stages(
        unit=whole.unit,
        input=replace(whole.input, details=details),
        window=whole.window,
        kind=network.visits.kind,
        cases=_cases(network, whole),
        stages=stages,
        hours=hours_of(Inference(observation=seen, time=time, queues=[QueueFinding(seen)])),
        bottleneck=bottleneck,
        max_throughput=None if bottleneck is None else rate / busy[bottleneck],
        work_in_progress=_work_in_progress(network),
        replay=predict(network, stages, rate, change) if asked else None,
        warnings=cases.reading.warnings,
        observation=seen,
    )


def _by_stage(given: ByStage, names: Sequence[str], flag: str, form: str) -> dict[str, str]:
    """The texts after STAGE=, by stage. One with no stage stands under the empty name."""
    if isinstance(given, Mapping):
        given = [f"{name}={value}" for name, value in given.items()]
    found, folded = {}, {fold(name): name for name in names}
    for text in map(str, [given] if isinstance(given, str | int | float) else given or []):
        name, equals, value = (part.strip() for part in text.rpartition("="))
        if equals and not name:
            raise TraceqError(f"{flag}: write {quoted(text)} as {form}.")
        if name and fold(name) not in folded:
            listed = ", ".join(map(quoted, names[:20])) + ", …" * (len(names) > 20)
            raise TraceqError(f"{flag}: {quoted(name)} is not one of the stages: {listed}.")
        found[name if name in names or not name else folded[fold(name)]] = value
    return found


def _servers(given: ByStage, names: Sequence[str]) -> dict[str, int]:
    form = "STAGE=N, with N from 1 up"
    found = _by_stage(given, names, "--use-servers", form)
    for name, count in found.items():
        if not (name and count.isdecimal() and len(count) < 10 and int(count)):
            text = f"{name}={count}" if name else count
            raise TraceqError(f"--use-servers: write {quoted(text)} as {form}.")
    return {name: int(count) for name, count in found.items()}


def _speeds(given: ByStage, stages: Mapping[str, Stage]) -> dict[str, float]:
    """A factor with no stage is for all stages that have service times."""
    names = [name for name in stages if name != BETWEEN]
    texts = _by_stage(given, names, "--speed", "FACTOR or STAGE=FACTOR")
    found = {name: parse_factor(text, "--speed") for name, text in texts.items()}
    served = [name for name in names if stages[name].service] or names
    return (dict.fromkeys(served, found.pop("")) if "" in found else {}) | found


def _cases(network: Network, whole: Figures) -> Cases:
    visits, paths, count = network.visits, network.paths, len(network.cases)
    different = np.zeros(count, np.int64)
    for rows in network.rows:
        different[visits.case[rows]] += 1
    earlier, later = paths.order[:-1], paths.order[1:]
    overlap = (paths.parent[earlier] == paths.parent[later]) & (paths.after[later] != earlier)
    finished = network.cases.departure < NEVER
    return Cases(
        count=count,
        unfinished=whole.input.open,
        with_rework=int(np.sum(np.bincount(visits.case, minlength=count) > different)),
        with_skips=int(np.sum(finished & (different < len(network.rows)))),
        with_parallel_steps=len(np.unique(visits.case[later[overlap]])),
        spans_without_parent=visits.orphans,
        throughput=whole.throughput,
        delay=whole.delay,
        population=whole.population,
        little=whole.little,
    )


def _work_in_progress(network: Network) -> WorkInProgress | None:
    """The cases that are under way at the window's end, beside those that have finished."""
    cases, visits, per_unit = network.cases, network.visits, network.cases.clock.per_unit
    now = np.array([*(run.window.end for run in network.runs), -NEVER])[network.run]
    rows = np.flatnonzero((cases.arrival <= now) & (cases.departure > now))
    if not len(rows):
        return None
    ages = (now - cases.arrival)[rows] / per_unit
    past = np.sort((cases.departure - cases.arrival)[network.departing]) / per_unit
    usual = float(np.quantile(past, 0.85)) if len(past) else None
    names, oldest = cases.attributes.get(cases.reading.columns.get("case", "")), []
    for at in np.argsort(-ages, kind="stable")[:_OLDEST].tolist():
        row = int(rows[at])
        own = np.flatnonzero((visits.case == row) & (visits.end > now[row]))
        own = own[np.argsort(visits.begin[own])]
        stage = visits.stage.values[visits.stage.codes[own[0]]] if len(own) else None
        older_than = float(past.searchsorted(ages[at]) / len(past)) if len(past) else None
        name = str(row + 1 if names is None else names[row])
        oldest.append(Aging(name, stage, float(ages[at]), older_than))
    late = None if usual is None else int(np.sum(ages > usual))
    return WorkInProgress(len(rows), float(ages.mean()), usual, late, tuple(oldest))
