"""The opening hours of a place, found from the daily pattern of its jobs, or given with --hours."""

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
_MINUTE = 60
_WEEK = len(DAYS)
# A time of day is closed if it has at most this share of the usual traffic, over a stretch in which
# the usual traffic would have brought this many jobs. A day with such a share is a day off.
_QUIET_SHARE = 0.03
_FEWEST_MISSED = 20
_SHORTEST_NIGHT = 3 * HOUR
#: A day's first job is up to this many mean gaps after opening in 99 days of 100.
GAPS_BEFORE_FIRST = 4.6
# The usual time of opening is this quantile of the days' first jobs.
_OPENING_QUANTILE = 0.25
# A day with one job is taken to last this many seconds, so that it closes after it opens.
_SHORTEST_DAY = 1e-6
# This share of the jobs' time must lie in the open hours. A ward admits by day, but never closes.
_LEAST_SHARE_INSIDE = 0.75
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
        """Whether the place is open at each time."""
        return self.opens.searchsorted(times, "right") > self.closes.searchsorted(times, "right")

    def time_until(self, times: Floats) -> Floats:
        """The total time for which the place has been open, up to each time."""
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
        """The times at which each day opens and closes. A break at noon does not end it."""
        night = self.opens[1:] - self.closes[:-1] >= _SHORTEST_NIGHT
        return self.opens[np.append(True, night)], self.closes[np.append(night, True)]


def found_hours(jobs: LocalJobs) -> OpenPeriods | None:
    """The open periods, if the jobs keep away at the same time of every day and nobody stays."""
    came = jobs.arrival[~jobs.abandoned]
    if len(came) < 2 * _FEWEST_MISSED:
        return None
    # People may queue before it opens, and are still served after it closes.
    begun = np.where(np.isnan(jobs.start), jobs.arrival, jobs.start)[~jobs.abandoned]
    quarter = part_of_day(came, QUARTER)
    closed, midnight = _closed_quarters(np.bincount(quarter, minlength=_QUARTERS))
    if midnight is None:
        return None
    opens, closes = _days(came[~closed[quarter]], begun[~closed[quarter]], midnight)
    # Most days must open at one time, or close at one time.
    agreeing_days = max(_count_of_mode(opens % DAY), _count_of_mode(closes % DAY))
    if agreeing_days < max(2, len(opens) / 2):
        return None
    quarters = np.concatenate([np.arange(*day, QUARTER) for day in zip(opens, closes, strict=True)])
    periods = _joined(quarters[~closed[part_of_day(quarters, QUARTER)]])
    stays = np.nan_to_num(jobs.departure - jobs.arrival)
    inside = periods.time_until(jobs.arrival + stays) - periods.time_until(jobs.arrival)
    return periods if inside.sum() >= _LEAST_SHARE_INSIDE * stays.sum() else None


def _count_of_mode(values: Floats) -> int:
    _, counts = np.unique(values, return_counts=True)
    return int(counts.max())


def _closed_quarters(counts: Integers) -> tuple[Mask, float | None]:
    """The quarter hours of the day that are closed, and the middle of the night if there is one."""
    closed = np.zeros(_QUARTERS, bool)
    # The mean is size-biased: it is the count in the quarter of an average job.
    usual = (counts**2).sum() / max(counts.sum(), 1)
    busiest = int(counts.argmax())
    # The day is turned to begin at its busiest quarter, so that no quiet stretch wraps around.
    quiet = np.roll(counts <= _QUIET_SHARE * usual, -busiest)
    edges = np.flatnonzero(np.diff(quiet, append=False)).reshape(-1, 2) + 1
    edges = edges[np.diff(edges)[:, 0] * usual >= _FEWEST_MISSED] if usual else edges[:0]
    for first, stop in edges:
        closed[first:stop] = True
    first, stop = max(edges.tolist(), key=lambda pair: pair[1] - pair[0], default=(0, 0))
    midnight = ((first + stop) // 2 + busiest) * QUARTER
    return np.roll(closed, busiest), midnight if (
        stop - first
    ) * QUARTER >= _SHORTEST_NIGHT else None


def _days(times: Floats, begun: Floats, midnight: float) -> tuple[Floats, Floats]:
    """The times at which each day opened and closed: the usual ones, unless its jobs differ."""
    days, firsts, counts = np.unique(
        (times - midnight) // DAY, return_index=True, return_counts=True
    )
    # A handful of jobs on a day off does not open the place.
    worked = counts >= _QUIET_SHARE * np.median(counts)
    zero = (days * DAY + midnight)[worked]
    first = np.minimum.reduceat(begun, firsts)[worked] - zero
    last = np.maximum(first, times[(firsts + counts - 1)[worked]] - zero)
    slack = QUARTER + GAPS_BEFORE_FIRST * (last - first).sum() / counts[worked].sum()

    def opening(own: Floats) -> Floats:
        usual = np.quantile(own, _OPENING_QUANTILE, method="higher") // QUARTER * QUARTER
        return np.where((usual <= own) & (own < usual + slack), usual, own // QUARTER * QUARTER)

    # Closing is opening with the time reversed.
    last = np.where(last == first, last + _SHORTEST_DAY, last)
    return zero + opening(first), zero - opening(-last)


def _joined(begins: Floats, length: float = QUARTER) -> OpenPeriods:
    """The periods that consecutive slots of this length make up."""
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
        every_day = last_day - first_day == _WEEK - 1
        if not every_day and jobs.clock.kind != "calendar":
            raise TraceqError(
                "--hours names weekdays, but the trace has no dates.", "Leave them out.", place=name
            )
        named = days[(weekday(days) - first_day) % _WEEK <= last_day - first_day]
        used = jobs.arrival.searchsorted(named + closes) > jobs.arrival.searchsorted(named + opens)
        minutes.append((named[used, None] + np.arange(opens, closes, _MINUTE)).ravel())
    if not len(begins := np.unique(np.concatenate(minutes))):
        raise TraceqError(
            f"no job arrives within --hours {quoted(text)}.",
            "Check the hours and --tz.",
            place=name,
        )
    return _joined(begins, _MINUTE)


def _period(text: str) -> tuple[int, int, int, int]:
    """The first and last weekday, and the seconds of opening and closing.

    The last weekday may lie in the next week, and the closing on the next day.
    """
    found = _PERIOD.fullmatch(" ".join(text.split()))
    opens = _seconds(*found.group(3, 4, 5)) if found else None
    closes = _seconds(*found.group(6, 7, 8)) if found else None
    if found is None or opens is None or closes is None:
        raise TraceqError(
            f"{quoted(text.strip())} is not a time of opening and closing.",
            'Write it like 09:00-17:00, or "Mon-Fri 8-18, Sat 9-13".',
            place="--hours",
        )
    if closes <= opens:
        closes += DAY
    first_name, last_name = found.group(1, 2)
    if not first_name:
        return 0, _WEEK - 1, opens, closes
    first = DAYS.index(first_name.title())
    last = DAYS.index((last_name or first_name).title())
    return first, first + (last - first) % _WEEK, opens, closes


def _seconds(hour: str, minute: str | None, half: str | None) -> int | None:
    """The seconds since midnight, or None if there is no such time. `half` is "am" or "pm"."""
    hours = int(hour)
    if half:
        hours = hours % 12 + (12 if half.lower() == "pm" else 0)
    past_the_hour = int(minute or 0) * _MINUTE
    seconds = hours * HOUR + past_the_hour
    return seconds if seconds <= DAY and past_the_hour < HOUR else None
