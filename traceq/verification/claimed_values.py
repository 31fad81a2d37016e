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
    "users": "jobs",
    **dict.fromkeys(("delay", "wait", "service", "think", *QUANTILES), "duration"),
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
        name = re.sub(r"[\W_]|^mean|^average|^avg", "", units.fold(str(given)).strip())
        name = _SYNONYMS.get(name, name)
        if name not in _CLAIMS:
            raise TraceqError(
                f"--claim: there is no figure {quoted(given)}. Use one of {', '.join(_CLAIMS)}."
            )
        if name in found:
            raise TraceqError(f"--claim: {name} is given twice. Give it once.")
        amount = _amount(KINDS[name], value, f"--claim {name}")
        found[name] = Claim(name, amount, units.relative_rounding(str(value)))
    if users is not None:
        count = units.parse_number(users, "--users")
        if count < 1 or count.denominator > 1:
            raise TraceqError(f"--users: {quoted(users)} is not a whole number from 1.")
        found["users"] = Claim("users", units.Amount(count, None, 0))
    if think is not None:
        # A think time is a setting, not a reading, so it was not rounded.
        found["think"] = Claim("think", _amount("duration", think, "--think"))
    return list(found.values())


def shown(value: float | None, kind: Kind, unit: str | None) -> str:
    """A figure as people read it."""
    if kind == "rate":
        number, space, per = formatting.rate(value, unit).partition(" ")
        return formatting.trimmed(number) + space + per
    if kind == "duration":
        return formatting.duration(value, unit, trim=True)
    if kind == "share":
        return formatting.percent(value)
    return formatting.trimmed(formatting.number(value))


def _pairs(claim: Any) -> Iterable[tuple[object, object]]:
    if isinstance(claim, Mapping):
        yield from claim.items()
        return
    for text in claim if isinstance(claim, list | tuple) else [] if claim is None else [claim]:
        name, equals, value = str(text).partition("=")
        if not equals:
            raise TraceqError(f"--claim: write {quoted(text)} as NAME=VALUE, like delay=20ms.")
        yield name, value


def _amount(kind: Kind, value: object, what: str) -> units.Amount:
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
