"""Compares two traces, or the parts of one before and after a moment."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from traceq.comparison.causes.evidence import Evidence
from traceq.comparison.causes.ranking import reasons_for
from traceq.comparison.changes import changes_of
from traceq.comparison.kinds import kind_changes, shared_kinds
from traceq.comparison.limits import on_change
from traceq.comparison.own_times import own_times
from traceq.comparison.result import Comparison, RunFigures
from traceq.comparison.side import Side
from traceq.core import formatting
from traceq.core.errors import ResultWarning, TraceqError, printable, quoted
from traceq.core.thresholds import FEWEST_TO_INFER
from traceq.core.trace import Window
from traceq.inference.infer import infer
from traceq.measure.lasting_change import lasting_change
from traceq.measure.observation import Observation
from traceq.measure.time_in_use import time_in_use
from traceq.readers.options import ReadOptions
from traceq.readers.timestamps.single_value import parse_instant
from traceq.verification.claims import within_limits
from traceq.verification.limits import Limit
from traceq.verification.measured import Measured
from traceq.verification.operational_laws import wrong_unit
from traceq.verification.result import Check, verdict_of

#: Warnings on a run's ends, which hardly bear on a comparison.
_LEFT_OUT = ("in-flight", "empty-stretches")


def of_two(before: Observation, after: Observation, limits: Sequence[Limit]) -> Comparison:
    """The comparison, in the unit of the earlier run."""
    before, after = map(_while_open, (before, after))
    _check_comparable(before, after)
    unit = before.trace.clock.unit
    sides = Side.of(infer(before), unit), Side.of(infer(after), unit)
    changes = changes_of(*sides)
    names = shared_kinds(*sides)
    places = sides[0].kind_among(names), sides[1].kind_among(names)
    own = own_times(sides, places)
    kinds = kind_changes(sides, names, places, own)
    evidence = Evidence(sides, changes, kinds, places, own)
    reasons = reasons_for(evidence)
    checks = [_limit(limit, sides) for limit in limits]
    has_kinds = len(names) > 1
    return Comparison(
        unit=unit,
        before=_run_figures(sides[0]),
        after=_run_figures(sides[1]),
        changes=changes,
        cause=reasons[0].cause if reasons else "none",
        culprits=reasons[0].culprits if reasons else (),
        reasons=tuple(reasons),
        basis=own.basis if evidence.own_time else None,
        own_time=evidence.own_time,
        by=sides[0].by if has_kinds else None,
        kinds=tuple(kind for kind in kinds if has_kinds and any(kind.jobs)),
        verdict=verdict_of(checks) if checks else None,
        checks=tuple(checks),
        warnings=tuple(dict.fromkeys(_warnings(sides, has_kinds))),
        sides=sides,
    )


def within_one(
    jobs: Observation, at: object, options: ReadOptions, limits: Sequence[Limit]
) -> Comparison:
    """The jobs that depart before a moment against the others. `at` is the moment, or "auto"."""
    _check_enough(jobs, "the log", 2 * FEWEST_TO_INFER)
    clock = jobs.trace.clock
    start = min(run.window.start for run in jobs.runs)
    end = max(run.window.end for run in jobs.runs)
    if str(at).strip().lower() != "auto":
        tick = round(clock.ticks(parse_instant(at, clock, "--at", start, options)))
        if not start < tick < end:
            raise TraceqError(
                f"--at {quoted(at)} is not within the log, which runs from {clock.label(start)} to "
                f"{clock.label(end)}.",
                "Give a time between those, or auto.",
            )
        found = replace(of_two(*_split(jobs, tick), limits), split="given")
    elif change := lasting_change(jobs):
        tick = change.tick
        found = replace(of_two(*_split(jobs, tick), limits), split="found")
    else:
        arrivals = np.concatenate([run.trace.arrival[run.arriving] for run in jobs.runs])
        middle = int(np.median(arrivals)) if len(arrivals) else start
        return replace(of_two(*_split(jobs, middle), limits), split="halves")
    return replace(found, at=clock.label(tick), offset=(tick - start) / clock.per_unit)


def of_selected(found: Comparison) -> Comparison:
    """The comparison with a warning, if the jobs that --where left out may bear on its cause."""
    if found.basis == "measured" or found.cause == "none" or found.cause.endswith("failures"):
        return found
    warning = ResultWarning(
        "selected-jobs",
        "--where hides the other jobs. If they share these servers, time spent behind them passes "
        "for own time here, and the cause may lie with them.",
        "To find the cause, compare without --where.",
    )
    return replace(found, warnings=(*found.warnings, warning))


def _while_open(jobs: Observation) -> Observation:
    """With --hours, the jobs of those hours are compared."""
    return time_in_use(jobs).while_open(jobs) if jobs.stated.hours else jobs


def _split(jobs: Observation, tick: int) -> tuple[Observation, Observation]:
    """Each part has only its own jobs, so that its system is inferred from those alone."""
    earlier = jobs.only(lambda trace: trace.arrival < tick)
    later = jobs.only(lambda trace: trace.departure > tick)
    before = [(run.label, Window(run.window.start, tick)) for run in earlier.runs]
    after = [(run.label, Window(tick, run.window.end)) for run in later.runs]
    return earlier.during(before), later.during(after)


def _check_enough(jobs: Observation, what: str, fewest: int) -> None:
    count = sum(len(run.trace.departure[run.departing]) for run in jobs.runs)
    if count < fewest:
        raise TraceqError(
            f"{what} has {formatting.count(count, 'finished job')}, and it takes {fewest} to tell "
            "a change from chance.",
            "Record for longer, or see the figures with traceq analyze.",
            place=jobs.trace.reading.name,
        )


def _check_comparable(before: Observation, after: Observation) -> None:
    _check_enough(before, "the earlier run", FEWEST_TO_INFER)
    _check_enough(after, "the later run", FEWEST_TO_INFER)
    bare = [jobs.trace for jobs in (before, after) if jobs.trace.clock.unit is None]
    if len(bare) == 1:
        raise TraceqError(
            "its times are bare numbers, and those of the other run have a unit.",
            "Name their unit with --unit.",
            place=bare[0].reading.name,
        )


def _limit(limit: Limit, sides: tuple[Side, Side]) -> Check:
    """A limit without a sign is one on the later run, as `verify` would check it."""
    before, after = sides
    if limit.on_change:
        return on_change(limit, before, after)
    measured = Measured.of(after.figures, after.inference).in_unit(after.unit)
    return within_limits([limit], replace(measured, subject="later run"))[0]


def _run_figures(side: Side) -> RunFigures:
    figures = side.figures
    return RunFigures(figures.input, figures.window, len(side), side.duration, figures.system)


def _warnings(sides: tuple[Side, Side], has_kinds: bool) -> Iterator[ResultWarning]:
    before, after = sides
    one_log = before.figures.input.name == after.figures.input.name
    for side, part in (before, "before"), (after, "after"):
        of_reading = side.inference.observation.trace.reading.warnings
        place = part if one_log else side.figures.input.name
        for warning in side.warnings:
            if warning.code not in _LEFT_OUT:
                yield (
                    warning
                    if warning.place or (one_log and warning in of_reading)
                    else replace(warning, place=place)
                )
        if incidents := side.inference.incidents:
            many = formatting.count(len(incidents), "incident")
            yield ResultWarning(
                "incidents",
                f"{many}, from {incidents[0].from_} on, may sway the figures of this run.",
                "traceq analyze shows more, and --from and --to choose a part.",
                place=place,
            )
    if before.by and after.by and not has_kinds:
        yield ResultWarning(
            "no-shared-kinds",
            f"The runs have no {printable(before.by, 40)} in common, so they may be of different "
            "services, and another mix of jobs would pass for another service time.",
        )
    medians = [float(np.median(side.delay)) for side in sides]
    if (
        medians[0]
        and not 1 / 200 < (ratio := medians[1] / medians[0]) < 200
        and (unit := wrong_unit(ratio, 3))
    ):
        yield ResultWarning(
            "wrong-unit",
            f"The typical delay is {formatting.number(ratio, 2)} times what it was. {unit}",
            "Check how each run is read with traceq analyze.",
        )
