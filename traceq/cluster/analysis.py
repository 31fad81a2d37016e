"""`analyze` on a cluster."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

from traceq.analysis import Analysis, analysis_of
from traceq.cluster import service
from traceq.cluster.connection import connected
from traceq.cluster.joining import on_clock
from traceq.cluster.partitions import DistributedTrace, Partition
from traceq.cluster.pieces import Read
from traceq.cluster.service import Crossings
from traceq.cluster.sketch import Sketch
from traceq.core.clock import Clock
from traceq.core.discipline import Discipline
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.thresholds import NOTICEABLE_ABANDONMENT
from traceq.core.trace import OTHER, Window
from traceq.fit.assessment import assess
from traceq.inference.groups import groups_of
from traceq.inference.starts import measured_system
from traceq.measure.breakdown import delays_by_kind
from traceq.measure.finding import Finding, Reason
from traceq.measure.groups import areas_of, ranked, rows_of
from traceq.measure.observation import Observation
from traceq.measure.run import Measure, Run
from traceq.measure.totals import Sums, Totals
from traceq.measure.warnings import incomplete_jobs, warnings_in_outline
from traceq.readers.jobs.sorting import broken_down_by

#: The most distinct values that a column of groups may have, as all are ranked in one process.
MOST_VALUES = 2_000_000
_SKETCHED = tuple(
    f"{measure}.{figure}"
    for measure in ("delay", "wait", "service")
    for figure in ("p50", "p90", "p95", "p99", "mean_ci")
)
_SAMPLED = ("system", "fit", "assumptions", "conservation")


@dataclass(frozen=True)
class _Sketched:
    """The sums of some partitions. Durations are sketched, since exact quantiles do not add up."""

    sums: Sums
    sketches: Mapping[str, Sketch]
    delays_by_kind: Mapping[str, Sketch]
    #: What measured starts show in each partition, if there are any.
    systems: Sequence[Finding] = ()

    @classmethod
    def of(cls, jobs: Run, partition: Partition, whole: Observation, work: bool) -> _Sketched:
        stretch = partition.stretch or Window(partition.start, partition.start)
        own = jobs.take(slice(jobs.trace.arrival.searchsorted(partition.start), None))
        samples = {measure: own.sample(measure) for measure in get_args(Measure)}
        sketches = {name: Sketch.of(ticks) for name, ticks in samples.items() if ticks is not None}
        work = work and stretch.duration > 0
        sums = Sums.of(own, partition.clipped(jobs), stretch, whole, work)
        delays = delays_by_kind([own]) if sums.kinds else {}
        return cls(sums, sketches, {kind: Sketch.of(ticks) for kind, ticks in delays.items()})

    @classmethod
    def of_parts(cls, parts: Sequence[_Sketched]) -> _Sketched:
        return cls(
            Sums.of_parts([part.sums for part in parts], same_run=True),
            {key: Sketch.of_parts([p.sketches[key] for p in parts]) for key in parts[0].sketches},
            _merged((kind, each) for p in parts for kind, each in p.delays_by_kind.items()),
            [system for part in parts for system in part.systems],
        )

    def totals(self, whole: Observation) -> Totals:
        per_unit, system = whole.trace.clock.per_unit, whole.system
        wait, served = self.sketches.get("wait"), self.sketches.get("service")
        listed = self.sums.kinds.listed if self.sums.kinds else []
        rows = _merged((k if k in listed else OTHER, s) for k, s in self.delays_by_kind.items())
        return Totals(
            **vars(self.sums),
            window=whole.runs[0].window,
            runs=1,
            delay=self.sketches["delay"].summary(per_unit),
            wait=wait.summary(per_unit) if wait else None,
            service=served.service(per_unit, system.source) if served and system else None,
            p99_by_kind={name: sketch.quantile(0.99) for name, sketch in rows.items()},
        )


def _merged(sketches: Iterable[tuple[str, Sketch]]) -> dict[str, Sketch]:
    """One sketch for each name."""
    by_name = defaultdict(list)
    for name, sketch in sketches:
        by_name[name].append(sketch)
    return {name: Sketch.of_parts(each) for name, each in by_name.items()}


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
        trace = DistributedTrace.of(client, source, window, () if by is None else (by,), options)
        sample = trace.sample()
        outline = replace(trace.outline, system=sample.system, coarse=sample.coarse)
        names = [] if by is None else _group_names(trace, by)
        crossings = None
        if service.needs_crossings(sample.system):
            crossings = trace.summed(service.crossings_in, service.all_crossings, sample.system)
        found = trace.summed(_measured, _added, outline, crossings, by, names).result()
    whole, *groups = (each.totals(outline) for each in found)
    observation = replace(sample, system=_system(sample.system, found[0].systems))
    partial = len(sample.trace) < whole.jobs
    warnings = (*_warnings(outline, whole), _approximations(sample, partial))
    result = analysis_of(observation, whole, tolerance, warnings)
    # The steady models do not hold where many give up.
    if whole.unserved < NOTICEABLE_ABANDONMENT * whole.jobs:
        result = replace(result, **vars(assess(observation, result)))
    by_kind = ("breakdown.rows.p99",) if result.breakdown else ()
    result = replace(result, approximate=_SKETCHED + by_kind + _SAMPLED * partial)
    if by is None:
        return result
    return _with_groups(result, by, dict(zip(names, groups, strict=True)), tolerance)


def _group_names(trace: DistributedTrace, column: str) -> list[str]:
    given = (column, trace.outline.trace.clock, trace.window)
    futures = [trace.client.submit(_areas, piece.future, *given) for piece in trace.pieces]
    areas: Counter[str] = Counter()
    while futures:
        areas.update(futures.pop(0).result())
        if len(areas) > MOST_VALUES:
            raise TraceqError(
                f"column {quoted(column)} has over {MOST_VALUES:,} values. Give --by a column "
                "with fewer, such as route rather than path."
            )
    return ranked(areas)


def _areas(read: Read, column: str, clock: Clock, window: Window) -> dict[str, float]:
    assert read.trace is not None
    run = Run("", on_clock(read.trace, clock), window)
    return areas_of(read.trace.labels(column), [(run, slice(None))])


def _measured(
    partition: Partition,
    whole: Observation,
    crossings: Crossings | None,
    by: str | None,
    names: Sequence[str],
) -> list[_Sketched]:
    """The sums of all the partition's jobs, then those of each group."""
    jobs = service.served(partition, whole.system, crossings)
    if by is not None:
        jobs = replace(jobs, trace=broken_down_by(jobs.trace, by))
    sums = _Sketched.of(jobs, partition, whole, work=True)
    measured = whole.system and whole.system.source == "measured" and not whole.too_coarse
    if measured and (served := sums.sketches["service"]).count:
        sums = replace(sums, systems=[measured_system([jobs], whole.stated, served.mean)])
    members = [] if by is None else rows_of(names, jobs.trace.labels(by))
    bare = replace(jobs, trace=replace(jobs.trace, attributes={}, kinds=None))
    # A group's share of a shared server drains at no rate of its own.
    work = jobs.demand is None
    return [sums, *(_Sketched.of(bare.take(rows), partition, whole, work) for rows in members)]


def _added(parts: Sequence[list[_Sketched]]) -> list[_Sketched]:
    return [_Sketched.of_parts(each) for each in zip(*parts, strict=True)]


def _system(sampled: Finding | None, parts: Sequence[Finding]) -> Finding | None:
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


def _warnings(outline: Observation, totals: Totals) -> Iterator[ResultWarning]:
    yield from warnings_in_outline(outline, totals)
    left_out = {
        f"the outcomes ({totals.unserved:,} jobs left unserved)": totals.unserved,
        "the share served --within a time": outline.stated.within,
        "the figures over the --hours": outline.stated.hours,
        "the processors in use and waiting": "size" in outline.trace.reading.columns,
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


def _with_groups(whole: Analysis, by: str, totals: dict[str, Totals], tolerance: float) -> Analysis:
    observation, system = whole.observation, whole.system
    sampled = {each.label: each for each in groups_of(observation, by)}
    apart = len(sampled) > 1 and any(each.alone for each in sampled.values())
    empty = observation.runs[0].take(slice(0))
    nobody = replace(observation, trace=empty.trace, runs=[empty])
    groups = {}
    for label, each in totals.items():
        part = sampled[label].observation if label in sampled else nobody
        part = replace(part, system=None if apart else system)
        if apart and system and system.source == "inferred":
            each = replace(each, queue=None, servers=None, wait=None, service=None, work=None)
        group = analysis_of(part, each, tolerance, tuple(incomplete_jobs(each)))
        groups[label] = replace(group, approximate=_SKETCHED)
    warnings = whole.warnings
    if apart:
        message = (
            "Each group seems to have servers of its own. On a cluster, a group's own system and "
            "what follows from it are left out; --where gives them, one group at a time."
        )
        warnings += (ResultWarning("groups-apart", message),)
    return replace(whole, by=by, groups=groups, warnings=warnings)
