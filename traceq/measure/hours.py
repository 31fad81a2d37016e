"""When a place is open: found from the daily pattern of its jobs, or given with --hours."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Floats, Integers, Mask
from traceq.core.errors import TraceqError, quoted
from traceq.core.units import DAY, HOUR, QUARTER
from traceq.measure.bins import DAYS
from traceq.measure.local_time import LocalJobs, part_of_day, weekday

_QUARTERS = DAY // QUARTER
# A time of day is closed if it has less than this share of the usual traffic, over a stretch in
# which the usual traffic would have brought this many jobs. A night is at least so long.
_QUIET, _MISSED, _NIGHT = 0.03, 20, 3 * HOUR
#: A day's first job is up to this many mean gaps after opening in 99 days of 100.
GAPS_BEFORE_FIRST = 4.6
# This share of the jobs' time must lie in the open hours. A ward admits by day, but never closes.
_INSIDE = 0.75
_TIME = r"(\d{1,2})(?:[:.h](\d\d)?)? ?(am|pm)?"
_DAY_NAME = rf"({'|'.join(DAYS)})[a-z]*"
_PERIOD = re.compile(
    rf"(?:{_DAY_NAME}(?: ?[-–] ?{_DAY_NAME})? )?{_TIME} ?(?:[-–]|to) ?{_TIME}", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class OpenPeriods:
    """The stretches of local time in which the place was open, in order."""

    opens: Floats
    closes: Floats

    @property
    def duration(self) -> float:
        return float((self.closes - self.opens).sum())

    def cover(self, times: Floats) -> Mask:
        return self.opens.searchsorted(times, "right") > self.closes.searchsorted(times, "right")

    def time_until(self, times: Floats) -> Floats:
        """How long the place has been open altogether, up to each time."""
        lengths = np.cumsum(self.closes - self.opens)
        so_far = np.column_stack([np.append(0, lengths[:-1]), lengths])
        return np.interp(times, np.column_stack([self.opens, self.closes]).ravel(), so_far.ravel())

    def during(self, begins: Floats, ends: Floats) -> OpenPeriods:
        """The parts of the periods that lie in some stretches of time, which do not overlap."""
        pieces = (
            np.array([self.opens, self.closes]).clip(begin, end)
            for begin, end in sorted(zip(begins, ends, strict=True))
        )
        opens, closes = np.concatenate([each[:, each[0] < each[1]] for each in pieces], axis=1)
        return OpenPeriods(opens, closes)

    @property
    def days(self) -> tuple[Floats, Floats]:
        """When each day opens and closes: a break at noon does not end it."""
        night = self.opens[1:] - self.closes[:-1] >= _NIGHT
        return self.opens[np.append(True, night)], self.closes[np.append(night, True)]


def found_hours(jobs: LocalJobs) -> OpenPeriods | None:
    """The open periods, if the jobs keep away at the same time of every day and nobody stays."""
    came = jobs.arrival[~jobs.abandoned]
    if len(came) < 2 * _MISSED:
        return None
    # People may queue before it opens, and are still served after it closes.
    begun = np.where(np.isnan(jobs.start), jobs.arrival, jobs.start)[~jobs.abandoned]
    quarter = part_of_day(came, QUARTER)
    closed, midnight = _closed_quarters(np.bincount(quarter, minlength=_QUARTERS))
    if midnight is None:
        return None
    opens, closes = _days(came[~closed[quarter]], begun[~closed[quarter]], midnight)
    # Most days must open at one time, or close at one time.
    alike = max(np.unique(edge % DAY, return_counts=True)[1].max() for edge in (opens, closes))
    if alike < max(2, len(opens) / 2):
        return None
    quarters = np.concatenate([np.arange(*day, QUARTER) for day in zip(opens, closes, strict=True)])
    periods = _joined(quarters[~closed[part_of_day(quarters, QUARTER)]])
    stays = np.nan_to_num(jobs.departure - jobs.arrival)
    inside = periods.time_until(jobs.arrival + stays) - periods.time_until(jobs.arrival)
    return periods if inside.sum() >= _INSIDE * stays.sum() else None


def _closed_quarters(counts: Integers) -> tuple[Mask, float | None]:
    """Which quarter hours of the day are closed, and the middle of the night if there is one."""
    closed = np.zeros(_QUARTERS, bool)
    usual = (counts**2).sum() / max(counts.sum(), 1)
    busiest = int(counts.argmax())
    quiet = np.roll(counts <= _QUIET * usual, -busiest)
    edges = np.flatnonzero(np.diff(quiet, append=False)).reshape(-1, 2) + 1
    edges = edges[np.diff(edges)[:, 0] * usual >= _MISSED] if usual else edges[:0]
    for first, stop in edges:
        closed[first:stop] = True
    first, stop = max(edges.tolist(), key=lambda pair: pair[1] - pair[0], default=(0, 0))
    midnight = ((first + stop) // 2 + busiest) * QUARTER
    return np.roll(closed, busiest), midnight if (stop - first) * QUARTER >= _NIGHT else None


def _days(times: Floats, begun: Floats, midnight: float) -> tuple[Floats, Floats]:
    """When each day opened and closed: at the usual time, unless its own jobs show another."""
    days, firsts, counts = np.unique(
        (times - midnight) // DAY, return_index=True, return_counts=True
    )
    # A handful of jobs on a day off does not open the place.
    worked = counts >= 0.03 * np.median(counts)
    zero = (days * DAY + midnight)[worked]
    first = np.minimum.reduceat(begun, firsts)[worked] - zero
    last = np.maximum(first, times[(firsts + counts - 1)[worked]] - zero)
    slack = QUARTER + GAPS_BEFORE_FIRST * (last - first).sum() / counts[worked].sum()

    def opening(own: Floats) -> Floats:
        usual = np.quantile(own, 0.25, method="higher") // QUARTER * QUARTER
        return np.where((usual <= own) & (own < usual + slack), usual, own // QUARTER * QUARTER)

    return zero + opening(first), zero - opening(-last - 1e-6 * (last == first))


def _joined(begins: Floats, length: float = QUARTER) -> OpenPeriods:
    apart = np.diff(begins) > length
    return OpenPeriods(begins[np.append(True, apart)], begins[np.append(apart, True)] + length)


def given_hours(text: str, jobs: LocalJobs, name: str) -> OpenPeriods:
    """The periods that --hours names, on the days that had jobs in them."""
    if jobs.clock.kind == "number":
        raise TraceqError(
            "--hours needs dates or times of day, and these times are bare numbers.",
            "Leave it out, or name the column of days with --run.",
            place=name,
        )
    days = np.unique(jobs.arrival // DAY)
    days = np.union1d(days - 1, days) * DAY
    minutes = []
    for first_day, last_day, opens, closes in map(_period, re.split(r"[,;]", str(text))):
        if last_day - first_day < 6 and jobs.clock.kind != "calendar":
            raise TraceqError(
                "--hours names weekdays, but the trace has no dates.", "Leave them out.", place=name
            )
        named = days[(weekday(days) - first_day) % 7 <= last_day - first_day]
        used = jobs.arrival.searchsorted(named + closes) > jobs.arrival.searchsorted(named + opens)
        minutes.append((named[used, None] + np.arange(opens, closes, 60)).ravel())
    if not len(begins := np.unique(np.concatenate(minutes))):
        raise TraceqError(
            f"no job arrives within --hours {quoted(text)}.",
            "Check the hours and --tz.",
            place=name,
        )
    return _joined(begins, 60)


def _period(text: str) -> tuple[int, int, int, int]:
    """The first and last weekday, and the seconds of opening and closing. The later may wrap."""
    found = _PERIOD.fullmatch(" ".join(text.split()))
    times = [_seconds(*found.group(at, at + 1, at + 2)) for at in (3, 6)] if found else []
    if not found or None in times:
        raise TraceqError(
            f"{quoted(text.strip())} is not a time of opening and closing.",
            'Write it like 09:00-17:00, or "Mon-Fri 8-18, Sat 9-13".',
            place="--hours",
        )
    opens, closes = (time or 0 for time in times)
    first = DAYS.index(found[1].title()) if found[1] else 0
    last = DAYS.index((found[2] or found[1]).title()) if found[1] else 6
    return first, first + (last - first) % 7, opens, closes + DAY * (closes <= opens)


def _seconds(hour: str, minute: str | None, half: str | None) -> int | None:
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    seconds = hours * HOUR + int(minute or 0) * 60
    return seconds if seconds <= DAY and int(minute or 0) < 60 else None
