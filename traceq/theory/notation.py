"""What people write for a model: rates and times, a queue's name, and distributions."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from traceq.core import units
from traceq.core.arrays import Floats
from traceq.core.discipline import Discipline, discipline_named
from traceq.core.errors import TraceqError, printable, quoted
from traceq.theory import distributions as laws
from traceq.theory.distributions import Distribution

MOST_PLACES = 1_000_000

_PROCESS = r"GEO|GI|[MDG]|E_?\d{1,4}|H_?2"
_COUNT = r"\d{1,12}|∞|INF(?:INITY)?|OO"
_NOTATION = re.compile(
    rf"({_PROCESS})/({_PROCESS})/({_COUNT})(?:/({_COUNT}|(?=/)))?(?:/({_COUNT}))?"
    r"(?:[-/]([A-Z]{2,}))?"
)
_DISCIPLINES = (Discipline.FCFS, Discipline.LCFS, Discipline.PRIORITY, Discipline.SHARED)
# Squares and products of values in this range stay well inside what floats can hold.
_LEAST, _MOST = Fraction(1, 10**30), 10**30


def checked(exact: Fraction, value: object, what: str, zero: bool = False) -> float:
    """`exact` as a float, if it is positive (or zero, where that is allowed) and of sane size."""
    if exact < 0 or (exact == 0 and not zero):
        bound = "0 or more" if zero else "more than 0"
        raise TraceqError(f"{what}: {quoted(value)} is not allowed. Give a value of {bound}.")
    if exact and not _LEAST <= exact <= _MOST:
        raise TraceqError(f"{what}: {quoted(value)} is out of range. Keep within 1e-30 to 1e30.")
    return float(exact)


def number(value: object, what: str, zero: bool = False) -> float:
    """A positive number without a unit."""
    return checked(units.parse_number(value, what), value, what, zero)


def whole(value: object, what: str, least: int, most: int) -> int:
    """A whole number within bounds."""
    exact = units.parse_number(value, what)
    if exact.denominator != 1 or not least <= exact <= most:
        raise TraceqError(
            f"{what}: {quoted(value)} is not allowed. Give a whole number from {least} to {most:,}."
        )
    return int(exact)


class Quantities:
    """Reads times in seconds and rates per second where all have units, else as they are."""

    def __init__(self) -> None:
        self._named: list[str] = []
        self._bare: list[tuple[str, str]] = []

    def time(self, value: object, what: str, zero: bool = False) -> float:
        time = units.parse_duration(value, what)
        if time.value:
            text = printable(value, 40)
            self.note(f"{what} {text}", time.unit, f"{text}s or {text}min")
        return checked(time.to("s"), value, what, zero)

    def rate(self, value: object, what: str) -> float:
        rate, text = units.parse_rate(value, what), printable(value, 40)
        self.note(f"{what} {text}", rate.unit, f"{text}/s or {text}/min")
        return checked(rate.to("s"), value, what)

    def squared_time(self, value: object, what: str) -> float:
        """Such as `4`, `4s^2` or `16 min²`."""
        text = printable(value, 40)
        written = rf"({units.NUMBER})\s*(?:({units.WORD}?)(?:\^?2|²))?"
        if not (found := re.fullmatch(written, text.strip())):
            raise TraceqError(
                f"{what}: {quoted(value)} is not a time squared.", "Write it like 4 or 4min^2."
            )
        unit = found[2] and units.parse_unit(found[2], what)
        self.note(f"{what} {text}", unit, f"{text}s^2 or {text}min^2")
        square = units.Amount(units.parse_number(found[1], what), unit, 2)
        return checked(square.to("s"), value, what)

    def note(self, given: str, unit: str | None, example: str) -> None:
        """Records that a quantity came with or without a unit, and refuses a mixture."""
        if unit:
            self._named.append(given)
        else:
            self._bare.append((given, example))
        if self._named and self._bare:
            bare, example = self._bare[0]
            raise TraceqError(
                f"{self._named[0]} has a unit of time, but {bare} has none, so they cannot be "
                f"compared.\nGive it one, such as {example}, or give every number without."
            )

    @property
    def unit(self) -> str | None:
        return "s" if self._named else None


@dataclass(frozen=True)
class Kendall:
    """A queue's name. `servers`, `capacity` and `sources` (the users) are None if unlimited."""

    arrivals: str
    service: str
    servers: int | None
    capacity: int | None
    discipline: Discipline | None
    sources: int | None = None

    def __str__(self) -> str:
        limit = "" if self.capacity is None else f"/{self.capacity}"
        if self.sources:
            limit = f"/{self.capacity or '∞'}/{self.sources}"
        return f"{self.arrivals}/{self.service}/{self.servers or '∞'}{limit}"


def parse_discipline(name: object) -> Discipline:
    if (discipline := discipline_named(name, _DISCIPLINES)) is None:
        raise TraceqError(
            f"{quoted(name)} is not a discipline. Use fcfs, lcfs, priority or shared."
        )
    return discipline


def parse_kendall(text: object) -> Kendall:
    """Such as `M/M/1`, `M/G/inf`, `M/M/3/5`, `M/M/1/6/6`, `Geo/Geo/1/2` or `M/G/1-PS`."""
    found = _NOTATION.fullmatch("".join(str(text).upper().split()))
    if not found or re.fullmatch("E_?0+", found[1]) or re.fullmatch("E_?0+", found[2]):
        raise TraceqError(
            f"{quoted(text)} is not a queue in Kendall's notation. Write it like M/M/1, M/G/inf "
            "or M/M/3/5:\narrivals and service (M, D, G, E2, E3, ..., H2 or Geo), the number of "
            "servers, any capacity, and any number of users."
        )
    arrivals, service = (
        {"GEO": "Geo", "GI": "G"}.get(letter, letter.replace("_", ""))
        for letter in found.group(1, 2)
    )
    servers, capacity, sources = (_count(each, text) for each in found.group(3, 4, 5))
    if capacity is not None and servers is not None and capacity < servers:
        raise TraceqError(
            f"{quoted(text)}: the capacity counts the jobs in service too, so it cannot be less "
            f"than {servers}. For {capacity} waiting, write {servers + capacity}."
        )
    if (arrivals == "Geo") != (service == "Geo"):
        raise TraceqError(f"{quoted(text)}: a queue in frames is Geo on both sides: Geo/Geo/1.")
    discipline = parse_discipline(found[6]) if found[6] else None
    return Kendall(arrivals, service, servers or capacity or sources, capacity, discipline, sources)


def _count(digits: str | None, text: object) -> int | None:
    if not digits or not digits.isdigit():
        return None
    if not 1 <= int(digits) <= MOST_PLACES:
        raise TraceqError(f"{quoted(text)}: each count must be from 1 to {MOST_PLACES:,}, or inf.")
    return int(digits)


@dataclass(frozen=True)
class Observed:
    """Measured times, with their unit if it is known."""

    times: Any
    unit: str | None


class _Impossible(Exception):
    """Parameters that no distribution of the family has. The text says what is needed."""


def _require(holds: object, needed: str) -> None:
    if not holds:
        raise _Impossible(needed)


def _uniform(low: float, high: float) -> Distribution:
    _require(low < high, "low must be less than high")
    return laws.Uniform(low, high)


def _gamma(shape: float, mean: float) -> Distribution:
    _require(1e-6 <= shape <= 1e8, "the shape, which is 1/scv, must be from 1e-6 to 1e8")
    return laws.Gamma(shape, shape / mean)


def _erlang(k: float, mean: float) -> Distribution:
    _require(k.is_integer(), "k must be a whole number; gamma takes any shape")
    return _gamma(k, mean)


def _lognormal(median: float, sigma: float) -> Distribution:
    _require(sigma <= 8, "sigma must be 8 or less")
    return laws.Lognormal(math.log(median), sigma)


def _pareto_of_mean(shape: float, mean: float) -> Distribution:
    return laws.Pareto(shape, mean * (shape - 1) / shape)


def _balanced(mean: float, scv: float) -> Distribution:
    _require(scv >= 1, "the scv must be 1 or more; gamma takes any scv")
    return laws.Hyperexponential.from_moments(mean, scv)


def _weights(weights: Floats, values: Floats) -> Floats:
    _require(len(weights) == len(values), f"there must be {len(values)} weights, one for each")
    _require(abs(weights.sum() - 1) < 0.002, "the weights must add up to 1 (1/3 is allowed)")
    return weights / weights.sum()


def _mixture(rates: Floats, weights: Floats) -> Distribution:
    return laws.Hyperexponential(rates, _weights(weights, rates))


def _discrete(values: Floats, weights: Floats) -> Distribution:
    return laws.Discrete(values, _weights(weights, values))


#: For each family, the sets of parameters that define it. Unnamed values fill the first set.
FAMILIES: dict[str, dict[str, Callable[..., Distribution]]] = {
    "exponential": {"mean": laws.Exponential, "rate": lambda rate: laws.Exponential(1 / rate)},
    "deterministic": {"mean": laws.Deterministic, "value": laws.Deterministic},
    "uniform": {"low high": _uniform, "min max": _uniform},
    "erlang": {"k mean": _erlang, "k rate": lambda k, rate: _erlang(k, k / rate)},
    "gamma": {
        "mean scv": lambda mean, scv: _gamma(1 / scv, mean),
        "shape mean": _gamma,
        "shape scale": lambda shape, scale: _gamma(shape, shape * scale),
        "shape rate": lambda shape, rate: _gamma(shape, shape / rate),
    },
    "hyperexponential": {
        "rates weights": _mixture,
        "means weights": lambda means, weights: _mixture(1 / means, weights),
        "mean scv": _balanced,
    },
    "lognormal": {
        "mean scv": laws.Lognormal.from_moments,
        "mean sd": lambda mean, sd: laws.Lognormal.from_moments(mean, (sd / mean) ** 2),
        "median sigma": _lognormal,
    },
    "pareto": {
        "shape mean": _pareto_of_mean,
        "shape min": laws.Pareto,
        "shape scale": laws.Pareto,
        "mean scv": lambda mean, scv: _pareto_of_mean(1 + math.sqrt(1 + 1 / scv), mean),
    },
    "discrete": {"values weights": _discrete, "values": laws.Discrete},
    "empirical": {"values": laws.Empirical},
}
_FAMILY_NAMES = {"exp": "exponential", "constant": "deterministic"}
_PARAMETER_NAMES = {"alpha": "shape", "probabilities": "weights"}
_CALL = re.compile(r"\s*([A-Za-z]+)\s*(?:\((.*)\))?\s*", re.DOTALL)


def parse_distribution(given: object, what: str, quantities: Quantities) -> Distribution:
    """From text like `lognormal(mean=20ms,scv=1.5)`, a `Distribution` or some observed times."""
    if isinstance(given, Distribution):
        quantities.note(what, None, 'text like "exponential(mean=2s)"')
        return given
    try:
        if isinstance(given, str):
            law = _from_text(given, what, quantities)
        else:
            law = _from_times(given, what, quantities)
        _require(law.mean < math.inf, "the shape must be more than 1, or the mean is infinite")
        _require(law.mean > 0, "the mean must be more than 0, and these values make it 0")
        return law
    except _Impossible as error:
        shown = f" {printable(given, 60)}" if isinstance(given, str) else ""
        raise TraceqError(f"{what}{shown}: {error}.") from None


def _from_times(given: object, what: str, quantities: Quantities) -> Distribution:
    observed = given if isinstance(given, Observed) else Observed(given, None)
    try:
        times, unit = np.asarray(observed.times), observed.unit
        if times.dtype.kind == "m":
            times, unit = times / np.timedelta64(1, "s"), "s"
        times = times.astype(float) * float(units.SECONDS[unit or "s"])
    except (TypeError, ValueError):
        times = np.empty(0)
    _require(times.ndim == 1 and len(times), "give text like exponential(mean=2), or some times")
    _require(np.all((times >= 0) & (times < 1e30)), "no time may be missing, infinite or negative")
    quantities.note(what, unit, "a unit in the column's header, or timedelta64 values")
    return laws.Empirical(times)


def _from_text(text: str, what: str, quantities: Quantities) -> Distribution:
    found = _CALL.fullmatch(text)
    family = _FAMILY_NAMES.get(found[1].lower(), found[1].lower()) if found else None
    if not found or family not in FAMILIES:
        raise TraceqError(
            f"{what}: {quoted(text)} is not a distribution. Write it like "
            f"lognormal(mean=20ms,scv=1.5).\nThe families are {', '.join(FAMILIES)}."
        )
    forms = FAMILIES[family]
    parts = [part.rpartition("=") for part in (found[2] or "").split(",") if part.strip()]
    unnamed = iter(next(iter(forms)).split())
    names = [name.strip().lower() or next(unnamed, "") for name, _, _ in parts]
    names = [_PARAMETER_NAMES.get(name, name) for name in names]
    values = {name: part[2].strip() for name, part in zip(names, parts, strict=True)}
    for form, build in forms.items():
        if sorted(form.split()) == sorted(names):
            return build(
                *(_value(name, values[name], f"{what} {name}", quantities) for name in form.split())
            )
    wanted = ", or ".join(" and ".join(f"{name}=" for name in form.split()) for form in forms)
    raise _Impossible(f"{family} takes {wanted}; separate the items of a list with colons")


def _value(name: str, text: str, what: str, quantities: Quantities) -> float | Floats:
    if name in ("rates", "means", "values", "weights"):
        return np.array([_value(name[:-1], item, what, quantities) for item in text.split(":")])
    if name in ("scv", "shape", "k", "sigma", "weight"):
        return number(text, what, zero=name == "weight")
    if name == "rate":
        return quantities.rate(text, what)
    return quantities.time(text, what, zero=name in ("low", "min", "value"))
