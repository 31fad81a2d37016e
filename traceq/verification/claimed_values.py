"""Figures as people type them, each with the range that its rounding leaves open."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from traceq.core import formatting
from traceq.core.errors import TraceqError, quoted
from traceq.core.units import (
    conversion,
    fold,
    parse_duration,
    parse_number,
    parse_rate,
    relative_rounding,
)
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

    def times(self, factor: float) -> Interval:
        return Interval(self.value * factor, self.low * factor, self.high * factor)

    def meets(self, other: Interval, tolerance: float) -> bool:
        """Whether some value of this range is within `tolerance` of some value of `other`."""
        slack = tolerance + 1e-12
        return self.low <= other.high * (1 + slack) and self.high >= other.low * (1 - slack)


@dataclass(frozen=True)
class Claim:
    """A figure in the unit of time that it was typed in."""

    name: str
    figure: Interval
    unit: str | None

    @property
    def timed(self) -> bool:
        return KINDS[self.name] in ("rate", "duration")

    def to(self, unit: str | None) -> Interval:
        if self.unit is None:
            return self.figure
        if unit is None:
            raise TraceqError(
                f"{self.name} is given with a unit, but the trace's times are bare numbers. "
                f"Name their unit with --unit, or give {self.name} as a bare number."
            )
        factor = conversion(self.unit, unit)
        return self.figure.times(float(1 / factor if KINDS[self.name] == "rate" else factor))


def parse_claims(claim: Any, users: object, think: object) -> list[Claim]:
    """The claims (a mapping, "name=value" or a list of those), the users and the think time."""
    found: dict[str, Claim] = {}
    for given, value in _pairs(claim):
        name = re.sub(r"[\W_]|^mean|^average|^avg", "", fold(str(given)).strip())
        name = _SYNONYMS.get(name, name)
        if name not in _CLAIMS:
            raise TraceqError(
                f"--claim: there is no figure {quoted(given)}. Use one of {', '.join(_CLAIMS)}."
            )
        if name in found:
            raise TraceqError(f"--claim: {name} is given twice. Give it once.")
        found[name] = _parse_claim(name, value, f"--claim {name}")
    if users is not None:
        count = parse_number(users, "--users")
        if count < 1 or count.denominator > 1:
            raise TraceqError(f"--users: {quoted(users)} is not a whole number from 1.")
        found["users"] = Claim("users", Interval.exact(float(count)), None)
    if think is not None:
        # A think time is a setting, not a reading, so it was not rounded.
        pause = _parse_claim("think", think, "--think")
        found["think"] = Claim("think", Interval.exact(pause.figure.value), pause.unit)
    return list(found.values())


def shown(value: float | None, kind: Kind, unit: str | None) -> str:
    """A figure as people read it."""
    if kind == "rate":
        return re.sub(
            r"^\S+", lambda number: formatting.trimmed(number[0]), formatting.rate(value, unit)
        )
    if kind == "duration":
        return formatting.duration(value, unit, trim=True)
    return (
        formatting.percent(value)
        if kind == "share"
        else formatting.trimmed(formatting.number(value))
    )


def _pairs(claim: Any) -> Iterable[tuple[object, object]]:
    if isinstance(claim, Mapping):
        yield from claim.items()
        return
    for text in claim if isinstance(claim, list | tuple) else [] if claim is None else [claim]:
        name, equals, value = str(text).partition("=")
        if not equals:
            raise TraceqError(f"--claim: write {quoted(text)} as NAME=VALUE, like delay=20ms.")
        yield name, value


def _parse_claim(name: str, value: object, what: str) -> Claim:
    kind, unit = KINDS[name], None
    if kind in ("rate", "duration"):
        timed = parse_rate(value, what) if kind == "rate" else parse_duration(value, what)
        number, unit = timed.value, timed.unit
    elif kind == "share" and str(value).endswith("%"):
        number = parse_number(str(value)[:-1], what) / 100
    else:
        number = parse_number(value, what)
    if number < 0:
        raise TraceqError(f"{what}: {quoted(value)} is negative. Give a figure from zero up.")
    if kind == "share" and number > 1:
        raise TraceqError(f"{what}: {quoted(value)} is above 100%. Write it like 65% or 0.65.")
    middle = float(number)
    half = middle * relative_rounding(str(value))
    return Claim(name, Interval(middle, middle - half, middle + half), unit)
