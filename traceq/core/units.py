"""Units of time, and numbers, durations and rates as people type them."""

import math
import re
import unicodedata
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction

from traceq.core.errors import TraceqError, quoted

SECONDS: dict[str, Fraction] = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 10**3),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
    "d": Fraction(86400),
    "wk": Fraction(604800),
}

_SPELLINGS = {
    "ns": "nsec nsecs nano nanos nanosecond nanoseconds",
    "us": "μs usec usecs μsec micro micros microsecond microseconds",
    "ms": "msec msecs milli millis millisecond milliseconds milisegundos milissegundos "
    "millisecondes millisekunden milidetik",
    "s": "sec secs second seconds seg segundo segundos seconde secondes sek sekunde sekunden "
    "detik dtk",
    "min": "m mins minute minutes minuto minutos minuten menit mnt mn",
    "h": "hr hrs hour hours hora horas heure heures std stunde stunden jam",
    "d": "day days dia dias jour jours tag tage tagen hari",
    "wk": "w week weeks semana semanas semaine semaines woche wochen minggu",
}
UNIT_NAMES: dict[str, str] = {
    name: unit for unit, names in _SPELLINGS.items() for name in [unit, *names.split()]
}

_DECIMAL = r"(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:[eE][-+]?\d{1,2})?"
_NUMBER = rf"[-+]?{_DECIMAL}(?:\s*/\s*{_DECIMAL})?"
_WORD = r"[^\W\d_]+"
_DURATION = re.compile(rf"({_NUMBER})\s*({_WORD})?")
_PARTS = re.compile(rf"({_DECIMAL})\s*({_WORD})\s*")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d{1,9})?)")
_RATE = re.compile(rf"({_NUMBER})\s*(?:{_WORD}\s*)??(?:/|\bper\b)\s*(.+)")
_SHORT_RATE = re.compile(rf"({_NUMBER})\s*(?:[rqt]p(?:s|(m))|hz)", re.IGNORECASE)


@dataclass(frozen=True)
class Duration:
    """A length of time; `unit` is None for a bare number."""

    value: Fraction
    unit: str | None

    def to(self, unit: str | None) -> Fraction:
        """The value in `unit`. Where either unit is unnamed, the number stays as it is."""
        return self.value * _factor(self.unit, unit)


@dataclass(frozen=True)
class Rate:
    """Jobs per `unit` of time; `unit` is None for a bare number."""

    value: Fraction
    unit: str | None

    def to(self, unit: str | None) -> Fraction:
        """Jobs per `unit`. Where either unit is unnamed, the number stays as it is."""
        return self.value / _factor(self.unit, unit)


def _factor(source: str | None, target: str | None) -> Fraction:
    return SECONDS[source] / SECONDS[target] if source and target else Fraction(1)


def fold(text: str) -> str:
    """Text in lower case and without accents, for comparing names."""
    plain = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in plain if not unicodedata.combining(letter))


def unit_named(word: str) -> str | None:
    """The unit that a word such as `Minuten` or `µs` names, if any."""
    return UNIT_NAMES.get(fold(word).strip(" ."))


def parse_unit(word: str, what: str) -> str:
    """The unit that `word` names. `what` is the option it was given for, for the error."""
    unit = unit_named(str(word))
    if unit is None:
        raise TraceqError(
            f"{what}: {quoted(word)} is not a unit of time. Use one of {', '.join(SECONDS)}."
        )
    return unit


def parse_number(value: object, what: str) -> Fraction:
    """A decimal or a fraction such as `1/6`, exactly. A float counts as the decimal it prints."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return Fraction(str(value))
    text = str(value).strip()
    if re.fullmatch(_NUMBER, text):
        top, _, bottom = text.partition("/")
        if divisor := Fraction(bottom.strip() or 1):
            return Fraction(top.strip()) / divisor
    raise TraceqError(f"{what}: {quoted(value)} is not a number. Write it like 0.25 or 1/4.")


def parse_share(value: object, what: str) -> Fraction:
    """A share of a whole, written like `5%` or `0.05`."""
    text = str(value).strip()
    share = parse_number(text[:-1], what) / 100 if text.endswith("%") else parse_number(value, what)
    if not 0 <= share < 1:
        raise TraceqError(
            f"{what}: {quoted(value)} is not a share below 100%. Write it like 5% or 0.05."
        )
    return share


def parse_duration(value: object, what: str) -> Duration:
    """A duration such as `4`, `1/6`, `250ms`, `1h30min` or `1:30:00`, or a timedelta."""
    if isinstance(value, timedelta):
        return Duration(Fraction(value // timedelta(microseconds=1), 10**6), "s")
    if isinstance(value, float | Fraction):
        return Duration(parse_number(value, what), None)
    text = str(value).strip()
    if found := _DURATION.fullmatch(text):
        return Duration(parse_number(found[1], what), found[2] and parse_unit(found[2], what))
    if found := _CLOCK.fullmatch(text):
        return Duration(int(found[1]) * 3600 + int(found[2]) * 60 + Fraction(found[3]), "s")
    if text and not _PARTS.sub("", text):
        parts = [Fraction(n) * SECONDS[parse_unit(unit, what)] for n, unit in _PARTS.findall(text)]
        return Duration(sum(parts, Fraction(0)), "s")
    raise TraceqError(
        f"{what}: {quoted(value)} is not a duration. Write it like 4, 1/6, 250ms or 1h30min."
    )


def parse_rate(value: object, what: str) -> Rate:
    """A rate such as `0.8`, `1/6`, `10/h`, `24 jobs/min`, `3/5min` or `500 rps`."""
    text = str(value).strip()
    if isinstance(value, float | Fraction) or re.fullmatch(_NUMBER, text):
        return Rate(parse_number(value, what), None)
    if found := _SHORT_RATE.fullmatch(text):
        return Rate(parse_number(found[1], what), "min" if found[2] else "s")
    if found := _RATE.fullmatch(text):
        period = parse_duration(found[2] if found[2][0].isdigit() else f"1 {found[2]}", what)
        if period.value:
            return Rate(parse_number(found[1], what) / period.value, period.unit)
    raise TraceqError(f"{what}: {quoted(value)} is not a rate. Write it like 0.8, 1/6 or 10/h.")
