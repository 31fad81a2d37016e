"""Gathers the checks that the inputs allow, and gives one verdict."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.inference.infer import infer
from traceq.measure.figures import figures_of
from traceq.measure.observation import Observation, split_options
from traceq.measure.stated import Stated, unused_option
from traceq.measure.totals import totals_of
from traceq.measure.warnings import warnings_of
from traceq.measure.window import runs_of
from traceq.readers.gauges.samples import read_gauge
from traceq.readers.jobs.loading import load
from traceq.readers.options import Column, flag
from traceq.verification.claimed_values import Claim, percentile_of
from traceq.verification.claims import against_measured, doubts_about, within_limits
from traceq.verification.gauge import against_gauge
from traceq.verification.limits import Limit
from traceq.verification.measured import Measured
from traceq.verification.operational_laws import LawChecker
from traceq.verification.pairing import Pairs
from traceq.verification.redundancy import against_itself
from traceq.verification.result import Check, Verification, verdict_of


@dataclass(frozen=True)
class GaugeSource:
    """Where a gauge's samples are, if there is a gauge, and how to read them."""

    source: Any
    series: Column | Sequence[Column] | None
    time: Column | None
    offset: object

    def __post_init__(self) -> None:
        if self.source is None and any(each is not None for each in vars(self).values()):
            raise TraceqError("--gauge-series, --gauge-time and --gauge-offset need a --gauge.")


def verified(
    source: Any,
    window: Sequence[object] | None,
    claims: Sequence[Claim],
    limits: Sequence[Limit],
    gauge: GaugeSource,
    allowed: float,
    options: dict[str, Any],
) -> Verification:
    """Check a trace, or else the claims alone. `allowed` is the tolerance, as a share."""
    if source is None and limits:
        raise TraceqError(f"--claim {quoted(limits[0].text)} needs a trace.", "Name the log too.")
    if source is None:
        return _of_figures(claims, allowed, {"gauge": gauge.source, "window": window, **options})
    selection, stated, reading = split_options(window, options)
    trace, runs = runs_of(load(source, reading, logged=True), selection, reading)
    given = {each.name: each.to(trace.clock.unit) for each in claims}
    checks, warnings = list(against_itself(trace, runs, reading, allowed)), trace.reading.warnings
    solved: dict[str, float] = {}
    if limits:
        # The question is whether the limits are kept, and a check that cannot tell changes nothing.
        checks = [replace(check, decisive=False) for check in checks]
    if given or limits or stated.names_a_queue or stated.hours:
        try:
            inference = infer(Observation(trace, runs, None, stated=stated))
        except TraceqError as error:
            message = f"{error.place}: {error.cause}" if error.place else error.cause
            checks.append(Check("system", "inconsistent", None, None, message, decisive=False))
            unnamed = replace(stated, servers=None, discipline=None)
            inference = infer(Observation(trace, runs, None, stated=unnamed))
        observation = inference.observation
        totals = totals_of(observation, work=False)
        figures = figures_of(totals, trace, observation.system, allowed)
        measured = Measured.of(figures, inference)
        if stated.hours:
            in_use = inference.time.split(observation)
            totals_in_use = totals_of(in_use, work=False)
            measured = measured.while_open(figures_of(totals_in_use, trace, in_use.system, allowed))
        claimed, solved = against_measured(given, measured, allowed)
        checks = [*within_limits(limits, measured), *claimed, *checks]
        warnings = (*warnings_of(observation, totals), *doubts_about(limits, measured))
        if inference.time.hours:
            warnings = tuple(_of_nights(warnings, bool(stated.hours)))
    if stated.within is not None:
        trace.clock.length(stated.within, "--within")
        remedy = "For a limit on the wait, use one such as --claim 'wait<20s'."
        warnings = (*warnings, unused_option("--within", "verify", remedy))
    pairs = sampled = None
    if gauge.source is not None:
        samples = read_gauge(gauge.source, reading, trace.clock, gauge.series, gauge.time)
        pairs = Pairs(trace, runs, samples, gauge.offset)
        gauged, sampled, doubts = against_gauge(pairs, runs, allowed)
        checks, warnings = gauged + checks, (*warnings, *samples.warnings, *doubts)
    unit = trace.clock.unit
    return Verification(
        verdict_of(checks), unit, tuple(checks), solved, sampled, allowed, warnings, trace, pairs
    )


def _of_nights(warnings: Sequence[ResultWarning], left_out: bool) -> Iterator[ResultWarning]:
    """The warnings for a place that closes, whose empty stretches are its nights."""
    for warning in warnings:
        if warning.code != "empty-stretches":
            yield warning
        elif not left_out:
            yield ResultWarning(
                warning.code,
                "The throughput and the mean population include the hours in which it is closed.",
                "To check them over the open time, give it with --hours.",
            )


def _of_figures(claims: Sequence[Claim], tolerance: float, options: dict[str, Any]) -> Verification:
    servers = Stated.checked(options.pop("servers", None), None).servers
    if unused := [name for name, value in options.items() if value is not None]:
        raise TraceqError(f"{flag(unused[0])} needs a trace.", "Name the log too.")
    for each in claims:
        if each.name in ("failed", "abandoned") or percentile_of(each.name) is not None:
            raise TraceqError(f"--claim {each.name} needs a trace: the laws hold for means only.")
    if not claims:
        raise TraceqError(
            "there is nothing to verify. Name a log, or give figures such as "
            "--claim throughput=500/s --claim delay=20ms --claim population=100."
        )
    unit = "s" if any(each.amount.unit for each in claims) else None
    warnings = tuple(
        ResultWarning("assumed-unit", f"{each.name} has no unit of time, so seconds were assumed.")
        for each in claims
        if unit and each.amount.power and not each.amount.unit and each.amount.value
    )
    given = {each.name: each.to(unit) for each in claims}
    checks, solved = LawChecker(unit, tolerance, servers).run(given)
    # Figures that only give another one can all be true.
    verdict = "consistent" if solved and not checks else verdict_of(checks)
    return Verification(verdict, unit, tuple(checks), solved, None, tolerance, warnings)
