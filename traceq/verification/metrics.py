"""Little's law with no log: a gauge against the growth of a sum of latencies.

Each job that finishes adds its latency to the sum, so the sum grows by throughput × delay each
second. The law says that this is the mean number of jobs in flight.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from traceq.core import formatting
from traceq.core.clock import MAX_TICK
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.formatting import number, percent
from traceq.core.trace import Window
from traceq.core.units import SECONDS
from traceq.measure.observation import split_options
from traceq.measure.window import Selection, window_within
from traceq.readers.gauges.metrics import QUERY, Choices, read_metrics
from traceq.readers.options import flag
from traceq.verification.claimed_values import Claim
from traceq.verification.claims import against_measured, within_limits
from traceq.verification.limits import Limit
from traceq.verification.means import BATCHES, SURE, Means, widest_margin
from traceq.verification.measured import Measured
from traceq.verification.metric_causes import cause_of
from traceq.verification.result import (
    Check,
    GaugeFigures,
    InstanceFigures,
    MetricFigures,
    Verdict,
    Verification,
    verdict_of,
)
from traceq.verification.scrapes import Intervals, Scrapes
from traceq.verification.statistics import correlation

#: The options of a trace that also mean something for an export.
_OPTIONS = (
    *("window", "from_", "from", "to", "warmup", "where", "unit", "duration_unit", "decimal"),
    *("day_first", "month_first", "time_format", "tz", "progress"),
)
_FEWEST_SAMPLES = 10
#: A dashboard's rate is commonly a mean over the last five minutes, so it lags by half of that.
_LONGEST_LAG = 150


def of_metrics(
    sources: Sequence[Any],
    choices: Choices,
    claims: Sequence[Claim],
    limits: Sequence[Limit],
    tolerance: float,
    keywords: dict[str, Any],
) -> Verification:
    """Check an export against Little's law, and any claims and limits against the export."""
    given = [name for name, value in keywords.items() if value is not None and value is not False]
    if unused := [name for name in given if name not in _OPTIONS]:
        raise TraceqError(f"{flag(unused[0])} is for a log, not for --metrics.", "Leave it out.")
    selection, _, options = split_options(keywords.pop("window"), keywords)
    metrics = read_metrics(sources, options, choices)
    ticks = np.concatenate([series.ticks for series in metrics.gauge])
    span = Window(int(ticks.min()), int(ticks.max()))
    window = Window(-MAX_TICK, MAX_TICK)
    if selection != Selection():
        window = window_within(span, metrics.clock, selection, options)
    scrapes = Scrapes.of(metrics, window)
    unit = metrics.unit or _fitting_unit(scrapes.total)
    scrapes = scrapes.scaled(float(SECONDS[unit]))
    checks, gauge = _law(scrapes, tolerance)
    figures = _figures(scrapes, window, tolerance)
    values = {"throughput": figures.throughput, "delay": figures.delay, "population": gauge.mean}
    measured = Measured("export", "s", {k: v for k, v in values.items() if v is not None})
    intervals = {claim.name: claim.to("s") for claim in claims}
    claimed, solved = against_measured(intervals, measured, tolerance)
    if limits:
        checks = [replace(check, decisive=False) for check in checks]
    checks = [*checks, *within_limits(limits, measured), *claimed]
    warnings = (*metrics.warnings, *_warnings(scrapes, unit))
    return Verification(
        verdict=verdict_of(checks),
        unit="s",
        checks=tuple(checks),
        solved=solved,
        gauge=gauge,
        tolerance=tolerance,
        warnings=warnings,
        metrics=figures,
        scrapes=scrapes,
    )


def _fitting_unit(total: Intervals) -> str:
    """The unit in which unnamed latencies come nearest to the gauge. Units are a thousand apart."""
    if not (total.gauge.any() and total.product.any()):
        return "s"
    ratio = total.mean(total.gauge) / total.mean(total.product)
    return min(("s", "ms", "us", "ns"), key=lambda unit: abs(math.log(ratio / SECONDS[unit])))


def _means(part: Intervals) -> Means:
    gauge = part.mean(part.gauge)
    expected = part.mean(part.product)
    # A gauge that is some times too high differs more under load, and that is no noise.
    factor = max(gauge / expected, 1) if expected else 1
    noise = (part.gauge - factor * part.product) * part.lengths / part.lengths.mean()
    # Samples that find no job vary less than the count does between them.
    variance = 0.0 if np.any(part.gauge % 1) else min(expected, 0.25)
    if gauge < expected:
        # So do samples that miss the bursts. The counters have seen those.
        variance = max(variance, (expected - gauge) * _burst_size(part))
    least = math.sqrt(variance / len(part))
    return Means(gauge, expected, noise, block=math.ceil(len(part) / BATCHES), least=least)


def _burst_size(part: Intervals) -> float:
    """How many jobs may arrive together: the variance of their count over its mean."""
    jobs = part.throughput * np.median(part.lengths)
    if len(jobs) < 3 or not jobs.sum() > 0:
        return 1.0
    # Second differences leave out a load that rises or falls smoothly.
    return float(np.mean(np.diff(jobs, 2) ** 2) / 6 / jobs.mean())


def _delay(part: Intervals) -> float | None:
    throughput = part.mean(part.throughput)
    return part.mean(part.product) / throughput if throughput > 0 else None


def _bias(scrapes: Scrapes, part: Intervals) -> float:
    """How far the ends of the export may move the mean of throughput × delay.

    A latency is recorded when its job ends, so the counters lag the gauge by about one stay.
    """
    step = float(np.median(part.lengths))
    stay = _delay(part) or 0.0
    few = max(len(part) // BATCHES, 1)
    first = max(part.gauge[:few].mean(), part.product[:few].mean())
    last = max(part.gauge[-few:].mean(), part.product[-few:].mean())
    lag = 0.0 if scrapes.metrics.totals else min(_LONGEST_LAG, 10 * step)
    if stay > part.duration:  # More likely a wrong unit than jobs that outlast the export.
        stay = 0.0
    return float(stay * max(first, last) + lag * abs(last - first)) / part.duration


def _law(scrapes: Scrapes, tolerance: float) -> tuple[list[Check], GaugeFigures]:
    metrics = scrapes.metrics
    total = scrapes.total
    labels = tuple(series.label for series in metrics.gauge)
    gauge = GaugeFigures(
        metrics.name, labels, scrapes.samples, 0, scrapes.left_out, scrapes.repeated
    )
    if not len(total):
        message = (
            "The gauge and the counters have no interval in common. Export them all for the same "
            f"period and with several samples, as the range query {QUERY} does."
        )
        return [Check("gauge-mean", "inconclusive", None, None, message)], gauge
    means = _means(total)
    gauge = replace(
        gauge,
        mean=means.gauge,
        throughput_x_delay=means.expected,
        ratio=means.ratio if means.expected else None,
        ratio_ci=means.ratio_interval(total.gauge, total.product, tolerance),
        correlation=float(correlation(total.gauge, total.product)),
    )
    checks = [_overall(scrapes, means, gauge, tolerance)]
    blamed = total if checks[0].verdict == "inconsistent" else None
    explained = 0
    if len(scrapes.instances) > 1:
        off = [part for part in scrapes.instances if _is_off(scrapes, part, tolerance)]
        checks.append(_by_instance(scrapes, off))
        if off and (blamed is None or _hold_the_excess(off, scrapes)):
            blamed = max(off, key=lambda part: abs(_excess(part)))
            explained = 1
    if blamed is None:
        return checks, gauge
    cause = cause_of(scrapes, blamed, _means(blamed))
    message = f"{checks[explained].message} {cause.message}"
    checks[explained] = replace(checks[explained], message=message)
    return checks, replace(gauge, cause=cause.code)


def _excess(part: Intervals) -> float:
    return part.mean(part.gauge - part.product) * part.duration


def _hold_the_excess(off: Sequence[Intervals], scrapes: Scrapes) -> bool:
    """Whether a few instances, and not all alike, account for the difference."""
    share = sum(map(_excess, off)) / _excess(scrapes.total)
    return 2 * len(off) <= len(scrapes.instances) and share > 0.7


def _overall(scrapes: Scrapes, means: Means, gauge: GaugeFigures, tolerance: float) -> Check:
    total = scrapes.total
    verdict = means.verdict(tolerance, _bias(scrapes, total))
    sentences = [_comparison(total, means, gauge)]
    if doubt := _cannot_fail(total):
        verdict = "inconclusive"
        sentences.append(doubt)
    elif verdict == "inconclusive":
        sentences.append(_how_much_longer(total, means, tolerance))
    elif verdict == "consistent" and abs(means.ratio - 1) > max(0.02, means.margin(SURE)):
        sentences.append("That is within the tolerance, but more than chance explains.")
    return Check("gauge-mean", verdict, means.expected, means.gauge, " ".join(sentences))


def _comparison(total: Intervals, means: Means, gauge: GaugeFigures) -> str:
    product = f"Throughput × delay is {number(means.expected)}"
    if (delay := _delay(total)) is not None:
        rate = formatting.rate(total.mean(total.throughput), "s").replace(" jobs", "")
        product += f" ({rate} × {formatting.duration(delay, 's')})"
    sentence = f"{product}, and the gauge's mean is {number(means.gauge)}"
    if gauge.ratio is None:
        return f"{sentence}."
    low, high = (number(end, 3) for end in gauge.ratio_ci or (None, None))
    interval = f" (95% interval {low} to {high})" if low != high else ""
    return f"{sentence}: {number(gauge.ratio, 3)} times as much{interval}."


def _cannot_fail(total: Intervals) -> str | None:
    """Why the comparison proves nothing, if it does not."""
    if not (total.gauge.any() or total.product.any()):
        return "Both show an empty system throughout. Export a period in which jobs are served."
    if len(total) < _FEWEST_SAMPLES:
        samples = formatting.count(len(total), "sample")
        return f"That rests on {samples}. Export a longer period, or with a shorter step."
    apart = np.abs(total.gauge - total.product) <= 0.005 * total.product + 0.005
    if apart.mean() > 0.95 and np.any(total.gauge % 1):
        return (
            "The two are equal in every row, so the gauge was probably computed as throughput × "
            "latency, and confirms nothing. Export a count of the jobs in flight."
        )
    return None


def _how_much_longer(total: Intervals, means: Means, tolerance: float) -> str:
    """The error of a mean falls with the root of the time."""
    factor = (means.margin() / widest_margin(tolerance)) ** 2
    if (apart := abs(means.ratio - 1)) > tolerance:
        factor = max(factor, (means.margin(SURE) / apart) ** 2)
    if not math.isfinite(factor):
        return "That is too rough to tell. Export a longer and busier period."
    needed = formatting.duration(max(factor, 2) * total.duration, "s", 2, trim=True)
    have = formatting.duration(total.duration, "s", 2, trim=True)
    return (
        f"That is too rough to tell. Export about {needed} instead of {have}, or scrape more often."
    )


def _by_instance(scrapes: Scrapes, off: Sequence[Intervals]) -> Check:
    """Errors of instances may cancel in the sum, or drown in it. Passing this confirms nothing."""
    message = f"The law fails on none of the {len(scrapes.instances):,} instances."
    if off:
        named = [f"{quoted(part.name)} ({number(_means(part).ratio, 3)} times)" for part in off[:5]]
        named += [f"{len(off) - 5:,} more"] if len(off) > 5 else []
        message = f"The gauge differs from throughput × delay on {formatting.listed(named)}."
    verdict: Verdict = "inconsistent" if off else "consistent"
    return Check("gauge-instances", verdict, 0, len(off), message, decisive=False, kind="count")


def _is_off(scrapes: Scrapes, part: Intervals, tolerance: float) -> bool:
    if _cannot_fail(part):
        return False
    # Each instance is another chance of a false alarm, and its few jobs make rare bursts count.
    sure = 1 - (1 - SURE) / len(scrapes.instances)
    means = _means(part)
    bias = _bias(scrapes, part) + tolerance * means.expected
    return means.verdict(tolerance, bias, sure) == "inconsistent"


def _figures(scrapes: Scrapes, window: Window, tolerance: float) -> MetricFigures:
    metrics = scrapes.metrics
    total = scrapes.total
    resets = np.concatenate([growth.resets for growth in metrics.latencies])
    instances = tuple(
        InstanceFigures(
            name=part.name,
            samples=len(part),
            mean=part.mean(part.gauge),
            throughput_x_delay=part.mean(part.product),
            off=_is_off(scrapes, part, tolerance),
        )
        for part in scrapes.instances
        if part.name
    )
    counted = len(total) and not np.isnan(total.throughput).any()
    return MetricFigures(
        series=metrics.names,
        duration=total.duration,
        throughput=total.mean(total.throughput) if counted else None,
        delay=_delay(total) if counted else None,
        resets=int(np.sum((resets > window.start) & (resets <= window.end))),
        instances=instances,
    )


def _warnings(scrapes: Scrapes, unit: str) -> Iterator[ResultWarning]:
    metrics = scrapes.metrics
    if metrics.unit is None:
        yield ResultWarning(
            "assumed-unit",
            f"{quoted(metrics.names['latency'])} names no unit. It was read in "
            f"{formatting.symbol(unit)}, which brings it nearest to the gauge.",
            "Name the unit with --duration-unit.",
        )
    if unmatched := scrapes.unmatched:
        listed = ", ".join(map(quoted, unmatched[:5])) + ", …" * (len(unmatched) > 5)
        yield ResultWarning(
            "unmatched-series",
            f"Only a gauge, or only latencies, were exported for {listed}, which is left out.",
            "Export all series of the same instances.",
        )
    if negative := sum(int(np.sum(series.values < 0)) for series in metrics.gauge):
        yield ResultWarning(
            "negative-gauge",
            f"The gauge is below zero in {formatting.count(negative, 'sample')}, which is left "
            "out. Some jobs lower it twice, or lower it without having raised it.",
        )
    lost = scrapes.left_out / max(scrapes.left_out + scrapes.samples, 1)
    if lost > 0.2 and scrapes.samples:
        yield ResultWarning(
            "partial-overlap",
            f"{percent(lost)} of the gauge's samples have no counters beside them. The result says "
            "nothing of those times, and the throughput lacks the instances that were not seen.",
        )
