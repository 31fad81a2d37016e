"""A gauge against a log: sample by sample, and its mean against throughput × delay."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from traceq.core import formatting
from traceq.core.errors import ResultWarning
from traceq.core.formatting import number, percent
from traceq.measure.run import Run
from traceq.verification.causes import UNRELATED, Cause, cause_of
from traceq.verification.means import BATCHES, SURE, Means
from traceq.verification.offset import REACH_HOURS
from traceq.verification.pairing import Pairs
from traceq.verification.population import cut_off
from traceq.verification.result import Check, GaugeFigures, Verdict
from traceq.verification.statistics import correlation, nearly_all_equal


def against_gauge(
    pairs: Pairs, runs: Sequence[Run], tolerance: float
) -> tuple[list[Check], GaugeFigures, list[ResultWarning]]:
    """The checks that a gauge allows, its figures, and any doubts."""
    gauge, count, per_unit = pairs.source, len(pairs.times), pairs.trace.clock.per_unit
    figures = GaugeFigures(
        gauge.name, gauge.series, count, pairs.outside, gauge.missing, pairs.repeated
    )
    if not count:
        return [Check("gauge-samples", "inconclusive", None, None, _apart(pairs))], figures, []
    jobs, product = _flow(pairs, runs)
    sampled = _sampled(pairs, jobs)
    too_high = sampled.ratio > 1 + tolerance
    lacking = cut_off(pairs.trace, pairs.window, pairs.times) if too_high else 0.0
    bias = _rounding_bias(pairs, jobs) + lacking
    equal = pairs.gauge == pairs.instant
    busy = (pairs.gauge > 0) | (pairs.instant > 0)
    figures = replace(
        figures,
        mean=sampled.gauge,
        throughput_x_delay=product,
        ratio=sampled.ratio if sampled.expected else None,
        ratio_ci=sampled.ratio_interval(pairs.gauge, pairs.log, tolerance),
        agreement=float(equal.mean()),
        busy_agreement=float(equal[busy].mean()) if busy.any() else None,
        correlation=float(correlation(pairs.gauge, pairs.log)),
        follows=pairs.follows,
        clock_offset=None if pairs.offset is None else pairs.offset / per_unit + 0.0,
        clock_resolution=None if pairs.offset is None else pairs.resolution / per_unit,
        blur=pairs.blur / per_unit,
    )
    verdict = sampled.verdict(tolerance, bias)
    by_samples, cause = _by_samples(pairs, figures, sampled, verdict)
    by_mean = _by_mean(pairs, product, by_samples.verdict, tolerance, bias)
    if by_mean.verdict == "inconsistent" and cause is None:
        cause = cause_of(pairs, sampled.gauge / product if product else math.inf)
        by_mean = replace(by_mean, message=f"{by_mean.message} {cause.message}")
    figures = replace(figures, cause=cause.code if cause else None)
    return [by_samples, by_mean], figures, list(_warnings(pairs, lacking))


def _flow(pairs: Pairs, runs: Sequence[Run]) -> tuple[int, float]:
    """The jobs that depart while the gauge runs, and their throughput × their mean delay."""
    trace, (first, last) = pairs.trace, pairs.ends
    watched = sum(max(min(last, p.window.end) - max(first, p.window.start), 0) for p in runs)
    leaves = (trace.departure >= first) & (trace.departure <= last)
    stayed = float((trace.departure[leaves] - trace.arrival[leaves]).sum(dtype=np.float64))
    return int(leaves.sum()), stayed / watched if watched else 0.0


def _rounding_bias(pairs: Pairs, jobs: int) -> float:
    """What the population lacks if every logged duration was cut to a whole tick."""
    stamped = {"arrival", "departure"} <= set(pairs.trace.reading.columns)
    exact = stamped or pairs.trace.clock.kind == "number"
    return 0.0 if exact or not pairs.watched else jobs / pairs.watched / 2


def _sampled(pairs: Pairs, jobs: int) -> Means:
    # No difference in k sightings of a job still leaves room for 3 in k to differ, unless every
    # job was seen.
    sightings = float(max(pairs.gauge.sum(), pairs.log.sum()))
    least = 1.5 * max(1 - sightings / max(jobs, 1), 0) / len(pairs.times)
    if not pairs.follows and not nearly_all_equal(pairs.gauge, pairs.instant):
        # The few samples of a mostly idle system can vary far less than its n(t) does.
        least = max(least, _sampling_error(pairs))
    noise = pairs.gauge - pairs.log
    return Means(
        float(pairs.gauge.mean()), float(pairs.log.mean()), noise, block=pairs.block, least=least
    )


def _sampling_error(pairs: Pairs) -> float:
    """The error of a mean of as many samples, going by the variance of n(t) meanwhile."""
    levels = pairs.level.at(np.linspace(pairs.times[0], pairs.times[-1], 20_000))
    return math.sqrt(levels.var() / len(pairs.times))


def _by_samples(
    pairs: Pairs, figures: GaugeFigures, means: Means, verdict: Verdict
) -> tuple[Check, Cause | None]:
    def check(verdict: Verdict, *sentences: str) -> Check:
        return Check("gauge-samples", verdict, means.expected, means.gauge, " ".join(sentences))

    if figures.busy_agreement is None:
        idle = "Both show an empty system at every sample, which any quiet system would."
        return check("inconclusive", idle, "Sample while jobs are in flight."), None
    matches, ratio = _matches(figures), _ratio(figures)
    if verdict == "inconsistent":
        cause = cause_of(pairs, means.ratio)
        return check(verdict, cause.message, ratio, matches), cause
    if pairs.falls_short and not pairs.follows:
        return check("inconsistent", UNRELATED.message, matches), UNRELATED
    if pairs.falls_short:
        loose = (
            "A gauge of these very jobs would follow far more closely. It may be of another server "
            "under the same load, or its clock may drift, or it may be right for part of the time."
        )
        return check("inconclusive", matches, ratio, loose), None
    if not pairs.follows and not nearly_all_equal(pairs.gauge, pairs.instant):
        remedy = (
            "Similar means alone do not show that both are of one system. Take more samples while "
            "jobs are in flight, with finer timestamps in both files."
        )
        return check("inconclusive", matches, ratio, remedy), None
    if verdict == "inconclusive":
        remedy = "That is too rough to tell. Take more samples, or use finer timestamps."
        return check(verdict, matches, ratio, remedy), None
    if abs(means.ratio - 1) > max(0.02, means.margin(SURE)):
        ratio += " That is within the tolerance, but more than chance explains."
    return check(verdict, matches, ratio), None


def _matches(figures: GaugeFigures) -> str:
    share, samples = percent(figures.agreement), formatting.count(figures.samples, "sample")
    equal = f"{share} of {samples} equal the log's count at that instant"
    # In a system that is mostly empty, most samples agree whatever the gauge is of.
    if (figures.agreement or 0) - (figures.busy_agreement or 0) > 0.1:
        equal += f" ({percent(figures.busy_agreement)} of those that find a job)"
    if (figures.agreement or 0) >= (0.8 if figures.follows else 1):
        return f"{equal}."
    if not figures.follows:
        return f"{equal}, and at no clock offset do the two clearly rise and fall together."
    strength = number(figures.correlation, 3)
    return f"{equal}, and the two rise and fall together (correlation {strength})."


def _ratio(figures: GaugeFigures) -> str:
    if figures.ratio is None:
        return "The log has no job in flight at any sample."
    low, high = map(number, figures.ratio_ci or (None, None))
    noise = f" (95% interval {low} to {high})" if low != high else ""
    return f"The gauge is {number(figures.ratio)} times the log{noise}."


def _by_mean(
    pairs: Pairs, product: float, sharper: Verdict, tolerance: float, bias: float
) -> Check:
    """Little's law proper. It is the blunter check, so it never overrules the other."""
    batch = math.ceil(len(pairs.gauge) / BATCHES)
    means = Means(
        float(pairs.gauge.mean()),
        product,
        noise=pairs.gauge,
        block=batch,
        least=_sampling_error(pairs),
    )
    first, last = pairs.level.area(pairs.times[[0, -1]])
    edges = abs((last - first) / pairs.watched - product) if pairs.watched else math.inf
    close = abs(means.ratio - 1) <= tolerance
    verdict = "consistent" if close else means.verdict(tolerance, bias + edges)
    message = f"The gauge's mean is {number(means.gauge)} and throughput × delay {number(product)}"
    if 0 < means.margin() < 1:
        message += f"; chance alone may make them differ by {percent(means.margin())}"
    message += "."
    alike = abs(means.gauge - pairs.log.mean()) <= tolerance * pairs.log.mean()
    if verdict == "inconsistent" and sharper != verdict and (pairs.follows or alike):
        verdict = "inconclusive"
        message += " The log is as far off at those instants, so the samples are untypical."
    return Check("gauge-mean", verdict, product, means.gauge, message, decisive=False)


def _apart(pairs: Pairs) -> str:
    clock = pairs.trace.clock
    gauge = " to ".join(str(pairs.source.clock.label(t)) for t in pairs.source.ticks[[0, -1]])
    log = f"{clock.label(pairs.window.start)} to {clock.label(pairs.window.end)}"
    reach = f" of up to {REACH_HOURS} hours" if pairs.anchored and clock.kind != "number" else ""
    return (
        f"No sample falls within the log: the gauge runs from {gauge} and the log from {log}, and "
        f"no clock offset{reach} makes them match. Export the gauge for the log's time, "
        f"{'or give --gauge-offset' if pairs.anchored else 'with times of the same kind'}."
    )


def _warnings(pairs: Pairs, lacking: float) -> Iterator[ResultWarning]:
    if lacking:
        yield ResultWarning(
            "long-stays",
            "Some jobs stay for over a quarter of the log's time. If it was cut from a running "
            f"system, it may lack about {number(lacking, 2)} of the jobs in flight, "
            "which is allowed for. A longer log would tell more.",
        )
    covered = pairs.watched / max(pairs.window.duration, 1)
    if covered < 0.5:
        yield ResultWarning(
            "partial-overlap",
            f"The gauge covers {percent(covered)} of the log's time, and says nothing of the rest.",
        )
    if not pairs.anchored:
        yield ResultWarning(
            "aligned-by-shape",
            "One file has bare numbers for times and the other has not, so the gauge was placed "
            "where its shape matches the log.",
        )
