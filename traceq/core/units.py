"""Units of time, and numbers, durations and rates as people type them."""

import math
import re
import unicodedata
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from traceq.core.errors import TraceqError, quoted

#: In seconds.
HOUR, DAY = 3600, 86400
#: Opening hours and shifts are taken to change only at quarters of an hour.
QUARTER = HOUR // 4
SECONDS: dict[str, Fraction] = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 10**3),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(HOUR),
    "d": Fraction(DAY),
    "wk": Fraction(7 * DAY),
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

MULTIPLIERS = {"k": 10**3, "K": 10**3, "thousand": 10**3, "M": 10**6, "million": 10**6}

WORD = r"[^\W\d_]+"
DECIMAL = r"(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:[eE][-+]?\d{1,2})?"
_THOUSANDS_MARK = r"[,'’_ \u00a0\u202f]"
GROUPED = rf"[1-9]\d{{0,2}}(?:{_THOUSANDS_MARK}\d{{3}}){{1,6}}(?!\d)"
_DIGITS = rf"(?:{GROUPED}(?:\.\d{{0,40}})?|{DECIMAL})"
# A multiplier is a word of its own, or is joined to a usual short noun, as in kreq/s and kHz.
_MULTIPLIER = rf"(?:{'|'.join(MULTIPLIERS)})(?=\b|(?i:req|ops?\b|msg|[rqt]p[sm]|hz))"
NUMBER = rf"[-+]?{_DIGITS}(?:\s*{_MULTIPLIER})??(?:\s*/\s*{_DIGITS})?"
CLOCK = r"(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d{1,9})?)"

_NUMBER_PARTS = rf"([-+]?{_DIGITS})\s*({_MULTIPLIER})?\s*(?:/\s*(.+))?"
_PARTS = rf"({DECIMAL})\s*({WORD})\s*"
_RATE = rf"({NUMBER})\s*(?:(?!{_MULTIPLIER})({WORD})\s*)??(?:/|\bper\b)\s*(.+)"
_SHORT_RATE = rf"({NUMBER})\s*(?i:[rqt]p(?:s|(m))|hz)"
#: Words that stand where "jobs" does in "2 jobs/s", but may change the number before them.
_NO_NOUN = (
    r"(?![rq]$|op|tx|rq)[a-z]{1,2}|(?:hundred|thousand|[mb]illion|dozen|lakh|crore)s?"
    r"|[kmg](?:req|op|msg|job|call|event)s?|kilo.*|mega.*|mil|mille|mio|mln|tsd|tausend|ribu|juta"
)


@dataclass(frozen=True)
class Amount:
    """A value in a `unit` of time, which is None for a bare number."""

    value: Fraction
    unit: str | None
    #: The unit's exponent: 1 in a duration, −1 in a rate, 0 in a count.
    power: int = 1

    def to(self, unit: str | None) -> Fraction:
        """The value in `unit`. Where either unit is unnamed, the number stays as it is."""
        return self.value * conversion(self.unit, unit) ** self.power


def conversion(source: str | None, target: str | None) -> Fraction:
    """The number of `target` units in one `source` unit; 1 if either is unnamed."""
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
    """A number such as `0.25`, `1/6`, `1,500` or `2k`, exactly. A float counts as it prints."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return Fraction(str(value))
    text = str(value).strip()
    if re.fullmatch(NUMBER, text) and (found := re.fullmatch(_NUMBER_PARTS, text)):
        top, bottom = (Fraction(re.sub(_THOUSANDS_MARK, "", n or "1")) for n in found.group(1, 3))
        if bottom:
            return top * MULTIPLIERS.get(found[2], 1) / bottom
    raise TraceqError(f"{what}: {quoted(value)} is not a number. Write it like 0.25, 1/4 or 2k.")


def relative_rounding(text: str) -> float:
    """Half of the last digit, as a share of the number. Fractions, 1h30min and 0 are exact."""
    numbers = re.findall(_DIGITS, text)
    if len(numbers) != 1 or not (number := Decimal(re.sub(_THOUSANDS_MARK, "", numbers[0]))):
        return 0.0
    return float(Decimal(5).scaleb(int(number.as_tuple().exponent) - 1) / number)


def clock_seconds(text: str) -> Fraction | None:
    """The seconds in a time such as `1:30:00`, if the text is one."""
    found = re.fullmatch(CLOCK, text)
    return int(found[1]) * 3600 + int(found[2]) * 60 + Fraction(found[3]) if found else None


def parse_share(value: object, what: str) -> Fraction:
    """A share of a whole, written like `5%` or `0.05`."""
    text = str(value).strip()
    share = parse_number(text[:-1], what) / 100 if text.endswith("%") else parse_number(value, what)
    if not 0 <= share < 1:
        raise TraceqError(
            f"{what}: {quoted(value)} is not a share below 100%. Write it like 5% or 0.05."
        )
    return share


def parse_duration(value: object, what: str) -> Amount:
    """A duration such as `4`, `1/6`, `250ms`, `1h30min` or `1:30:00`, or a timedelta."""
    if isinstance(value, timedelta):
        return Amount(Fraction(value // timedelta(microseconds=1), 10**6), "s")
    if isinstance(value, float | Fraction):
        return Amount(parse_number(value, what), None)
    text = str(value).strip()
    # The multiplier is tried last, so 5M is five minutes.
    if found := re.fullmatch(rf"({NUMBER})\s*((?![kK]$){WORD})?", text):
        return Amount(parse_number(found[1], what), found[2] and parse_unit(found[2], what))
    if (seconds := clock_seconds(text)) is not None:
        return Amount(seconds, "s")
    if text and not re.sub(_PARTS, "", text):
        parts = [Fraction(n) * SECONDS[parse_unit(u, what)] for n, u in re.findall(_PARTS, text)]
        return Amount(sum(parts, Fraction(0)), "s")
    raise TraceqError(
        f"{what}: {quoted(value)} is not a duration. Write it like 4, 1/6, 250ms or 1h30min."
    )


def parse_rate(value: object, what: str) -> Amount:
    """A rate such as `0.8`, `1/6`, `10/h`, `24 jobs/min`, `3/5min` or `2k rps`."""
    text = str(value).strip()
    if isinstance(value, float | Fraction) or re.fullmatch(NUMBER, text):
        return Amount(parse_number(value, what), None, -1)
    if found := re.fullmatch(_SHORT_RATE, text):
        return Amount(parse_number(found[1], what), "min" if found[2] else "s", -1)
    if found := re.fullmatch(_RATE, text):
        noun, per = found[2] or "", found[3]
        if re.fullmatch(_NO_NOUN, fold(noun)) or unit_named(noun) or noun[:1].isnumeric():
            raise TraceqError(
                f"{what}: cannot tell what {quoted(noun)} means in {quoted(value)}.",
                "Write the number of jobs in full, or with k or M: 2000/s, 2k/s, 1.5M/day.",
            )
        period = parse_duration(per if per[0].isdigit() else f"1 {per}", what)
        if period.value:
            return Amount(parse_number(found[1], what) / period.value, period.unit, -1)
    raise TraceqError(f"{what}: {quoted(value)} is not a rate. Write it like 0.8, 1/6 or 10/h.")
