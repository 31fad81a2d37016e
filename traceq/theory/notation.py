"""Distributions as people write them, such as `lognormal(mean=20ms,scv=1.5)`."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from traceq.core.errors import TraceqError, printable, quoted
from traceq.core.units import SECONDS
from traceq.theory import distributions as laws
from traceq.theory.distributions import Distribution, Floats
from traceq.theory.parameters import Quantities, number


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
    """The distribution that text, a `Distribution` or a sequence of observed times stands for."""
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
        times = times.astype(float) * float(SECONDS[unit or "s"])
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
