"""Putting times of day on their days: from a column of dates, or by following the clock round."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from traceq.core.arrays import Integers
from traceq.core.units import DAY, HOUR
from traceq.readers.jobs.rows import Rows, by_run
from traceq.readers.timestamps.time_column import BAD, MISSING, Times


def place_on_days(rows: Rows) -> bool:
    """Give each time of day its day. Returns whether the days are dates, or only counted."""
    times, keys = rows.times, rows.stamps
    if all(rows.time_format(key).kind != "clock" for key in keys):
        return True
    digits = max(times[key].digits or 0 for key in keys)
    times.update({key: times[key].finer(digits) for key in keys})
    whole = [key for key in keys if not _lacks_hours(key, rows)]
    dated = _place(whole, rows)
    for key in (key for key in keys if key not in whole):
        times.pop(f"{key} date", None)
        later = keys.index(key) > keys.index(whole[0])
        times[key] = _beside(times[key], times[whole[0]], HOUR * 10**digits, later)
        rows.warn(
            "hours-lost",
            f"column {rows.heading(key)} has only minutes and seconds, as when a "
            "spreadsheet hides the hours. Each was put within an hour of "
            f"{rows.heading(whole[0])}.",
            "To be sure, save the column with its hours.",
        )
    return dated


def _lacks_hours(key: str, rows: Rows) -> bool:
    """Whether a column of minutes and seconds stands beside one that is all past the first hour."""
    fmt, own = rows.time_format(key), rows.times[key]
    hour = HOUR * own.second
    if (fmt.kind, fmt.colon) != ("clock", "min") or own.values.max(initial=0) >= hour:
        return False
    return any(rows.times[other].values.min() >= hour for other in rows.stamps if rows.count)


def _place(keys: list[str], rows: Rows) -> bool:
    times = rows.times
    clocks = [key for key in keys if rows.time_format(key).kind == "clock"]
    if not clocks:
        return True
    _without_zeros(clocks, rows)
    _to_24_hours(keys, clocks, rows)
    placed = [key for key in keys if key not in clocks]
    for key in clocks:
        if (dates := times.pop(f"{key} date", None)) is not None:
            times[key] = _on_dates(times[key], dates, fill=not placed)
            placed.append(key)
    anchor = min(placed or keys, key=keys.index)
    day = DAY * times[anchor].second
    if not placed:
        if not (day := _period(keys, rows)):
            return False
        times[anchor] = _unwrapped(times[anchor], day, rows)
    elif "local" not in times[anchor].marks and times[anchor].any_ok and placed != keys:
        raise rows.error(
            f"column {rows.heading(clocks[0])} has times of day, but "
            f"{rows.heading(anchor)} has stamps in a named zone.",
            "Name the dates with --date.",
        )
    for key in set(clocks) - {anchor, *placed}:
        times[key] = _beside(times[key], times[anchor], day, keys.index(key) > keys.index(anchor))
    return bool(placed)


def _to_24_hours(keys: list[str], clocks: list[str], rows: Rows) -> None:
    """Put each time of day in its half of the day."""
    times, second = rows.times, rows.times[keys[0]].second
    columns, hour = [times[key] for key in clocks], HOUR * second
    if any("half" in each.marks for each in columns):
        times.update(zip(clocks, _with_halves(columns), strict=True))
    elif clocks == keys and _twelve_hour(columns, second):
        rows.warn(
            "twelve-hour-clock",
            "the hours start again after 12, so they were read on a 12-hour clock.",
            "If that is wrong, write them with AM and PM or from 0 to 24.",
        )
        for key, each in zip(clocks, columns, strict=True):
            times[key] = replace(each, values=each.values + (each.values < 7 * hour) * 12 * hour)


def _period(keys: list[str], rows: Rows) -> int:
    """After how long undated readings start again: a day, an hour, or 0 for a stopwatch's."""
    columns, hour = [rows.times[key] for key in keys], HOUR * rows.times[keys[0]].second
    of_day = all(rows.time_format(key).colon == "h" for key in keys)
    if of_day and all(each.values.max(initial=0) <= 25 * hour for each in columns):
        return 24 * hour
    if rows.runs is not None or not _hours_were_lost(columns):
        return 0
    rows.warn(
        "hours-lost",
        "the times are minutes and seconds that start again after 59, as when a spreadsheet "
        "hides the hours.",
        "An hour was added each time; to be sure, save the hours.",
    )
    return hour


def _without_zeros(clocks: list[str], rows: Rows) -> None:
    """Among times to the second, many of exactly 0:00:00 stand for a step that never happened."""
    times = rows.times
    columns: list[str] = []
    for key in reversed(clocks):
        each = times[key]
        zero = each.ok & (each.values == 0)
        count = np.count_nonzero(zero)
        if count < max(3, len(each) // 200):
            continue
        others = each.values[each.ok & ~zero]
        if 2 * np.count_nonzero(others % (60 * each.second)) <= len(others):
            continue
        columns.insert(0, f"{rows.heading(key)} in {count:,} rows")
        if key == "departure":
            rows.zeros = zero
        if key == "arrival" and "start" in clocks:
            # A job that never joined the queue arrived as its service began.
            each = replace(each, values=np.where(zero, times["start"].values, each.values))
            zero &= ~times["start"].ok
        times[key] = each.with_state(zero, MISSING)
    if columns:
        cause = f"0:00:00 was taken for a step that never happened: column {', '.join(columns)}."
        rows.warn("zero-times", cause)


def _hours_were_lost(columns: list[Times]) -> bool:
    """Whether readings under an hour, in rows that follow the clock, fall from its end to 0."""
    hour = HOUR * columns[0].second
    if any(each.values.max(initial=0) >= hour for each in columns):
        return False
    steps = np.diff(columns[0].values[columns[0].ok])
    onward = 10 * np.count_nonzero(steps % hour > hour * 3 // 4) <= len(steps)
    stays = (columns[-1].values - columns[0].values)[columns[0].ok & columns[-1].ok]
    return bool(onward and min(steps.min(initial=0), stays.min(initial=0)) < -hour * 3 // 4)


def _twelve_hour(columns: list[Times], second: int) -> bool:
    """Whether a day's sheet runs through noon as 11:50, 12:30, 1:10, with no AM or PM."""
    hours = [each.values[each.ok] // (HOUR * second) for each in columns]
    every = np.concatenate(hours)
    if not len(hours[0]) or every.min() < 1 or every.max() > 12:
        return False
    # With no hour between 2 and 11, or between 4 and 9, nobody observed early in the morning.
    early, late = (2, 11) if np.isin(every, (5, 6)).any() else (4, 9)
    down = np.any((hours[0][:-1] >= late) & (hours[0][1:] <= early))
    first, last = (each.values // (HOUR * second) for each in (columns[0], columns[-1]))
    across = (first >= late) & (last <= early) & columns[0].ok & columns[-1].ok
    # A departure of 2:10 among mornings that run from 2 to 12 is a typo.
    afternoon = hours[0][: np.argmax(hours[0] >= late)].min(initial=12) > early
    backwards = np.count_nonzero(np.diff(hours[0]) < 0)
    return bool(afternoon and (across.any() or (down and backwards <= 1 + len(hours[0]) // 20)))


def _with_halves(columns: list[Times]) -> list[Times]:
    """Where only some times say AM or PM, put the others in the half nearest to one that does."""
    half = 12 * HOUR * columns[0].second
    values = np.column_stack([each.values for each in columns])
    said = np.column_stack([each.ok & (each.mark("half") > 0) for each in columns])
    silent = np.column_stack([each.ok for each in columns]) & ~said
    hours = values[silent] * 12 // half
    if not len(hours) or not said.any() or hours.min() < 1 or hours.max() > 12:
        return columns
    # The time to go by is one in the same row, or else one above, moved on as the rows move on.
    rows = np.flatnonzero(said.any(axis=1))
    source = rows[np.maximum(np.searchsorted(rows, np.arange(len(said)), "right") - 1, 0)]
    steps = np.diff(values[:, 0], prepend=values[0, 0])
    passed = np.cumsum((steps + half // 4) % half - half // 4)
    near = values[source, said[source].argmax(axis=1)] + passed - passed[source]
    earliest = near[:, None] - half // 2
    placed = np.where(silent, (earliest + (values - earliest) % half) % (2 * half), values)
    return [replace(each, values=placed[:, n].copy()) for n, each in enumerate(columns)]


def _on_dates(clock: Times, dates: Times, fill: bool) -> Times:
    """Times of day on their dates. If `fill`, a blank date is that of the row above."""
    source = np.arange(len(dates))
    if fill:
        source = np.maximum.accumulate(np.where(dates.mark("state") == MISSING, 0, source))
    days = dates.values[source] // (DAY * dates.second)
    states = dates.mark("state")[source]
    joined = replace(
        clock,
        values=days * (DAY * clock.second) + clock.values,
        marks={**clock.marks, "local": np.ones(len(clock), np.uint8)},
        quotes=clock.quotes + dates.quotes,
    )
    joined = joined.with_state(states > 0, np.maximum(states, BAD))
    if not fill and (untimed := dates.ok & (clock.mark("state") == MISSING)).any():
        # The date says that the job did leave, so it must not pass for an open one.
        states = np.where(untimed, BAD, joined.mark("state")).astype(np.uint8)
        joined = replace(joined, marks={**joined.marks, "state": states})
    return joined.refilled()


def _beside(clock: Times, anchor: Times, day: int, later: bool) -> Times:
    """Times of day on the day of the same job's `anchor`, or across midnight from it.

    One that would then be over twelve hours away is a typo, and is left on the wrong side, unless
    other jobs stay nearly as long.
    """
    gap = clock.values - anchor.values % day
    stay = gap if later else -gap
    sure = (stay % day)[clock.ok & anchor.ok & ((stay >= 0) | (stay < -day // 2))]
    longest = 2 * int(np.quantile(sure, 0.9)) if len(sure) else 0
    crossing = stay < min(max(day // 2, longest), day - day // 24) - day
    # Some sheets go on counting past midnight: 24:10, 25:00.
    gap = np.where(gap >= day, gap % day, gap + crossing * (day if later else -day))
    marks = {**clock.marks, **{name: m for name, m in anchor.marks.items() if name == "local"}}
    return replace(clock, values=anchor.values + gap, marks=marks).refilled()


def _unwrapped(clock: Times, day: int, rows: Rows) -> Times:
    """Arrivals with a day added at each midnight."""
    values = clock.values.copy()
    for group in by_run(np.flatnonzero(clock.ok), rows.runs):
        if len(group) > 1:
            values[group] += day * _days(values[group], day)
            _point_out_restart(values[group], group, clock.second, rows)
    if day == DAY * clock.second and np.any(values != clock.values):
        rows.details.append("across midnight")
    return replace(clock, values=values).refilled()


def _days(times: Integers, day: int) -> Integers:
    """The day of each time, counted from the first."""
    steps = np.diff(times)
    wraps = (steps < -day // 2).astype(np.int64) - (steps > day // 2)
    moves = steps + wraps * day
    for sign in (1, -1):
        # In rows that follow the clock, forwards or backwards, only midnight makes a long step.
        against = sign * moves < 0
        if 10 * int(np.abs(moves[against]).sum()) <= int(np.abs(moves[~against]).sum()):
            days = np.concatenate([[0], np.cumsum(wraps)])
            if sign == 1 or np.ptp(times + days * day) < day:
                return np.asarray(days - days.min())
    # In any other order, the observation began after the longest stretch with no arrival.
    ordered = np.sort(times)
    gaps = np.diff(ordered, prepend=ordered[-1] - day)
    longest = int(np.argmax(gaps))
    if gaps[longest] < 2 * gaps[0] or gaps[longest] < day // 12:
        longest = 0
    return (times < ordered[longest]).astype(np.int64)


def _point_out_restart(times: Integers, group: Integers, second: int, rows: Rows) -> None:
    """Rows that follow the clock and then start again may be several days with no dates."""
    steps = np.diff(times)
    back = np.flatnonzero(steps < -max(int(np.ptp(times)) // 2, 600 * second))
    if len(back) and 5 * np.count_nonzero(steps < 0) <= len(steps):
        rows.warn(
            "clock-restarts",
            f"the clock starts again at {rows.where(group[back[0] + 1])}, and the rows were "
            "laid over one day.",
            "If they are several, name a column that tells them apart with --run or --date.",
        )
