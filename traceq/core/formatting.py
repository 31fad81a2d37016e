"""Numbers, durations and tables as people read them."""

import math
import textwrap
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from traceq.core.units import DAY, HOUR, SECONDS

WIDTH = 100
UNKNOWN = "–"

_REWORD: ContextVar[Callable[[str], str]] = ContextVar("reword", default=str)

# Each unit serves from this many seconds upward.
_SCALES = (("d", 2 * DAY), ("h", 2 * HOUR), ("min", 120), ("s", 1), ("ms", 1e-3), ("us", 1e-6))


def number(value: float | None, digits: int = 4) -> str:
    """About `digits` significant digits, and no more than that many decimals above 0.1."""
    if value is None or math.isnan(value):
        return UNKNOWN
    if math.isinf(value):
        return "infinite"
    if value == 0:
        return "0"
    size = math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))
    if not -5 <= size < 12:
        return f"{value:.{digits - 2}e}"
    return f"{value:,.{max(0, digits - 1 - size - (size < 0))}f}"


def percent(share: float | None) -> str:
    """A share, never rounded to 0% or 100% unless it is that."""
    if share is None:
        return UNKNOWN
    value = 100 * share
    if abs(value) < 1e-9 or abs(value - 100) < 1e-9 or 9.95 <= abs(value) < 99.5 or value > 100.5:
        return f"{value:,.0f}%".replace("-0%", "0%")
    if abs(value) < 0.05:
        return "under 0.1%"
    return "over 99.9%" if 99.95 <= value < 100 else f"{value:.1f}%".replace(".0%", "%")


def count(how_many: int, noun: str, plural: str | None = None) -> str:
    """Such as "1 job" or "6,000 jobs"."""
    return f"{how_many:,} {noun if how_many == 1 else plural or noun + 's'}"


def listed(parts: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def unit_for(value: float, unit: str | None) -> tuple[str | None, float]:
    """The unit in which a duration reads best, and the factor that converts to it."""
    if unit is None or not value or not math.isfinite(value):
        return unit, 1.0
    if unit in ("min", "h", "d", "wk") and 0.1 <= abs(value) < 1000:
        return unit, 1.0
    seconds = abs(value) * float(SECONDS[unit])
    best = next((name for name, least in _SCALES if seconds >= least), "ns")
    return best, float(SECONDS[unit] / SECONDS[best])


def symbol(unit: str) -> str:
    """A unit as it is printed."""
    return "µs" if unit == "us" else unit


def trimmed(text: str) -> str:
    """A number without the zeros at the end of its decimals."""
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def duration(value: float | None, unit: str | None, digits: int = 4, trim: bool = False) -> str:
    """A duration in a unit that suits it, such as "63.45 ms"; trimmed, "1 s" for "1.000 s"."""
    if value is None or not math.isfinite(value):
        return number(value)
    best, factor = unit_for(value, unit)
    text = number(value * factor, digits)
    return (trimmed(text) if trim else text) + (f" {symbol(best)}" if best else "")


def rate_unit(value: float, unit: str | None) -> tuple[str | None, float]:
    """The unit of time per which a rate reads best, and the factor that converts to it."""
    if unit is None or not (unit in ("ns", "us", "ms") or 0 < value < 0.1):
        return unit, 1.0
    factors = {name: float(SECONDS[name] / SECONDS[unit]) for name in ("s", "min", "h", "d")}
    best = next((name for name, factor in factors.items() if value * factor >= 0.1), "d")
    return best, factors[best]


def supported_digits(value: float, ends: tuple[float, float], unit: str | None = None) -> int:
    """The significant digits of a prediction that its range supports: two or three."""
    factor = unit_for(value, unit)[1]
    step = (ends[1] - ends[0]) * factor / 4
    if not (0 < step < math.inf and 0 < value < math.inf):
        return 3
    digits = math.floor(math.log10(value * factor)) - math.floor(math.log10(step)) + 1
    return min(max(digits, 2), 3)


def rounded(value: float, digits: int, unit: str | None = None) -> str:
    """A number or a duration rounded to so many significant digits, such as "260 ms"."""
    if not math.isfinite(value):
        return number(value)
    best, factor = unit_for(value, unit)
    shown = float(f"{value * factor:.{digits - 1}e}")
    # Below 1, `number` gives a digit fewer than it is asked for.
    return number(shown, digits if shown >= 1 else 3) + (f" {symbol(best)}" if best else "")


def rate(value: float | None, unit: str | None, digits: int = 4) -> str:
    """A rate per a unit that suits it, such as "9.292 jobs/h"."""
    if value is None:
        return UNKNOWN
    per, factor = rate_unit(value, unit)
    if per is None:
        return f"{number(value, digits)} jobs per unit of time"
    return f"{number(value * factor, digits)} jobs/{symbol(per)}"


@contextmanager
def reworded_by(reword: Callable[[str], str]) -> Iterator[None]:
    """Pass each paragraph through `reword` before it is wrapped. Tables stay as they are."""
    token = _REWORD.set(reword)
    try:
        yield
    finally:
        _REWORD.reset(token)


def paragraph(text: str, indent: str = "") -> str:
    """Sentences wrapped to the width of the output. Flags and long names stay whole."""
    return textwrap.fill(
        _REWORD.get()(text),
        WIDTH,
        initial_indent=indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
        break_long_words=False,
    )


def table(rows: Sequence[Sequence[str]], align: str = "<", indent: str = "  ") -> str:
    """Rows in aligned columns. `align` has < or > for each column; its last one repeats."""
    columns = max(map(len, rows))
    widths = [max(_width(row[at]) for row in rows if at < len(row)) for at in range(columns)]
    lines = []
    for row in rows:
        cells = []
        for cell, width, side in zip(row, widths, align.ljust(columns, align[-1]), strict=False):
            space = " " * (width - _width(cell))
            cells.append(cell + space if side == "<" else space + cell)
        lines.append((indent + "  ".join(cells)).rstrip())
    return "\n".join(lines)


def _width(text: str) -> int:
    return sum(
        2 if unicodedata.east_asian_width(letter) in "WF" else not unicodedata.combining(letter)
        for letter in text
    )
