"""From wall-clock times to UTC, and the abbreviations of zones."""

from __future__ import annotations

from datetime import datetime, timedelta

import numpy as np

from traceq.core.arrays import Integers
from traceq.core.clock import Clock
from traceq.core.units import DAY

#: Hours east of UTC. An abbreviation with several meanings has its commonest.
ZONES = {
    name: hours
    for hours, names in {
        0: "z ut utc gmt wet",
        1: "cet met mez bst west wat",
        2: "cest mest mesz eet sast cat",
        3: "eest msk eat idt",
        5: "pkt",
        5.5: "ist",
        7: "wib ict",
        8: "wita sgt hkt awst",
        9: "wit jst kst",
        9.5: "acst",
        10: "aest chst",
        10.5: "acdt",
        11: "aedt",
        12: "nzst",
        13: "nzdt",
        -2.5: "ndt",
        -3: "brt art adt",
        -3.5: "nst",
        -4: "edt ast",
        -5: "est cdt cot pet",
        -6: "cst mdt",
        -7: "mst pdt",
        -8: "pst akdt",
        -9: "akst hdt",
        -10: "hst",
        -11: "sst",
    }.items()
    for name in names.split()
}
#: The abbreviations that the tz database gives to zones with different offsets: CST is Chicago's,
#: Havana's and Shanghai's, IST is India's, Ireland's and Israel's, PST is also Manila's.
AMBIGUOUS = ("cst", "cdt", "ist", "pst")

_EPOCH = datetime(1970, 1, 1)
#: Clocks change on a quarter of an hour.
_QUARTER = 900


def offset_in(zone: str | None, abbreviation: str, year: int) -> int | None:
    """The seconds east of UTC that an abbreviation meant in a zone, if it was used there."""
    if zone is None:
        return None
    for month in (1, 7):
        moment = datetime(year, month, 15, tzinfo=Clock(zone=zone).tzinfo)
        if (moment.tzname() or "").lower() == abbreviation:
            return int((moment.utcoffset() or timedelta()).total_seconds())
    return None


def offset_text(seconds: int) -> str:
    """Seconds east of UTC as a Clock names its zone: UTC, or an offset such as +05:30."""
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if seconds else "UTC"


def offsets(seconds: Integers, zone: str) -> tuple[Integers, Integers]:
    """The UTC offsets of wall-clock seconds, as they were before and after any change of clocks.

    They differ only in an hour that was repeated (the first is more) or skipped (it is less).
    """
    tzinfo = Clock(zone=zone).tzinfo

    def at(second: int, fold: int) -> int:
        moment = (_EPOCH + timedelta(seconds=second)).replace(tzinfo=tzinfo, fold=fold)
        return int((moment.utcoffset() or timedelta()).total_seconds())

    if not len(seconds):
        return seconds, seconds
    days = seconds // DAY
    first = int(days.min())
    days -= first
    daily = np.zeros(int(days.max()) + 1, np.int64)
    changing = np.zeros(len(daily), bool)
    for day in np.flatnonzero(np.bincount(days)).tolist():
        midnight = (first + day) * DAY
        daily[day] = at(midnight - 1, 0)
        changing[day] = daily[day] != at(midnight + DAY, 1)
    before, after = daily[days], daily[days]
    rows = np.flatnonzero(changing[days])
    quarters, which = np.unique(seconds[rows] // _QUARTER, return_inverse=True)
    for fold, found in enumerate((before, after)):
        found[rows] = np.array([at(q * _QUARTER, fold) for q in quarters.tolist()], np.int64)[which]
    return before, after
