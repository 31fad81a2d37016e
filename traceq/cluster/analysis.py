"""`analyze` on a cluster."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

from traceq.analysis import Analysis, analysis_of
from traceq.cluster import partitions, service
from traceq.cluster.connection import connected
from traceq.cluster.joining import on_clock
from traceq.cluster.outcomes import SketchedOutcomes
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
from traceq.measure.outcomes import Outcomes
from traceq.measure.run import Measure, Run
from traceq.measure.size import Size, SizeSums
from traceq.measure.sweep import added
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
    outcomes: SketchedOutcomes | None
    sizes: SizeSums | None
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
        present = [replace(jobs, window=stretch)] if stretch.duration else []
        return cls(
            sums,
            sketches,
            {kind: Sketch.of(ticks) for kind, ticks in delays.items()},
            SketchedOutcomes.of(own, whole),
            SizeSums.of(own.trace, present),
        )

    @classmethod
    def of_parts(cls, parts: Sequence[_Sketched]) -> _Sketched:
        def by_name(each: list[Mapping[str, Sketch]]) -> dict[str, Sketch]:
            return _merged(pair for sketches in each for pair in sketches.items())

        return added(
            parts,
            sums=lambda each: Sums.of_parts(each, same_run=True),
            sketches=by_name,
            delays_by_kind=by_name,
            outcomes=SketchedOutcomes.of_parts,
            sizes=SizeSums.of_parts,
            systems=lambda each: [system for systems in each for system in systems],
        )

    def outcome_figures(self, whole: Observation) -> Outcomes | None:
        return self.outcomes.figures(whole) if self.outcomes else None

    def size_figures(self, whole: Observation) -> Size | None:
        if self.sizes is None:
            return None
        duration = whole.runs[0].window.duration
        return self.sizes.figures(whole.trace.reading, duration, whole.stated.servers)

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
    sketched, *groups = found
    whole = sketched.totals(outline)
    observation = replace(sample, system=_system(sample.system, sketched.systems))
    partial = len(sample.trace) < whole.jobs
    kinds_differ = _kinds_may_differ(trace, whole)
    warnings = (*_warnings(outline, whole), _approximations(sample, partial, kinds_differ))
    result = replace(
        analysis_of(observation, whole, tolerance, warnings),
        outcomes=sketched.outcome_figures(outline),
        size=sketched.size_figures(outline),
    )
    # The steady models do not hold where many give up.
    if whole.unserved < NOTICEABLE_ABANDONMENT * whole.jobs:
        result = replace(result, **vars(assess(observation, result)))
    approximate = _sketched_in(result) + ("breakdown",) * kinds_differ + _SAMPLED * partial
    result = replace(result, approximate=approximate)
    if by is None:
        return result
    return _with_groups(result, by, dict(zip(names, groups, strict=True)), outline, tolerance)


def _sketched_in(result: Analysis) -> tuple[str, ...]:
    """The JSON paths of the figures that come from sketches."""
    by_kind = ("breakdown.rows.p99",) if result.breakdown else ()
    has_patience = result.outcomes and result.outcomes.patience
    return _SKETCHED + by_kind + (("outcomes.patience_p50",) if has_patience else ())


def _kinds_may_differ(trace: DistributedTrace, totals: Totals) -> bool:
    """Whether the parts, each of which merges its rare kinds, may have merged different ones."""
    if totals.kinds is None or (len(trace.pieces) == 1 and trace.jobs <= partitions.PARTITION_JOBS):
        return False
    folded = totals.kinds.by == "route" and any(each.read.rows.folded for each in trace.pieces)
    return folded or OTHER in totals.kinds.tallies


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
    jobs = service.served(partition, whole, crossings)
    if by is not None:
        jobs = replace(jobs, trace=broken_down_by(jobs.trace, by))
    sums = _Sketched.of(jobs, partition, whole, work=True)
    measured = whole.system and whole.system.source == "measured" and not whole.too_coarse
    served = sums.sketches.get("service")
    if measured and served and served.count:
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
    if sampled is None or not parts or sampled.reason == Reason.JOBS_HAVE_SIZES:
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
    if outline.stated.hours:
        yield ResultWarning(
            "left-out-on-cluster",
            "A cluster does not give the figures over the --hours.",
            "For those, analyse a part of the input without --cluster.",
        )


def _approximations(sample: Observation, partial: bool, kinds_differ: bool) -> ResultWarning:
    message = (
        "On a cluster, quantiles are approximate (within 0.4%), and so are the intervals. Counts, "
        "means, peaks, the distribution and Little's law are exact. Incidents, trends, capacity, "
        "backends, opening hours and shifts are not looked for."
    )
    if kinds_differ:
        message += (
            " The breakdown is approximate too: each part of the input merges its own rare values, "
            "so a row may lack the jobs of the parts in which it was rare."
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
    whole: Analysis, by: str, sums: dict[str, _Sketched], outline: Observation, tolerance: float
) -> Analysis:
    observation, system = whole.observation, whole.system
    sampled = {each.label: each for each in groups_of(observation, by)}
    apart = len(sampled) > 1 and any(each.alone for each in sampled.values())
    empty = observation.runs[0].take(slice(0))
    nobody = replace(observation, trace=empty.trace, runs=[empty])
    groups = {}
    for label, sketched in sums.items():
        each = sketched.totals(outline)
        outcomes = sketched.outcome_figures(outline)
        part = sampled[label].observation if label in sampled else nobody
        part = replace(part, system=None if apart else system)
        if apart and system and system.source == "inferred":
            each = replace(each, queue=None, servers=None, wait=None, service=None, work=None)
            outcomes = outcomes and replace(
                outcomes, wait_served=None, served_within=None, patience_p50=None, patience=None
            )
        group = analysis_of(part, each, tolerance, tuple(incomplete_jobs(each)))
        group = replace(group, outcomes=outcomes)
        groups[label] = replace(group, approximate=_sketched_in(group))
    warnings = whole.warnings
    if apart:
        message = (
            "Each group seems to have servers of its own. On a cluster, a group's own system and "
            "what follows from it are left out; --where gives them, one group at a time."
        )
        warnings += (ResultWarning("groups-apart", message),)
    return replace(whole, by=by, groups=groups, warnings=warnings)
