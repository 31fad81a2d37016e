"""`analyze` on a cluster."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

from traceq.analysis import Analysis, analysis_of
from traceq.cluster import service
from traceq.cluster.connection import connected
from traceq.cluster.groups import Grouping
from traceq.cluster.partitions import Partition
from traceq.cluster.passes import Passes
from traceq.cluster.service import Crossings, Served
from traceq.cluster.sketch import Sketch
from traceq.core.discipline import Discipline
from traceq.core.errors import ResultWarning
from traceq.core.trace import Window
from traceq.fit.assessment import assess
from traceq.measure.groups import Group, groups_of
from traceq.measure.inference.starts import measured_system
from traceq.measure.inference.system import Reason, Stated, System
from traceq.measure.observation import Observation
from traceq.measure.run import Measure
from traceq.measure.totals import Sums, Totals
from traceq.measure.warnings import beyond_the_log, coarse_clock, incomplete_jobs
from traceq.staffing.workplace import NOTICEABLE

_SKETCHED = tuple(
    f"{measure}.{figure}"
    for measure in ("delay", "wait", "service")
    for figure in ("p50", "p90", "p95", "p99", "mean_ci")
)
_SAMPLED = ("system", "fit", "assumptions", "conservation")


@dataclass(frozen=True)
class _Task:
    """What every partition is asked."""

    system: System | None
    stated: Stated
    #: False where the clock is too coarse to show which jobs were present together.
    sharp: bool
    grouping: Grouping | None


@dataclass(frozen=True)
class _Sketched:
    """The sums of some partitions. Durations are sketched, since exact quantiles do not add up."""

    sums: Sums
    sketches: Mapping[str, Sketch]

    @classmethod
    def of(cls, jobs: Served, partition: Partition, servers: int | None, work: bool) -> _Sketched:
        stretch = partition.stretch or Window(partition.start, partition.start)
        carried = int(jobs.whole.trace.arrival.searchsorted(partition.start))
        own = jobs.whole.take(slice(carried, None))
        samples = {measure: own.sample(measure) for measure in get_args(Measure)}
        sketches = {name: Sketch.of(ticks) for name, ticks in samples.items() if ticks is not None}
        work = work and stretch.duration > 0
        return cls(Sums.of(own, jobs.clipped, stretch, servers, work), sketches)

    @classmethod
    def of_parts(cls, parts: Sequence[_Sketched]) -> _Sketched:
        return cls(
            Sums.of_parts([part.sums for part in parts], same_run=True),
            {key: Sketch.of_parts([p.sketches[key] for p in parts]) for key in parts[0].sketches},
        )

    def totals(self, window: Window, observation: Observation) -> Totals:
        per_unit, system = observation.trace.clock.per_unit, observation.system
        wait, served = self.sketches.get("wait"), self.sketches.get("service")
        return Totals(
            **vars(self.sums),
            window=window,
            runs=1,
            delay=self.sketches["delay"].summary(per_unit),
            wait=wait.summary(per_unit) if wait else None,
            service=served.service(per_unit, system.source) if served and system else None,
        )


@dataclass(frozen=True)
class _Found:
    #: Of all the jobs, then of each group.
    sums: Sequence[_Sketched]
    #: What measured starts show in each partition, if there are any.
    systems: Sequence[System]


def analyze_on(
    cluster: Any,
    source: Any,
    window: Any,
    by: str | None,
    tolerance: float,
    options: dict[str, Any],
) -> Analysis:
    """The analysis of files that need not fit in any one process."""
    with connected(cluster) as client:
        passes = Passes.of(client, source, window, () if by is None else (by,), options)
        sample = passes.sample()
        grouping = None if by is None else Grouping.of(passes, by)
        task = _Task(sample.system, sample.stated, not sample.too_coarse, grouping)
        crossings = None
        if service.needs_crossings(sample.system):
            crossings = passes.summed(service.crossings_in, service.all_crossings, sample.system)
        found: _Found = passes.summed(_measured, _added, task, crossings).result()
    observation = replace(sample, system=_system(sample.system, found.systems))
    whole, *groups = (sums.totals(passes.window, observation) for sums in found.sums)
    partial = len(sample.trace) < whole.jobs
    warnings = [*_warnings(passes, observation, whole), _approximations(sample, partial)]
    # The steady models do not hold where many give up.
    assessor = assess if whole.unserved < NOTICEABLE * whole.jobs else None
    result = analysis_of(observation, whole, tolerance, tuple(warnings), assessor)
    result = replace(result, approximate=_SKETCHED + _SAMPLED * partial)
    if grouping is None:
        return result
    return _with_groups(result, grouping, groups, tolerance)


def _measured(partition: Partition, task: _Task, crossings: Crossings | None) -> _Found:
    jobs = service.served(partition, task.system, crossings)
    work = task.sharp and task.system is not None
    servers = task.system.servers if task.system else None
    sums = [_Sketched.of(jobs, partition, servers, work)]
    if task.grouping:
        # A group's share of a shared server drains at no rate of its own.
        work &= jobs.whole.demand is None
        sums += [
            _Sketched.of(group, partition, servers, work) for group in task.grouping.split(jobs)
        ]
    return _Found(sums, _shown_by_starts(jobs, task, sums[0]))


def _shown_by_starts(jobs: Served, task: _Task, sums: _Sketched) -> list[System]:
    measured = task.sharp and task.system and task.system.source == "measured"
    if not measured or not sums.sketches["service"].count:
        return []
    return [measured_system([jobs.whole], task.stated, sums.sketches["service"].mean)]


def _added(parts: Sequence[_Found]) -> _Found:
    sums = [_Sketched.of_parts(each) for each in zip(*(part.sums for part in parts), strict=True)]
    return _Found(sums, [system for part in parts for system in part.systems])


def _system(sampled: System | None, parts: Sequence[System]) -> System | None:
    """The system of the sample, as far as the measured starts of all partitions agree with it."""
    if sampled is None or not parts:
        return sampled
    most = max(each.servers_at_least or 0 for each in parts)
    system = replace(sampled, servers_at_least=most)
    if sampled.servers and most > sampled.servers:
        return replace(system, servers=None, discipline=None, reason=Reason.WAITS_UNEXPLAINED)
    if system.discipline != Discipline.FCFS:
        return system
    if any(each.discipline == Discipline.NON_PREEMPTIVE for each in parts):
        return replace(system, discipline=Discipline.NON_PREEMPTIVE, reordered=0)
    return replace(system, reordered=sum(each.reordered for each in parts))


def _warnings(passes: Passes, observation: Observation, totals: Totals) -> Iterator[ResultWarning]:
    trace = passes.outline.trace
    yield from trace.reading.warnings
    if observation.coarse:
        yield coarse_clock(observation.coarse, trace.clock, trace.reading)
    yield from incomplete_jobs(totals)
    yield from beyond_the_log(passes.outline, totals)
    left_out = {
        f"the outcomes ({totals.unserved:,} jobs left unserved)": totals.unserved,
        "the share served --within a time": observation.stated.within,
        "the processors in use and waiting": "size" in trace.reading.columns,
    }
    if names := [name for name, wanted in left_out.items() if wanted]:
        yield ResultWarning(
            "left-out-on-cluster",
            f"A cluster does not give {' or '.join(names)}.",
            "For those, analyse a part of the input without --cluster.",
        )


def _approximations(sample: Observation, partial: bool) -> ResultWarning:
    message = (
        "On a cluster, quantiles are approximate (within 0.4%), and so are the intervals. Counts, "
        "means, peaks, the distribution and Little's law are exact. Incidents, trends, capacity, "
        "backends, opening hours and shifts are not looked for."
    )
    if partial:
        window, clock = sample.runs[0].window, sample.trace.clock
        named = "" if sample.system and sample.system.source == "measured" else "The system, "
        message += (
            f" {named}{'the' if named else 'The'} model's test, the pictures and any figures by "
            f"class are from a sample: the {len(sample.trace):,} jobs from "
            f"{clock.label(window.start)} to {clock.label(window.end)}."
        )
    return ResultWarning("approximate", message)


def _with_groups(
    whole: Analysis, grouping: Grouping, totals: Sequence[Totals], tolerance: float
) -> Analysis:
    observation = whole.observation
    sampled: dict[str, Group] = {
        each.label: each for each in groups_of(observation, grouping.column)
    }
    apart = len(sampled) > 1 and any(each.alone for each in sampled.values())
    nobody = replace(
        observation,
        trace=observation.trace.take(slice(0)),
        runs=[observation.runs[0].take(slice(0))],
    )
    groups = {}
    for label, each in zip(grouping.labels, totals, strict=True):
        part = sampled[label].observation if label in sampled else nobody
        part = replace(part, system=None if apart else observation.system)
        if apart and observation.system and observation.system.source == "inferred":
            each = replace(each, queue=None, servers=None, wait=None, service=None, work=None)
        group = analysis_of(part, each, tolerance, tuple(incomplete_jobs(each)), None)
        groups[label] = replace(group, approximate=_SKETCHED)
    warnings = list(whole.warnings)
    if apart:
        message = (
            "Each group seems to have servers of its own. On a cluster, a group's own system and "
            "what follows from it are left out; --where gives them, one group at a time."
        )
        warnings.append(ResultWarning("groups-apart", message))
    return replace(whole, by=grouping.column, groups=groups, warnings=tuple(warnings))
