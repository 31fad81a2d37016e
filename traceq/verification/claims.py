"""Claimed figures against what a trace measures."""

from __future__ import annotations

from collections.abc import Mapping

from traceq.core import formatting
from traceq.measure.figures import Figures
from traceq.verification.claimed_values import KINDS, QUANTILES, Interval, shown
from traceq.verification.operational_laws import LawChecker, wrong_unit
from traceq.verification.result import Check, Verdict

_NAMES = {
    "delay": "mean delay",
    "wait": "mean wait",
    "service": "mean service time",
    "population": "mean population",
    **{name: f"{name} of delay" for name in QUANTILES},
}


def against_trace(
    given: Mapping[str, Interval], figures: Figures, tolerance: float
) -> tuple[list[Check], dict[str, float]]:
    """A check for each claim and one for a closed loop, and the users or think time if missing."""
    measured = _measured(figures)
    loop = {name: given[name] for name in ("users", "think") if name in given}
    checks = [
        _claim(name, claim, measured, figures, tolerance)
        for name, claim in given.items()
        if name not in loop
    ]
    if not loop:
        return checks, {}
    if figures.delay.mean is None:
        message = "No job departs in the window, so there is no delay to add the think time to."
        return [*checks, Check("closed-loop", "inconclusive", None, None, message)], {}
    flow = {name: Interval.exact(measured[name]) for name in ("throughput", "delay")}
    closed, solved = LawChecker(figures.unit, tolerance).run(flow | loop)
    return checks + closed, {name: solved[name] for name in ("users", "think") if name in solved}


def _measured(figures: Figures) -> dict[str, float]:
    """The figures that the trace holds. Those that rest on an assumed system are left out."""
    found = {
        "throughput": figures.throughput,
        "population": figures.population.mean,
        "delay": figures.delay.mean,
        **{name: getattr(figures.delay, name) for name in QUANTILES},
    }
    system = figures.system
    if system and not system.assumed:
        found["wait"] = figures.wait.mean if figures.wait else None
        found["service"] = figures.service.mean if figures.service else None
        found["utilization"] = figures.utilization
    return {name: value for name, value in found.items() if value is not None}


def _claim(
    name: str, claim: Interval, measured: Mapping[str, float], figures: Figures, tolerance: float
) -> Check:
    kind, called, value = KINDS[name], _NAMES.get(name, name), measured.get(name)
    if value is None:
        remedy = "Log when service starts, or name the system with --servers and --discipline."
        if figures.delay.mean is None:
            remedy = "No job departs in the window."
        message = f"The log does not show the {called}. {remedy}"
        return Check(name, "inconclusive", claim.value, None, message, kind=kind)
    truth = Interval.exact(value)
    holds = claim.meets(truth, tolerance)
    claimed, logged = (shown(each, kind, figures.unit) for each in (claim.value, value))
    message = f"The log's {called} is {logged}, against {claimed} claimed."
    if not holds:
        message += _meaning(name, claim, measured, tolerance)
    elif not Interval.exact(claim.value).meets(truth, tolerance):
        message += " The rounding of the claim as typed covers the difference."
    system = figures.system
    if name in ("wait", "service", "utilization") and system and system.source != "measured":
        message += " The log holds no service times, so they were inferred."
    verdict: Verdict = "consistent" if holds else "inconsistent"
    return Check(name, verdict, claim.value, value, message, kind=kind)


def _meaning(name: str, claim: Interval, measured: Mapping[str, float], tolerance: float) -> str:
    if not measured[name]:
        return ""
    ratio = claim.value / measured[name]
    times = f" The claim is {formatting.number(ratio, 3)} times that."
    if unit := wrong_unit(ratio):
        return f"{times} {unit}"
    alike = [
        _NAMES[other]
        for other in ("delay", "service", "p50", "wait", "p90", "p95", "p99")
        if KINDS[name] == "duration" and other in measured
        if claim.meets(Interval.exact(measured[other]), tolerance)
    ]
    return times + (f" It does match the log's {alike[0]}." if alike else "")
