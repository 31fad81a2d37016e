"""Everything that is measured of a trace, added up over its runs."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from traceq.core import threads
from traceq.core.clock import Ticks
from traceq.core.trace import NEVER, VOID, Window
from traceq.measure.levels import levels_of
from traceq.measure.little import Flow, flow, pooled
from traceq.measure.observation import Observation
from traceq.measure.run import Measure, Run
from traceq.measure.summary import ServiceSummary, Summary, summarize, summarize_service
from traceq.measure.work import Work, WorkSums


@dataclass(frozen=True)
class BusyPeriodTotals:
    """The busy periods, cut to the window, and the longest stretch between two. In ticks."""

    count: int
    longest: int
    longest_gap: int


@dataclass(frozen=True)
class Totals:
    """Sums are in ticks, summaries in the trace's unit. What is not known is None."""

    jobs: int
    open: int
    #: Jobs that left without a start, and jobs whose start could not be used.
    unserved: int
    void: int
    #: From the first run's start to the last run's end.
    window: Window
    runs: int
    system: Flow
    queue: Flow | None
    servers: Flow | None
    busy_periods: BusyPeriodTotals
    delay: Summary
    wait: Summary | None
    service: ServiceSummary | None
    work: WorkSums | None


def totals_of(observation: Observation, *, work: bool = True) -> Totals:
    """Measure an observation. `work` is False where its jobs are only some of a server's."""
    runs = observation.runs
    flows = _flows(observation)
    # With stamps coarser than a service, overlaps are artefacts, and so is the work they imply.
    has_work = work and not observation.too_coarse
    # Each of these works on whole arrays, so they share the cores with each other.
    tasks: list[Callable[[], Any]] = [
        lambda: _service(observation),
        lambda: _summary(observation, "delay") or Summary(0),
        lambda: _summary(observation, "wait"),
        lambda: busy_period_totals([p.system.count.busy_periods(p.window) for p in runs]),
    ]
    apply = threads.in_parallel if len(observation.trace) > 8 * threads.BLOCK else map
    service, delay, wait, busy_periods = apply(operator.call, tasks)
    return Totals(
        jobs=len(observation.trace),
        open=observation.trace.open,
        unserved=sum(starts_marked(run, NEVER) for run in runs),
        void=sum(starts_marked(run, VOID) for run in runs),
        window=Window(
            min(run.window.start for run in runs),
            max(run.window.end for run in runs),
        ),
        runs=len(runs),
        system=flows["system"],
        queue=flows.get("queue"),
        servers=flows.get("servers"),
        busy_periods=busy_periods,
        delay=delay,
        wait=wait,
        service=service,
        work=_work(runs) if has_work else None,
    )


def busy_period_totals(runs: Sequence[tuple[Ticks, Ticks]]) -> BusyPeriodTotals:
    """The summary of busy periods, given when those of each run begin and end."""
    return BusyPeriodTotals(
        count=sum(len(begin) for begin, _ in runs),
        longest=max(int((end - begin).max(initial=0)) for begin, end in runs),
        longest_gap=max(int((begin[1:] - end[:-1]).max(initial=0)) for begin, end in runs),
    )


def _flows(observation: Observation) -> dict[str, Flow]:
    found: dict[str, list[Flow]] = {}
    servers = observation.system.servers if observation.system else None
    for run in observation.runs:
        for place, time_at in levels_of(run, run.window, servers).items():
            found.setdefault(place, []).append(flow(getattr(run, place), run.window, time_at))
    return {place: pooled(flows) for place, flows in found.items()}


def _summary(observation: Observation, measure: Measure) -> Summary | None:
    ticks = observation.sample(measure)
    return None if ticks is None else summarize(ticks, observation.trace.clock.per_unit)


def _service(observation: Observation) -> ServiceSummary | None:
    ticks = observation.sample("service")
    if ticks is None or observation.system is None:
        return None
    return summarize_service(ticks, observation.trace.clock.per_unit, observation.system.source)


def _work(runs: Sequence[Run]) -> WorkSums | None:
    sums = [work.sums(run.window) for run in runs if (work := Work.of(run))]
    return WorkSums.of_parts(sums) if sums else None


def starts_marked(run: Run, mark: int) -> int:
    """How many jobs left with NEVER, or with VOID, for a start."""
    if run.start is None or run.all_served:
        return 0
    marked = run.start == mark
    return int(np.count_nonzero(marked & (run.trace.departure != NEVER)))
