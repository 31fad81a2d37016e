"""A verification in sentences and rows, for the terminal and for pages."""

from __future__ import annotations

from collections.abc import Sequence

from traceq.core import formatting
from traceq.core.errors import printable
from traceq.show.text.layout import Rows, prose, screen, table
from traceq.show.text.words import Words
from traceq.verification.claimed_values import KINDS, percentile_of, shown
from traceq.verification.limits import limit_of
from traceq.verification.result import Check, Verification

#: A check's name as people read it.
_TITLES = {
    **{name: f"claimed {name}" for name in KINDS},
    "gauge-samples": "jobs in flight: log against gauge",
    "gauge-mean": "throughput × delay against gauge",
    "gauge-instances": "instances on which they differ",
    "littles-law": "Little's law",
    "closed-loop": "users of the closed loop",
    "utilization-law": "utilization law",
    "wait-plus-service": "wait + service",
    "haproxy-counter": "jobs in flight: log against HAProxy",
    "server-overlap": "jobs on a busy server",
    "duplicate-ids": "repeated ids",
    "start-within-stay": "starts outside the stay",
    "system": "the stated system",
}
_TO_COLLECT = (
    "Little's law holds for any complete log, so a check needs a second measurement of the same "
    "period. Collect a few hundred samples of the jobs in flight, timed to the millisecond "
    "(--gauge); or a dashboard's throughput, latency or concurrency (--claim); or a load test's "
    "users and think time (--users, --think)."
)


def text(result: Verification) -> str:
    return screen(
        prose(verdict_sentence(result)),
        prose(*input_sentences(result)),
        f"It follows that:\n{table(solved_rows(result), '<')}" if result.solved else "",
        table(check_rows(result), "<>><") if result.checks else "",
        *map(prose, findings(result)),
    )


def verdict_sentence(result: Verification) -> str:
    """The answer in one line."""
    within = f"within {formatting.percent(result.tolerance)}"
    if about_limits := limits_sentence(result.checks, result.verdict):
        return about_limits
    if result.verdict == "inconsistent":
        failed = sum(check.verdict == "inconsistent" for check in result.checks)
        if len(result.checks) == 1:
            return "Inconsistent: the check fails."
        checks = formatting.count(len(result.checks), "check")
        return f"Inconsistent: {failed:,} of {checks} {'fails' if failed == 1 else 'fail'}."
    decisive = any(check.decisive for check in result.checks)
    if result.verdict == "inconclusive":
        if decisive:
            return "Inconclusive: nothing is contradicted, but the evidence is too thin to confirm."
        if result.trace is None:
            return "Inconclusive: these figures are too few to check or to give another."
        return "Inconclusive: there is nothing independent to compare the log with."
    if not decisive:
        return "Consistent: another figure follows from these, but none is left to check them with."
    if result.metrics:
        return f"Consistent: the gauge agrees with throughput × delay, {within}."
    if result.trace is None:
        return f"Consistent: the figures agree with each other, {within}."
    return f"Consistent: the log agrees with what was measured apart from it, {within}."


def limits_sentence(checks: Sequence[Check], verdict: str) -> str:
    """The answer in one line if limits alone give it; else empty."""
    limits = [check for check in checks if check.limit]
    others = [check for check in checks if not check.limit]
    if not limits or any(check.decisive or check.verdict == "inconsistent" for check in others):
        return ""
    state = {"consistent": "kept", "inconsistent": "broken", "inconclusive": "undecided"}[verdict]
    many = sum(check.verdict == verdict for check in limits)
    if len(limits) == 1:
        which = "the limit is"
    elif many == len(limits):
        which = "both limits are" if many == 2 else f"all {many:,} limits are"
    else:
        which = f"{many:,} of {len(limits):,} limits {'is' if many == 1 else 'are'}"
    return f"{verdict.capitalize()}: {which} {state}."


def input_sentences(result: Verification) -> list[str]:
    """What was read, and how."""
    lines = []
    if (trace := result.trace) is not None:
        jobs, reading = Words(trace.reading.noun).count(len(trace)), trace.reading
        if reading.rejected:
            jobs += f", {formatting.count(reading.rejected, 'row')} rejected"
        lines.append(f"{printable(reading.name)}: {jobs}, read as {reading.format}")
    if gauge := result.gauge:
        left_out = {
            "outside the log": gauge.outside,
            "at gaps or resets" if result.metrics else "empty": gauge.missing,
            "repeated": gauge.repeated,
        }
        counts = [formatting.count(gauge.samples, "sample")]
        if metrics := result.metrics:
            counts[0] += f" over {formatting.duration(metrics.duration, 's', 2, trim=True)}"
            if len(metrics.instances) > 1:
                counts[0] += f" from {len(metrics.instances):,} instances"
            if metrics.resets:
                counts[0] += f" with {formatting.count(metrics.resets, 'counter reset')}"
        counts += [f"{count:,} more {why}" for why, count in left_out.items() if count]
        how = "; ".join(result.gauge_details)
        line = f"{printable(gauge.name)}: {', '.join(counts)}"
        lines += [line, f"Read as: {how}"] if result.metrics else [f"{line} ({how})"]
    return lines


def check_rows(result: Verification) -> Rows:
    """A header, and a row for each check."""
    header = ["check", "expected", "observed", "verdict"]
    return [header, *(check_row(check, result.unit) for check in result.checks)]


def check_row(check: Check, unit: str | None) -> list[str]:
    """What was checked, the values expected and observed, and the verdict."""
    if check.limit:
        limit = limit_of(check.limit)
        expected = limit.title(unit).removeprefix(f"{limit.name} ")
        observed = formatting.UNKNOWN
        if check.observed is not None:
            observed = limit.shown_apart(check.observed, unit)
        return [f"limit on {limit.name}", expected, observed, check.verdict]
    title = _TITLES.get(check.name, check.name.replace("-", " "))
    if percentile_of(check.name) is not None:
        title = f"claimed {check.name}"
    values = (shown(value, check.kind, unit) for value in (check.expected, check.observed))
    return [title, *values, check.verdict]


def solved_rows(result: Verification) -> Rows:
    """The name and value of each figure that follows from the others."""
    return [[name, shown(value, KINDS[name], result.unit)] for name, value in result.solved.items()]


def findings(result: Verification) -> list[str]:
    """A paragraph for each check that has more to say than its row, failures first."""
    # The gauge's mean is the blunter of its two checks, and adds nothing unless it fails.
    telling = [
        check
        for check in result.checks
        if check.verdict == "inconsistent"
        or (check.decisive and not check.limit)
        or (check.verdict == "inconclusive" and (check.name != "gauge-mean" or result.metrics))
    ]
    telling.sort(key=lambda check: check.verdict != "inconsistent")
    paragraphs = [printable(check.message) for check in telling]
    if offset := offset_sentence(result):
        paragraphs.append(offset)
    if result.verdict == "inconclusive" and not any(check.decisive for check in result.checks):
        paragraphs.append(
            "Give two of throughput, delay and population to get the third, or all three to check "
            "them, or name a log."
            if result.trace is None
            else _TO_COLLECT
        )
    return paragraphs


def offset_sentence(result: Verification) -> str:
    """What the samples say of the two clocks; empty if they say nothing."""
    gauge = result.gauge
    if gauge is None or gauge.clock_offset is None:
        return ""
    offset, resolution = gauge.clock_offset, gauge.clock_resolution or 0.0
    if abs(offset) <= resolution:
        within = formatting.duration(resolution, result.unit, 2, trim=True)
        return f"The two clocks agree to within {within}."
    side = "ahead of" if offset > 0 else "behind"
    size = formatting.duration(abs(offset), result.unit, trim=True)
    zone, advice = round(offset / 900) * 900, ""
    dated = result.trace is not None and result.trace.clock.kind != "number"
    if dated and abs(zone) >= 1800 and abs(offset - zone) < 60:
        size, rest = f"{abs(zone) / 3600:g} h", abs(offset) - abs(zone)
        if abs(rest) > resolution:
            word = "and" if rest > 0 else "less"
            size += f" {word} {formatting.duration(abs(rest), 's', trim=True)}"
        advice = " It looks like a time zone: name the zone of local timestamps with --tz."
    return f"The gauge's clock is {size} {side} the log's, and that was allowed for.{advice}"
