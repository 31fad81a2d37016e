"""From wall-clock times to UTC."""

from __future__ import annotations

from datetime import datetime, timedelta

import numpy as np

from traceq.core.arrays import Integers
from traceq.core.clock import Clock
from traceq.core.units import DAY

_EPOCH = datetime(1970, 1, 1)
#: Clocks change on a quarter of an hour.
_QUARTER = 900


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
