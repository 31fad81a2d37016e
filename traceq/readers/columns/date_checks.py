"""Dates that can be read, but may not be the ones that were meant."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.options import ReadOptions
from traceq.readers.timestamps import grammar
from traceq.readers.timestamps.datetimes import NO_YEAR

_ISO = re.compile(r"\d{4}-\d\d-(\d\d)")
_SHORT = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?!\d)")


_SIX_DIGITS = ("%y%m%d", "%d%m%y", "%m%d%y")


def check_dates(name: str, profile: ColumnProfile, options: ReadOptions) -> Iterator[ResultWarning]:
    """The warnings on the sample of a column of dates. One that cannot be settled is an error."""
    column = f"column {quoted(profile.name)}"
    short = [found for cell in profile.present if (found := _SHORT.match(cell))]
    if not (options.day_first or options.month_first) and _year_may_lead(short):
        raise TraceqError(
            f"{column} has dates such as {quoted(short[0][0])}, which may begin with the year.",
            'If so, give their format, like --time-format "%y-%m-%d %H:%M"; if not, add '
            "--day-first.",
            place=name,
        )
    converted = [int(found[1]) for cell in profile.present if (found := _ISO.match(cell))]
    left = [max(int(found[1]), int(found[2])) for found in short]
    if converted and left and max(converted) <= 12 < min(left):
        yield ResultWarning(
            "swapped-dates",
            f"{column} has dates up to the 12th in one format and later ones, such as "
            f"{quoted(short[0][0])}, in another. A spreadsheet does that when it swaps day and "
            "month.",
            "Check the first kind against the original.",
            place=name,
        )
    found_dates = filter(None, map(grammar.calendar, profile.shapes))
    if any("year" not in found.groupdict() for found in found_dates):
        yield ResultWarning(
            "assumed-year",
            f"dates with no year were put in {NO_YEAR}.",
            "If they pass New Year or the end of February, add the year to them.",
            place=name,
        )


def six_digit_formats(profile: ColumnProfile) -> list[str]:
    """The formats that make numbers such as 260330 the dates closest together, likeliest first."""
    cells, ranked = set(profile.present), []
    for pattern in _SIX_DIGITS if set(profile.shapes) == {"000000"} else ():
        with suppress(ValueError):
            days = sorted(datetime.strptime(cell, pattern) for cell in cells)
            ranked.append((days[-1] - days[0], days[-1].year >= 2030, -days[-1].year, pattern))
    ranked.sort(key=lambda each: each[:3])
    return [pattern for span, *_, pattern in ranked if span == ranked[0][0]]


def _year_may_lead(dates: list[re.Match[str]]) -> bool:
    """In 26-03-01, 26-03-02, ... it is the day that changes, not the year."""
    firsts, lasts = ({int(found[n]) for found in dates} for n in (1, 3))
    return (
        len(lasts) > len(firsts) > 0
        and max(firsts) - 1 <= min(firsts) > 12
        and min(lasts) > 0
        and max(lasts) <= 31
    )
