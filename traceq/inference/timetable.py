"""A place's day, interval by interval."""

from __future__ import annotations

import numpy as np

from traceq.core.arrays import Floats, Mask
from traceq.core.units import DAY, HOUR, QUARTER
from traceq.inference.staff import Staff
from traceq.measure.bins import DAYS
from traceq.measure.local_time import part_of_day, time_of_day, weekday


class Timetable:
    """The intervals of the day in which a place is open, each taken over all of its days."""

    def __init__(self, staff: Staff, width: int = HOUR) -> None:
        slot = part_of_day(staff.begins, width)
        used = np.unique(slot[staff.is_open])
        night = np.diff(used, prepend=used[-1] - DAY // width).argmax()
        self.staff = staff
        #: When each interval begins, from opening on.
        self.times = [time_of_day(each * width) for each in np.roll(used, -night)]
        #: The interval of each of the staff's quarters; -1 while the place is closed.
        self.interval = np.where(staff.is_open, (used.searchsorted(slot) - night) % len(used), -1)
        #: The median staff that was seen in each interval; 0 where none was.
        self.usual = staff.usual(self.interval, len(used))

    def means(self, arrival: Floats, values: Floats | Mask) -> Floats:
        """The mean value of the jobs that arrive in each interval; NaN for none."""
        jobs = self._sums(arrival)
        return self._sums(arrival, values) / np.where(jobs, jobs, np.nan)

    def per_hour(self, arrival: Floats) -> Floats:
        return self._sums(arrival) * HOUR / QUARTER / self._sums(self.staff.begins)

    def open_hours(self) -> Floats:
        """For how much of each interval the place is open, on any of its days."""
        begins = self.staff.begins[self.staff.is_open]
        _, once = np.unique(part_of_day(begins, QUARTER), return_index=True)
        return self._sums(begins[once]) * QUARTER / HOUR

    def by_weekday(self) -> dict[str, dict[str, int | None]] | None:
        """The usual staff on each weekday; None unless some weekday has other staff."""
        keys = weekday(self.staff.begins) * len(self.times) + self.interval
        week = self.staff.usual(keys, 7 * len(self.times)).reshape(7, -1)
        differs = (week > 0) & (np.abs(week - self.usual) > self.usual // 10)
        if not np.any(3 * differs.sum(axis=1) > (week > 0).sum(axis=1)):
            return None
        return {
            name: {time: servers or None for time, servers in zip(self.times, usual, strict=True)}
            for name, usual in zip(DAYS, week.tolist(), strict=True)
            if any(usual)
        }

    def _sums(self, times: Floats, values: Floats | Mask | None = None) -> np.ndarray:
        quarter = (self.staff.begins.searchsorted(times, "right") - 1).clip(0)
        return np.bincount(self.interval[quarter] + 1, values, len(self.times) + 1)[1:]
