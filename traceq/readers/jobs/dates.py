"""What only the whole input can tell about dates: day or month first, years, zones, strays."""

from __future__ import annotations

import calendar
import re
from dataclasses import replace
from itertools import combinations

import numpy as np

from traceq.core.arrays import Integers, Mask
from traceq.core.units import DAY
from traceq.readers.jobs.rows import Rows
from traceq.readers.options import ReadOptions
from traceq.readers.timestamps.datetimes import NO_YEAR
from traceq.readers.timestamps.time_column import (
    BAD,
    DAY_FIRST,
    EITHER,
    MONTH_FIRST,
    SKIPPED_HOUR,
    STRAY,
    USUALLY_DAY,
    Times,
)
from traceq.readers.timestamps.zones import AMBIGUOUS, ZONES, offset_text, offsets

_YEAR = 366 * DAY
_HALF_YEAR_DAYS = 183
_MONTH_DAYS = 31
#: 29 February of NO_YEAR, in days since 1970.
_LEAP_DAY = int(np.datetime64(f"{NO_YEAR}-02-29").astype(int))


def settle_order(rows: Rows, options: ReadOptions) -> None:
    """Read each date such as 03/04/2026 in the order that the flags or the other dates demand."""
    given = DAY_FIRST if options.day_first else MONTH_FIRST if options.month_first else None
    times = rows.times
    keys = [key for key in times if "order" in times[key].marks]
    shown = {key: order for key in keys if (order := given or _shown_order(key, rows))}
    times.update({key: _in_order(times[key], order) for key, order in shown.items()})
    orders = list(shown.values())
    if undecided := [key for key in keys if key not in shown]:
        if len(set(orders)) != 1:
            orders.append(_likely_order(undecided, rows))
        times.update({key: _in_order(times[key], orders[-1]) for key in undecided})
    rows.details.extend("day first" if order == DAY_FIRST else "month first" for order in orders)


def _in_order(times: Times, order: int) -> Times:
    if "order" not in times.marks:
        return times
    marks = {name: mark for name, mark in times.marks.items() if name not in ("order", "shift")}
    wrong = times.marks["order"] == (MONTH_FIRST if order == DAY_FIRST else DAY_FIRST)
    values = times.values
    if order == DAY_FIRST and "shift" in times.marks:
        values = values + times.marks["shift"].astype(np.int64) * (DAY * times.second)
    settled = replace(times, values=values, marks=marks)
    return settled.with_state(wrong, BAD).refilled()


def _example(key: str, order: int, rows: Rows) -> tuple[str, str]:
    """The first date of a column that allows this order, and where it stands."""
    row = int(np.argmax(rows.times[key].marks["order"] == order))
    date = re.search(r"\d+[-/.] ?\d+[-/.] ?\d+", rows.times[key].quote(row) or "")
    return date[0] if date else "", f"({rows.where(row)}, column {rows.heading(key)})"


def _shown_order(key: str, rows: Rows) -> int | None:
    """The order that a column's own dates demand. A rare dissenter is a typo."""
    counts = np.bincount(rows.times[key].marks["order"], minlength=USUALLY_DAY + 1)
    fewer, more = sorted((MONTH_FIRST, DAY_FIRST), key=counts.__getitem__)
    if 20 * counts[fewer] > counts[more]:
        day, month = (" ".join(_example(key, o, rows)) for o in (DAY_FIRST, MONTH_FIRST))
        raise rows.error(
            f"{day} has the day first, but {month} has the month first.",
            "Correct the dates, or add --day-first or --month-first to reject the others.",
        )
    return more if counts[more] else None


def _likely_order(keys: list[str], rows: Rows) -> int:
    """The order of dates that all allow both, if it can be told or makes no difference."""
    times = rows.times
    ambiguous = [key for key in keys if EITHER in times[key].marks["order"]]
    if not ambiguous:
        return DAY_FIRST
    roles = [role for role in rows.stamps if role != "abandon"]
    dated = [key for role in roles for key in (role, f"{role} date") if key in times]
    dated = [key for key in dated if rows.time_format(key).kind in ("calendar", "epoch")]
    faults = {}
    for order in (MONTH_FIRST, DAY_FIRST):
        read = [_in_order(times[key], order) for key in dated]
        faults[order] = sum(
            np.count_nonzero((a.values // a.second > b.values // b.second + DAY) & a.ok & b.ok)
            for a, b in combinations(read, 2)
        )
    if min(faults.values()) == 0 < max(faults.values()):
        return min(faults, key=faults.__getitem__)
    date, place = _example(ambiguous[0], EITHER, rows)
    first, second = map(int, re.findall(r"\d+", date)[:2])
    by_day = f"{first} {calendar.month_name[second]}"
    by_month = f"{second} {calendar.month_name[first]}"
    if _same_result([times[key] for key in dated], rows.runs):
        rows.warn(
            "assumed-month-first",
            f"{date} was read as {by_month}. No measurement depends on that, but for {by_day} add "
            "--day-first.",
        )
        return MONTH_FIRST
    raise rows.error(
        f"cannot tell whether {date} {place} is {by_day} or {by_month}.",
        "\nAdd --day-first or --month-first.",
    )


def _same_result(columns: list[Times], runs: Integers | None) -> bool:
    """Whether the other order would move all the dates of each run by the same number of days."""
    shifts = np.concatenate([each.mark("shift")[each.ok].astype(np.int64) for each in columns])
    if runs is None:
        return len(np.unique(shifts)) <= 1
    codes = np.concatenate([runs[each.ok] for each in columns]).astype(np.int64)
    return len(np.unique(codes * 1024 + shifts)) == len(np.unique(codes))


def settle_years(rows: Rows) -> None:
    """Move dates that name no year out of NO_YEAR where they would not follow each other in it.

    A log that passes New Year begins in the year before. One that goes from 28 February straight
    to 1 March is not of a leap year.
    """
    keys = [key for key in rows.times if "yearless" in rows.times[key].marks]
    dated = {key: rows.times[key].ok & (rows.times[key].marks["yearless"] > 0) for key in keys}
    days = {key: rows.times[key].values // (rows.times[key].second * DAY) for key in keys}
    if not any(each.any() for each in dated.values()):
        return
    seen = np.unique(np.concatenate([days[key][dated[key]] for key in keys]))
    gaps = np.diff(seen, prepend=seen[0])
    new_year = gaps.max() > _HALF_YEAR_DAYS and seen[-1] - seen[0] >= 366 - _MONTH_DAYS
    common = _LEAP_DAY not in seen and _LEAP_DAY - 1 in seen and _LEAP_DAY + 1 in seen
    if not (new_year or common):
        return
    if rows.partial:
        cause = "its dates name no year, and a cluster cannot tell in which year each one lies."
        raise rows.error(cause, "Leave out --cluster.")
    for key in keys:
        years = (days[key] >= seen[gaps.argmax()]) * int(new_year) + int(common)
        # The way back to an earlier year passes the leap day only from a date after it.
        back = 365 * years + ((years > 0) & (days[key] > _LEAP_DAY))
        each = rows.times[key]
        moved = each.values - np.where(dated[key], back, 0) * DAY * each.second
        rows.times[key] = replace(each, values=moved).refilled()
    why = "they pass New Year" if new_year else "there is no 29 February"
    rows.details.append(f"dates begin in {NO_YEAR - int(new_year) - int(common)}, since {why}")


def drop_strays(rows: Rows) -> None:
    """Mark stamps of 1970 or before among modern ones: they are zeros that stand for no time."""
    stamped = [rows.times[key] for key in rows.stamps if rows.count]
    if all(each.values.min() >= _YEAR * each.second for each in stamped if each.any_ok):
        return
    seconds = np.concatenate([each.values[each.ok] // each.second for each in stamped])
    if 4 * np.count_nonzero(seconds > 15 * _YEAR) < len(seconds):
        return
    for key in rows.stamps:
        each = rows.times[key]
        days = each.values // (each.second * DAY)
        rows.times[key] = each.with_state((np.abs(days) <= 1) | (days < -69 * 365), STRAY)


def point_out_outliers(rows: Rows) -> None:
    """A mistyped year is a real date, and would stretch the window or a stay beyond all others."""
    for key in rows.stamps:
        each = rows.times[key]
        year = 300 * DAY * each.second
        if len(each) < 5 or int(each.values.max()) - int(each.values.min()) < year:
            continue
        known = np.flatnonzero(each.ok)
        low, high = np.quantile(each.values[known[:: 1 + len(known) // 10_000]], [0.2, 0.8])
        room = year + 20 * (high - low)
        far = known[(each.values[known] < low - room) | (each.values[known] > high + room)]
        if len(far):
            rows.warn(
                "distant-date",
                f"the date in {rows.where(far[0])}, column {rows.heading(key)}, is "
                "far from nearly all the others.",
                "Check its year.",
            )
            return


def to_utc(rows: Rows, given: str | None) -> str | None:
    """Bring stamps that name no zone onto the clock of the others, and return the zone to show."""
    _name_ambiguous_zones(rows)
    times, keys = rows.times, rows.stamps
    formats = [fmt for plan in rows.plans for _, fmt in plan.times.values()]
    named = list(dict.fromkeys(s.named_zone for s in formats if s.named_zone))
    local = [key for key in keys if "local" in times[key].marks]
    zone = next((s.zone for s in formats if s.zone), given)
    if local and zone is None:
        if not any(np.any(times[key].ok & (times[key].mark("local") == 0)) for key in keys):
            return None
        zone = _shared_zone(local[0], named, rows)
    earlier = None
    for key in keys:
        if key in local and zone != "UTC":
            times[key] = _from_local(times[key], str(zone), earlier, rows)
        earlier = times[key] if earlier is None or key != "start" else earlier
    return next(filter(None, [given, *named, zone]), "UTC")


def _name_ambiguous_zones(rows: Rows) -> None:
    """Say what an abbreviation such as CST was taken for. Among other zones, durations rest on it.

    Chicago's CST and CDT are an hour apart as Havana's are, so only IST changes a duration.
    """
    marked = [rows.times[key] for key in rows.stamps if "ambiguous" in rows.times[key].marks]
    if not marked:
        return
    codes = np.concatenate([rows.times[k].mark("ambiguous")[rows.times[k].ok] for k in rows.stamps])
    for code in np.flatnonzero(np.bincount(codes)[1:]).tolist():
        name = AMBIGUOUS[code]
        taken = f"{name.upper()} taken as {offset_text(int(ZONES[name] * 3600))}"
        rows.details.append(taken)
        if name == "ist" and not codes.all():
            rows.warn(
                "assumed-zone",
                "some stamps are in another zone than IST, and IST was taken to be India's.",
                "If it is Ireland's or Israel's, add --tz Europe/Dublin or --tz Asia/Jerusalem.",
            )


def _shared_zone(key: str, named: list[str], rows: Rows) -> str:
    where = f"{rows.where(rows.times[key].marks['local'].argmax())}, column {rows.heading(key)}"
    if len(named) > 1:
        raise rows.error(
            f"some stamps name their zone and others ({where}) do not.",
            "Say where those are from with --tz, such as --tz Europe/Berlin or --tz UTC.",
        )
    zone = named[0] if named else "UTC"
    rows.warn(
        "assumed-zone",
        f"some stamps name no zone ({where}), and were taken to be in {zone} like the others.",
        "If they are not, add --tz.",
    )
    return zone


def _from_local(times: Times, zone: str, earlier: Times | None, rows: Rows) -> Times:
    """Wall-clock stamps as UTC. `earlier` is each job's arrival, if these are not arrivals."""
    local = (times.marks["local"] > 0) & times.ok
    seconds = times.values // times.second
    before, after = offsets(seconds, zone)
    repeated = local & (before > after)
    if repeated.any():
        if earlier is None:
            second_time = _after_the_change(seconds, np.flatnonzero(repeated))
        else:
            second_time = repeated & (seconds - before < earlier.values // earlier.second)
        before = np.where(second_time, after, before)
        rows.warn(
            "repeated-hour",
            f"the clocks went back in {zone}, so some stamps (the first is in "
            f"{rows.where(repeated.argmax())}) could be either of two instants. They were "
            "placed by the order of the rows, and so that no job ends before it begins.",
        )
    moved = replace(times, values=times.values - np.where(local, before, 0) * times.second)
    return moved.with_state(local & (before < after), SKIPPED_HOUR).refilled()


def _after_the_change(seconds: Integers, repeated: Integers) -> Mask:
    """In a log in order of time, the repeated hour comes round again where the stamps fall back."""
    later = np.zeros(len(seconds), bool)
    days = seconds[repeated] // (30 * DAY)
    for day in np.unique(days):
        rows = repeated[days == day]
        steps = np.diff(seconds[rows])
        if len(steps) and 1 <= np.count_nonzero(steps < -600) <= max(1, len(steps) // 20):
            later[rows[np.argmin(steps) + 1 :]] = True
    return later
