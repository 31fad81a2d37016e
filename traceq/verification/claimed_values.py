"""Figures as people type them, each with the range that its rounding leaves open."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from traceq.core import formatting, units
from traceq.core.errors import TraceqError, quoted
from traceq.verification.result import Kind

QUANTILES = ("p50", "p90", "p95", "p99")
KINDS: dict[str, Kind] = {
    "throughput": "rate",
    "population": "jobs",
    "utilization": "share",
    "failed": "share",
    "abandoned": "share",
    "users": "jobs",
    **dict.fromkeys(("delay", "wait", "service", "think", *QUANTILES, "max"), "duration"),
}
_CLAIMS = [name for name in KINDS if name not in ("users", "think")]
_SYNONYMS = {
    "rate": "throughput",
    "arrivalrate": "throughput",
    "latency": "delay",
    "responsetime": "delay",
    "concurrency": "population",
    "inflight": "population",
    "wip": "population",
    "utilisation": "utilization",
    "servicetime": "service",
    "median": "p50",
    "med": "p50",
    "mean": "delay",
    "average": "delay",
    "avg": "delay",
    "maximum": "max",
    "failedshare": "failed",
    "abandonedshare": "abandoned",
    "failures": "failed",
    "errors": "failed",
    "errorrate": "failed",
}
#: p95, p99.9, p999, or p(95) as k6 writes it.
_PERCENTILE = re.compile(r"p\s*\(?(\d{1,2}(?:\.\d{1,4})?|99\d\d?)\)?")
_CALLED = {
    "delay": "mean delay",
    "wait": "mean wait",
    "service": "mean service time",
    "population": "mean population",
    "failed": "share of failures",
    "abandoned": "share who give up",
    "max": "longest delay",
}


@dataclass(frozen=True)
class Interval:
    """A value that may truly be anything from `low` to `high`."""

    value: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> Interval:
        return cls(value, value, value)

    def meets(self, other: Interval, tolerance: float) -> bool:
        """Whether some value of this range is within `tolerance` of some value of `other`."""
        slack = tolerance + 1e-12
        return self.low <= other.high * (1 + slack) and self.high >= other.low * (1 - slack)


@dataclass(frozen=True)
class Claim:
    """A figure in the unit of time that it was typed in."""

    name: str
    amount: units.Amount
    #: The share of it by which it may have been rounded.
    rounding: float = 0.0

    def to(self, unit: str | None) -> Interval:
        if self.amount.unit and not unit:
            raise TraceqError(
                f"{self.name} is given with a unit, but the trace's times are bare numbers. "
                f"Name their unit with --unit, or give {self.name} as a bare number."
            )
        value = float(self.amount.to(unit))
        return Interval(value, value * (1 - self.rounding), value * (1 + self.rounding))


def parse_claims(claim: Any, users: object, think: object) -> list[Claim]:
    """The claims (a mapping, "name=value" or a list of those), the users and the think time."""
    found: dict[str, Claim] = {}
    for given, value in _pairs(claim):
        name = figure_named(given)
        if name in found:
            raise TraceqError(f"--claim: {name} is given twice. Give it once.")
        amount = amount_of(kind_of(name), value, f"--claim {name}")
        found[name] = Claim(name, amount, units.relative_rounding(str(value)))
    if users is not None:
        count = units.parse_number(users, "--users")
        if count < 1 or count.denominator > 1:
            raise TraceqError(f"--users: {quoted(users)} is not a whole number from 1.")
        found["users"] = Claim("users", units.Amount(count, None, 0))
    if think is not None:
        # A think time is a setting, not a reading, so it was not rounded.
        found["think"] = Claim("think", amount_of("duration", think, "--think"))
    return list(found.values())


def figure_named(given: object) -> str:
    """The name of the figure that a user typed, such as `delay` for "mean latency"."""
    typed = units.fold(str(given)).strip()
    if found := _PERCENTILE.fullmatch(typed):
        digits = found[1] if float(found[1]) < 100 else f"99.{found[1][2:]}"
        return f"p{float(digits):g}"
    name = re.sub(r"[\W_]|^(mean|average|avg)(?=.)", "", typed)
    name = _SYNONYMS.get(name, name)
    if name not in _CLAIMS:
        raise TraceqError(
            f"--claim: there is no figure {quoted(given)}. Use one of {', '.join(_CLAIMS)}, or "
            "another percentile, such as p99.9."
        )
    return name


def kind_of(name: str) -> Kind:
    return KINDS.get(name, "duration")


def percentile_of(name: str) -> float | None:
    """The share of the jobs that a figure such as `p99` or `max` covers; None for other figures."""
    if name == "max":
        return 1.0
    return float(name[1:]) / 100 if _PERCENTILE.fullmatch(name) else None


def called(name: str) -> str:
    """A figure's name in a sentence."""
    return _CALLED.get(name) or (name if percentile_of(name) is None else f"{name} of delay")


def shown(value: float | None, kind: Kind, unit: str | None, digits: int = 4) -> str:
    """A figure as people read it."""
    if kind == "rate":
        number, space, per = formatting.rate(value, unit, digits).partition(" ")
        return formatting.trimmed(number) + space + per
    if kind == "duration":
        return formatting.duration(value, unit, digits, trim=True)
    if kind == "share" and value is not None:
        return formatting.trimmed(formatting.number(100 * value, digits - 1)) + "%"
    return formatting.trimmed(formatting.number(value, digits))


def _pairs(claim: Any) -> Iterable[tuple[object, object]]:
    if isinstance(claim, Mapping):
        yield from claim.items()
        return
    for text in claim if isinstance(claim, list | tuple) else [] if claim is None else [claim]:
        name, equals, value = str(text).partition("=")
        if not equals:
            raise TraceqError(
                f"--claim: write {quoted(text)} as NAME=VALUE, like delay=20ms, or as a limit in "
                "quotes, like 'p99<250ms'. A shell takes a bare < or > for a file."
            )
        yield name, value


def amount_of(kind: Kind, value: object, what: str) -> units.Amount:
    """A figure of this kind as it was typed. `what` is its option, for the error."""
    if kind in ("rate", "duration"):
        amount = (units.parse_rate if kind == "rate" else units.parse_duration)(value, what)
    elif kind == "share" and str(value).endswith("%"):
        amount = units.Amount(units.parse_number(str(value)[:-1], what) / 100, None, 0)
    else:
        amount = units.Amount(units.parse_number(value, what), None, 0)
    if amount.value < 0:
        raise TraceqError(f"{what}: {quoted(value)} is negative. Give a figure from zero up.")
    if kind == "share" and amount.value > 1:
        raise TraceqError(f"{what}: {quoted(value)} is above 100%. Write it like 65% or 0.65.")
    return amount
