"""A place's day, interval by interval."""

from __future__ import annotations

import numpy as np

from traceq.core.arrays import Floats, Mask
from traceq.core.units import DAY, HOUR, QUARTER
from traceq.inference.staff import Staff, is_unusual
from traceq.measure.bins import DAYS
from traceq.measure.local_time import part_of_day, time_of_day, weekday

# A weekday has staff of its own if more than one in so many of its intervals are unusual.
_UNUSUAL_ONE_IN = 3


class Timetable:
    """The intervals of the day in which a place is open, each taken over all of its days."""

    def __init__(self, staff: Staff, width: int = HOUR) -> None:
        slot = part_of_day(staff.begins, width)
        used = np.unique(slot[staff.is_open])
        # The day opens after the longest gap between the intervals that are used.
        opening = np.diff(used, prepend=used[-1] - DAY // width).argmax()
        self.staff = staff
        #: The time at which each interval begins, from opening on.
        self.times = [time_of_day(each * width) for each in np.roll(used, -opening)]
        #: The interval of each of the staff's quarters; -1 while the place is closed.
        self.interval = np.where(staff.is_open, (used.searchsorted(slot) - opening) % len(used), -1)
        #: The median staff that was seen in each interval; 0 where none was.
        self.usual = staff.usual(self.interval, len(used))

    def means(self, arrival: Floats, values: Floats | Mask) -> Floats:
        """The mean value of the jobs that arrive in each interval; NaN for none."""
        jobs = self._sums(arrival)
        return self._sums(arrival, values) / np.where(jobs, jobs, np.nan)

    def per_hour(self, arrival: Floats) -> Floats:
        """The arrivals per open hour in each interval."""
        return self._sums(arrival) * HOUR / QUARTER / self._sums(self.staff.begins)

    def open_hours(self) -> Floats:
        """The hours of each interval in which the place is open on any of its days."""
        begins = self.staff.begins[self.staff.is_open]
        _, once = np.unique(part_of_day(begins, QUARTER), return_index=True)
        return self._sums(begins[once]) * QUARTER / HOUR

    def by_weekday(self) -> dict[str, dict[str, int | None]] | None:
        """The usual staff on each weekday; None unless some weekday has other staff."""
        keys = weekday(self.staff.begins) * len(self.times) + self.interval
        week = self.staff.usual(keys, len(DAYS) * len(self.times)).reshape(len(DAYS), -1)
        seen = week > 0
        unusual = seen & is_unusual(week, self.usual)
        if not np.any(_UNUSUAL_ONE_IN * unusual.sum(axis=1) > seen.sum(axis=1)):
            return None
        return {
            name: {time: servers or None for time, servers in zip(self.times, usual, strict=True)}
            for name, usual in zip(DAYS, week.tolist(), strict=True)
            if any(usual)
        }

    def _sums(self, times: Floats, values: Floats | Mask | None = None) -> np.ndarray:
        """The sum of the values in each interval, or else the number of the times in it."""
        quarter = (self.staff.begins.searchsorted(times, "right") - 1).clip(0)
        return np.bincount(self.interval[quarter] + 1, values, len(self.times) + 1)[1:]
