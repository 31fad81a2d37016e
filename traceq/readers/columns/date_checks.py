"""Whether a column's numbers are dates, and whether its dates are the ones that were meant."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime
from statistics import median_low

import pyarrow as pa

from traceq.core.errors import quoted
from traceq.readers.columns.notes import Notes
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.options import ReadOptions
from traceq.readers.tables.column_names import header_unit
from traceq.readers.timestamps import grammar
from traceq.readers.timestamps.quantities import EPOCH_RANGE
from traceq.readers.timestamps.time_column import EPOCH_DIGITS

_ISO = re.compile(r"\d{4}-\d\d-(\d\d)")
_SHORT = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?!\d)")
_ROUNDED = re.compile(r"\d([.,]\d{0,6})?E\+?(09|1[0-8])")
_SIX_DIGITS = ("%y%m%d", "%d%m%y", "%m%d%y")


def check_dates(profile: ColumnProfile, options: ReadOptions, notes: Notes) -> None:
    """Warn of doubts on the sample of a column of dates. One that cannot be settled is an error."""
    column = f"column {quoted(profile.name)}"
    cells = profile.present if any(map(_SHORT.match, profile.shapes)) else []
    short = [found for cell in cells if (found := _SHORT.match(cell))]
    if not (options.day_first or options.month_first) and _year_may_lead(short):
        raise notes.error(
            f"{column} has dates such as {quoted(short[0][0])}, which may begin with the year.",
            'If so, give their format, like --time-format "%y-%m-%d %H:%M"; if not, add '
            "--day-first.",
        )
    converted = [int(found[1]) for cell in cells if (found := _ISO.match(cell))]
    left = [max(int(found[1]), int(found[2])) for found in short]
    if converted and left and max(converted) <= 12 < min(left):
        notes.warn(
            "swapped-dates",
            f"{column} has dates up to the 12th in one format and later ones, such as "
            f"{quoted(short[0][0])}, in another. A spreadsheet does that when it swaps day and "
            "month.",
            "Check the first kind against the original.",
        )
    found_dates = filter(None, map(grammar.calendar, profile.shapes))
    if any("year" not in found.groupdict() for found in found_dates):
        notes.warn(
            "assumed-year",
            "the dates name no year, so one was made up for them.",
            "Weekdays are then unknown. If the dates span more than a few months, add the year "
            "to them.",
        )


def six_digit_format(profile: ColumnProfile, notes: Notes) -> str | None:
    """The format that makes numbers such as 260330 the dates closest together."""
    if profile.formatted or set(profile.shapes) != {"000000"}:
        return None
    ranks = {}
    for pattern in _SIX_DIGITS:
        with suppress(ValueError):
            days = sorted(datetime.strptime(cell, pattern) for cell in set(profile.present))
            ranks[pattern] = (days[-1] - days[0], days[-1].year >= 2030, -days[-1].year)
    if not ranks:
        return None
    best, *others = sorted(ranks, key=ranks.__getitem__)
    notes.details.append(f"dates as {best}")
    if others and ranks[others[0]][0] == ranks[best][0]:
        notes.warn(
            "assumed-date-order",
            f"the date {quoted(profile.present[0])} was read as {best}.",
            f"If that is wrong, give its order, such as --time-format {others[0]}.",
        )
    return best


def _year_may_lead(dates: list[re.Match[str]]) -> bool:
    """In 26-03-01, 26-03-02, ... it is the day that changes, not the year."""
    firsts, lasts = ({int(found[n]) for found in dates} for n in (1, 3))
    return (
        len(lasts) > len(firsts) > 0
        and max(firsts) - 1 <= min(firsts) > 12
        and min(lasts) > 0
        and max(lasts) <= 31
    )


def epoch_unit(profile: ColumnProfile, unit: str | None, decimal: str) -> str | None:
    """The unit in which these numbers are dates, if they are."""
    sizes = [size for cell in profile.present if (size := magnitude(cell, decimal))]
    if not sizes:
        return None
    for name, digits in EPOCH_DIGITS.items():
        low, high = (edge * 10**digits for edge in EPOCH_RANGE)
        # A counter that began at zero passes through the range; stamps lie inside it.
        below = sum(low / 100 < size < low for size in sizes)
        if low <= median_low(sizes) <= high and 20 * below <= len(sizes):
            # --unit may be meant for the durations, but not if the numbers are small in it.
            finer = unit in EPOCH_DIGITS and EPOCH_DIGITS[unit or "s"] > digits
            close = max(s for s in sizes if s <= high) < 1.01 * median_low(sizes)
            for_durations = close and unit != header_unit(profile.name) and digits
            return name if not finer or for_durations else None
    return None


def refuse_rounded(profile: ColumnProfile, notes: Notes) -> None:
    """Refuse epoch stamps such as 1.79001E+12."""
    rounded = [cell for cell in profile.present if _ROUNDED.fullmatch(cell.upper())]
    if profile.column.type == pa.string() and 2 * len(rounded) > len(profile.present):
        raise notes.error(
            f"the stamps in column {quoted(profile.name)}, such as {quoted(rounded[0])}, were "
            "rounded by a spreadsheet and have lost their digits.",
            "Use the original file, or format the column as a whole number before saving.",
        )


def magnitude(cell: str, decimal: str) -> float:
    """A cell's value, roughly; 0 if it is no number."""
    if decimal == "." and cell.replace(".", "", 1).isdecimal():
        return float(cell)
    kept = re.sub(
        r"[^\d.eE+-]", "", cell.replace(".", "").replace(",", ".") if decimal == "," else cell
    )
    try:
        return float(kept)
    except ValueError:
        return 0
