"""Claimed figures and limits against what was measured."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from traceq.core import formatting
from traceq.core.errors import ResultWarning
from traceq.verification.claimed_values import Interval, called, kind_of, percentile_of, shown
from traceq.verification.limits import Limit
from traceq.verification.measured import OF_THE_SYSTEM, Measured
from traceq.verification.operational_laws import LawChecker, wrong_unit
from traceq.verification.result import Check, Verdict

_MANY_FAILURES = 0.01
_INFERRED = " The log holds no service times, so they were inferred."


def against_measured(
    given: Mapping[str, Interval], measured: Measured, tolerance: float
) -> tuple[list[Check], dict[str, float]]:
    """A check for each claim and one for a closed loop, and the users or think time if missing."""
    loop = {name: given[name] for name in ("users", "think") if name in given}
    checks = [
        _claim(name, claim, measured, tolerance)
        for name, claim in given.items()
        if name not in loop
    ]
    if not loop:
        return checks, {}
    if "delay" not in measured.values:
        message = f"There is no delay to add the think time to. {measured.why_missing('delay')}"
        return [*checks, Check("closed-loop", "inconclusive", None, None, message)], {}
    flow = {name: Interval.exact(measured.values[name]) for name in ("throughput", "delay")}
    closed, solved = LawChecker(measured.unit, tolerance).run(flow | loop)
    return checks + closed, {name: solved[name] for name in ("users", "think") if name in solved}


def within_limits(limits: Sequence[Limit], measured: Measured) -> list[Check]:
    """A check for each limit on a figure. It is exact: no tolerance, and no rounding."""
    return [_limit(limit, measured) for limit in limits]


def doubts_about(limits: Sequence[Limit], measured: Measured) -> Iterator[ResultWarning]:
    """Warnings of limits that may be kept for the wrong reason."""
    if measured.delays is None or not (jobs := len(measured.delays)):
        return
    names = dict.fromkeys(limit.name for limit in limits)
    for name in names:
        share = percentile_of(name)
        if share is not None and share < 1 and (needed := round(1 / (1 - share))) > jobs:
            yield ResultWarning(
                "few-jobs",
                f"{name} is of one in {needed:,} {measured.noun}, but the log holds {jobs:,}.",
                "A longer run may well have a higher one.",
            )
    failed = measured.values.get("failed", 0.0)
    timed = any(kind_of(name) == "duration" for name in names)
    if failed >= _MANY_FAILURES and timed and "failed" not in names:
        yield ResultWarning(
            "unchecked-failures",
            f"{formatting.percent(failed)} of the {measured.noun} failed, and a failure is often "
            "fast, which helps to keep a limit on time.",
            "Add a limit such as --claim 'failed<1%'.",
        )


def _not_shown(name: str, measured: Measured) -> str:
    return f"The {measured.subject} does not show the {called(name)}. {measured.why_missing(name)}"


def _limit(limit: Limit, measured: Measured) -> Check:
    name = limit.name
    bound = limit.bound(measured.unit)
    value = measured.value(name)
    verdict: Verdict
    if value is None:
        verdict = "inconclusive"
        message = _not_shown(name, measured)
    else:
        verdict = "consistent" if limit.holds(value, bound) else "inconsistent"
        observed = limit.shown_apart(value, measured.unit)
        message = (
            f"{measured.called(name)} is {observed}, "
            f"which {'keeps' if verdict == 'consistent' else 'breaks'} the limit "
            f"{limit.title(measured.unit)}.{_behind(limit, measured)}"
        )
    return Check(name, verdict, bound, value, message, limit=limit.text, kind=kind_of(name))


def _behind(limit: Limit, measured: Measured) -> str:
    """The jobs that a figure comes from, as a sentence to append."""
    if limit.name in OF_THE_SYSTEM and measured.inferred:
        return _INFERRED
    if measured.delays is None:
        return ""
    jobs = len(measured.delays)
    if limit.name == "failed":
        return f" That is {round(measured.values['failed'] * jobs):,} of {jobs:,}."
    if percentile_of(limit.name) is not None and limit.is_upper:
        bound = limit.bound(measured.unit)
        slower = int((measured.delays > bound).sum())
        share = formatting.percent(slower / jobs)
        return f" Of {jobs:,} {measured.noun}, {slower:,} ({share}) took longer than the limit."
    return ""


def _claim(name: str, claim: Interval, measured: Measured, tolerance: float) -> Check:
    kind = kind_of(name)
    value = measured.value(name)
    if value is None:
        return Check(name, "inconclusive", claim.value, None, _not_shown(name, measured), kind=kind)
    truth = Interval.exact(value)
    holds = claim.meets(truth, tolerance)
    claimed, logged = (shown(each, kind, measured.unit) for each in (claim.value, value))
    message = f"{measured.called(name)} is {logged}, against {claimed} claimed."
    if not holds and value:
        message += _meaning(name, claim, claim.value / value, measured, tolerance)
    elif holds and not Interval.exact(claim.value).meets(truth, tolerance):
        message += " The rounding of the claim as typed covers the difference."
    if name in OF_THE_SYSTEM and measured.inferred:
        message += _INFERRED
    verdict: Verdict = "consistent" if holds else "inconsistent"
    return Check(name, verdict, claim.value, value, message, kind=kind)


def _meaning(name: str, claim: Interval, ratio: float, measured: Measured, tolerance: float) -> str:
    times = f" The claim is {formatting.number(ratio, 3)} times that."
    if kind_of(name) != "share" and (unit := wrong_unit(ratio)):
        return f"{times} {unit}"
    alike = [
        called(other)
        for other in ("delay", "service", "p50", "wait", "p90", "p95", "p99")
        if kind_of(name) == "duration" and other in measured.values
        if claim.meets(Interval.exact(measured.values[other]), tolerance)
    ]
    return times + (f" It does match the {measured.subject}'s {alike[0]}." if alike else "")
