"""Tests of whether the rows behave like jobs, and not like counts, codes or sums over intervals."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from traceq.core.arrays import Floats
from traceq.readers.choice.offer import Basis, Evidence, objection
from traceq.readers.choice.sample import (
    FEW,
    Numbers,
    SampleTable,
    counts_rows,
    median,
    rising,
    share,
    spread,
)
from traceq.readers.choice.trial import Trial
from traceq.readers.columns.profile import ROWS
from traceq.readers.columns.role_sets import sense_of
from traceq.readers.tables.column_names import is_count, is_statistic, labelled, says_when, squeezed

INTERVALS = "each row seems to sum up an interval or a whole run, so the table holds no jobs"
#: Time zones differ by multiples of so many seconds.
_ZONE_STEP = 900


def of_jobs(trial: Trial) -> Iterator[Evidence]:
    """What the user names is believed, and so are a log's lines. Other rows must look like jobs."""
    believed = trial.offer.logged or (trial.offer.settled and trial.basis >= Basis.NAME)
    first = trial.first
    if believed or not first or not len(first.known) or "time" in trial.roles:
        return
    if _are_intervals(trial, first):
        yield objection(INTERVALS)
    if reason := unlike_times(trial):
        yield objection(reason)
    if not (_numbers_fit(trial, first) if first.bare else _stamps_fit(trial, first)):
        names = " and ".join(map(trial.heading, trial.stamped))
        yield objection(f"the values in {names} do not look like the times of jobs")


def unlike_times(trial: Trial) -> str | None:
    """Why some column of numbers cannot be the instants that it is taken for."""
    for role in trial.stamped:
        if trial.profile(role).kind == "number" and (what := _unlike_a_time(trial, role)):
            return f"column {trial.heading(role)} {what}"
    # A long event log may be in order of its steps, and begin with one that takes no time.
    may_come_later = trial.table.options.by_stage and len(trial.table) >= ROWS
    if len(trial.stays) >= FEW and not trial.stays.any() and not may_come_later:
        return "every job would take no time, as if the times were copied or never filled in"
    return None


def _unlike_a_time(trial: Trial, role: str) -> str | None:
    column = trial.stamps[role]
    # Beside a time of day, 0 is read as no time and 137 as 1:37. What counts is what is written.
    values = trial.table.instant(trial.columns[role]).known
    distinct = np.unique(values)
    if not (column.bare or column.of_day):
        repeats = column.step < 1 and 3 * len(distinct) < 2 * len(values)
        guessed = trial.roles[role].basis <= Basis.GUESS
        return "repeats its values, as an id does" if repeats and guessed else None
    if is_count(trial.columns[role]) and np.all(values % 1 == 0) and rising(values) < 0.8:
        return "seems to count jobs, and traceq needs a row for each"
    if len(values) >= 4 * FEW and distinct.tolist() == [0, 1]:
        return "holds only 0 and 1, which are hardly times"
    if len(values) < 2 * FEW:
        return None
    if trial.roles[role].basis < Basis.NAME:
        few = 4 * len(distinct) < len(values) and rising(values) < 0.9
    else:
        # All jobs of a batch may arrive at once, but they do not leave at once.
        arrival = trial.instants.get("arrival") if role != "arrival" else None
        arrivals = len(np.unique(arrival.known)) if arrival else 0
        few = len(distinct) <= max(3, len(values) // 100) and arrivals > 3 * len(distinct)
    return "has too few values to be a time" if few else None


def _are_intervals(trial: Trial, first: Numbers) -> bool:
    """Whether rows come at a fixed step, beside counts or means, and have no arrival by name."""
    step = fixed_step(first.values)
    if not step or sense_of(trial.columns[trial.stamped[0]]) == "arrival":
        return False
    if any(labelled([name], "id") and len(squeezed(name)) > 3 for name in trial.table.columns):
        # A job's id, and not just a row's, says what the rows are.
        return False
    abutting = len(trial.stamped) == 1 or np.mean(np.abs(trial.stays / step - 1) < 0.1) >= 0.9
    return bool(abutting) and (has_summaries(trial.table) or trial.basis <= Basis.GUESS)


def fixed_step(stamps: Floats) -> float:
    """The step by which nearly all the stamps follow each other; 0 if there is none."""
    steps = np.diff(stamps)
    regular = len(stamps) >= FEW and np.mean(steps == steps[0]) >= 0.9
    return abs(float(steps[0])) if regular else 0.0


def has_summaries(table: SampleTable) -> bool:
    """Whether some column is named as a count or a statistic."""
    return any(is_count(name) or is_statistic(name) for name in table.columns)


def _stamps_fit(trial: Trial, first: Numbers) -> bool:
    """Stamps that their names do not vouch for must be of different moments, and not far apart."""
    names = [trial.columns[role] for role in trial.stamped]
    if len(names) == 1 or (trial.basis >= Basis.NAME and all(map(says_when, names))):
        return True
    if trial.basis < Basis.NAME and _are_one_moment(trial):
        return False
    dated = not first.of_day and trial.profile(trial.stamped[0]).kind != "number"
    return dated or len(first.known) < FEW or not median(trial.stays) > 10 * spread(first.values)


def _are_one_moment(trial: Trial) -> bool:
    """Whether two stamps are copies of each other, perhaps in two time zones."""
    stays, filled = trial.stays, ~np.isnan(trial.stays)
    if share(stays > 0, filled) <= 0.1:
        return True
    steps = [each.step for each in trial.stamps.values()]
    off_the_hour = np.abs((stays + _ZONE_STEP / 2) % _ZONE_STEP - _ZONE_STEP / 2)
    in_seconds = max(steps) <= 1 and np.count_nonzero(filled) >= FEW
    return bool(in_seconds) and median(stays) > 2 and share(off_the_hour <= 2, filled) >= 0.9


def _numbers_fit(trial: Trial, first: Numbers) -> bool:
    """Jobs are listed as they come or go, or else each takes a small part of the whole time."""
    columns = list(map(trial.profile, trial.stamped))
    is_summary = sum(map(is_statistic, trial.table.columns)) > 1
    if all(says_when(each.name) for each in columns) and not is_summary:
        return True
    times = first.values
    ends = times + trial.stays
    stay, whole = median(trial.stays), spread(times)
    if np.isnan(stay):
        by_name = sense_of(columns[0].name) == "arrival" and not is_summary
        return by_name or rising(times) >= (0.9 if is_summary else 0.75) or len(times) < FEW
    if trial.basis < Basis.NAME and len(columns) > 1 and not _rise_together(times, ends):
        return False
    ordered = max(rising(times), rising(ends) if rising(-ends) < 0.9 else 0)
    # A name such as "height" is evidence against a time, where no name at all is none.
    if any(not (sense_of(each.name) or each.unnamed) for each in columns):
        return stay <= whole / (2 if ordered >= 0.9 else 10)
    if trial.basis == Basis.DOUBT:
        return ordered >= 0.9
    return ordered >= 0.75 or len(times) < FEW or stay <= whole / 10


def _rise_together(first: Floats, last: Floats) -> bool:
    """Later arrivals leave later, on the whole; two unrelated quantities do not rise together."""
    both = ~np.isnan(first + last)
    if share(last > first, both) <= 0.1:
        return False
    if np.count_nonzero(both) < FEW or not (np.ptp(first[both]) and np.ptp(last[both])):
        return True
    return bool(np.corrcoef(first[both], last[both])[0, 1] > 0.5)


def marks_time(trial: Trial) -> Iterator[Evidence]:
    """The one time of an event or a sample varies, rises down the rows, and counts no rows."""
    if (column := trial.stamps.get("time")) is None:
        return
    name = trial.heading("time")
    if len(column.known) > 1 and not np.ptp(column.known):
        yield Evidence(f"{name} never changes", -16)
    elif column.bare and rising(column.known) <= 0.95:
        yield Evidence(f"{name} does not keep rising", -2)
    elif column.bare and counts_rows(column.known):
        yield Evidence(f"{name} counts the rows", -0.25)
