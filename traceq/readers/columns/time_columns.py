"""The formats of all the time columns of an input, and whether they can be on one clock."""

from __future__ import annotations

import re
from dataclasses import replace

from traceq.core.errors import quoted
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.columns.role_sets import DURATIONS, INSTANTS, Roles
from traceq.readers.columns.survey import Profiles, Survey
from traceq.readers.columns.time_format import UnknownUnit
from traceq.readers.layout import Cells
from traceq.readers.options import flag
from traceq.readers.timestamps.datetimes import read_times
from traceq.readers.timestamps.time_column import TimeFormat

#: A column and its format by key: a role, `time` for events, `<role> date`, or `logged <role>`.
TimeColumns = dict[str, tuple[str, TimeFormat]]


def time_columns(survey: Survey, roles: Roles, logged: bool) -> TimeColumns:
    """The format of each time column. An optional one that does not fit is left out."""
    profiles = survey.profiles
    if absent := set(roles.columns.values()) - set(profiles):
        raise survey.error(f"column {quoted(min(absent))} holds no times.", "Name another.")
    needed_first = sorted(roles.used, key=lambda role: role in roles.optional)
    used = {role: profiles[roles.columns[role]] for role in needed_first}
    survey.settle_decimal(list(used.values()))
    instants = {role: profile for role, profile in used.items() if role not in DURATIONS}
    formats = _instants(survey, instants, roles)
    times = {role: (used[role].name, fmt) for role, fmt in formats.items()}
    for role, column in roles.dates.items():
        if role in formats and formats[role].kind == "clock":
            times[f"{role} date"] = column, survey.date(profiles[column])
    if survey.options.date is not None and len(times) == len(formats):
        raise survey.error("--date goes with times of day, and there are none.", "Leave it out.")
    stamps = next(iter(formats.values()), None)
    fine = any(map(_shows_seconds, instants.values()))
    for key, source in roles.durations(logged).items():
        try:
            fmt = survey.duration(profiles[source.column], source, stamps, fine)
            times[key] = source.column, fmt
        except UnknownUnit as error:
            if key not in roles.optional and not key.startswith("logged"):
                raise
            survey.warn("column-left-out", error.cause, f"{error.remedy} It was left out.")
    _check_kinds(survey, times)
    return times


def _instants(survey: Survey, profiles: Profiles, roles: Roles) -> dict[str, TimeFormat]:
    """The formats of the instants. A start that is not of the others' kind is left out."""
    dated = bool(roles.dates)
    if "start" in roles.optional:
        others = {role: profile for role, profile in profiles.items() if role != "start"}
        trial = replace(survey, details=[], warnings=[]).instants(profiles, roles.used, dated)
        coarser = profiles["start"].dates_only and not any(k.dates_only for k in others.values())
        if coarser or len({fmt.kind == "number" for fmt in trial.values()}) > 1:
            profiles = others
    days = [each.name for each in profiles.values() if each.dates_only and len(each.present) > 1]
    if days and any(each.kind == "calendar" and not each.dates_only for each in profiles.values()):
        survey.warn(
            "dates-only",
            f"column {quoted(days[0])} has dates with no time of day, which were read as "
            "midnight. Stays may be out by up to a day.",
        )
    return survey.instants(profiles, roles.used, dated)


def _shows_seconds(profile: ColumnProfile) -> bool:
    return profile.kind == "number" or any(
        re.search(r"\d[:.]\d\d[:.](?!00(?![.,]\d*[1-9]))\d\d(?![\d/.-]\d*[ /])", cell[-18:])
        for cell in profile.present[:100]
    )


def _check_kinds(survey: Survey, times: TimeColumns) -> None:
    """Refuse columns that cannot be on one clock."""
    instants = [times[role] for role in INSTANTS if role in times]
    numbers = [column for column, fmt in instants if fmt.kind == "number"]
    stamped = [column for column, fmt in instants if fmt.kind != "number"]
    if numbers and stamped:
        raise survey.error(
            f"column {quoted(stamped[0])} holds dates or times of day, but {quoted(numbers[0])} "
            "holds bare numbers.",
            "If those are durations, name the column with --delay, --wait or --service; if they "
            "are times, give --time-format.",
        )
    plain = [c for c, fmt in times.values() if fmt.kind == "number" and fmt.unit is None]
    named = [(c, fmt.unit) for c, fmt in times.values() if fmt.kind == "number" and fmt.unit]
    if not plain or not named:
        return
    column, unit = named[0]
    if unit in ("ns", "us", "ms") or len({unit for _, unit in named}) > 1:
        raise survey.error(
            f"column {quoted(column)} is in {unit}, but {quoted(plain[0])} does not say what it "
            "is in.",
            "Name its unit with --unit.",
        )
    survey.warn(
        "assumed-unit",
        f"column {quoted(plain[0])} was taken to be in {unit}, like {quoted(column)}.",
        "If it is not, name its unit with --unit.",
    )


def check_readable(survey: Survey, times: TimeColumns, sample: Cells) -> None:
    """Refuse at once a column in whose sample nothing is a time."""
    layout, time_format = survey.layout, survey.options.time_format
    for key, (column, fmt) in times.items():
        profile = survey.profiles[column]
        if profile.present and " " not in key and not read_times(profile.column, fmt).ok.any():
            line = layout.skip + int(sample.lines[profile.texts.index(profile.present[0])]) + 1
            remedy = "" if key in DURATIONS else ", or give its format with --time-format"
            raise survey.error(
                f"cannot read {quoted(profile.present[0])} ({layout.place} {line}, column "
                f"{quoted(column)}) as a time.",
                f"Name the right column with {flag('events' if key == 'time' else key)}{remedy}.",
            )
    stamps = [survey.profiles[column] for key, (column, _) in times.items() if key not in DURATIONS]
    if time_format not in (None, "%s") and not any(each.formatted for each in stamps):
        example = next((quoted(each.present[0]) for each in stamps if each.present), "the times")
        raise survey.error(
            f"--time-format {quoted(time_format)} does not match {example}.",
            "Correct it, or leave it out.",
        )
