"""Whether a table may hold cases, and which of its columns tell the case, the stage and the times.

A row is a visit, an event, or on a board a whole case with a column of dates for each stage.
Names only raise the question. Unless they are `sure`, the rows must show that cases follow a path.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import TraceqError
from traceq.readers.columns.by_name import Named
from traceq.readers.columns.role_sets import BOARD, RELATES, Roles, sense_of
from traceq.readers.columns.roles import find_roles
from traceq.readers.columns.survey import Profiles, SampledColumn, Survey
from traceq.readers.layout import Field
from traceq.readers.options import flag
from traceq.readers.tables.column_names import (
    find_column,
    is_planned,
    labelled,
    may_be_instant,
    squeezed,
    words_of,
)

#: Dates that tell of the record, or of the whole case, and not of a step.
_ASIDE = re.compile(r"(?i)^\(?case[:)]|updated|modified|changed|viewed|^last\b")
_OF_SPANS = ("case", "stage", "span", "parent", "component", "kind")
#: What an event does to a visit; or it marks that the case leaves, or is only a sign of life.
BEGINS, ENDS, LEAVES, OTHER = range(4)
#: The transitions of the XES standard, and vidigi's types of event.
_PHASES = {
    BEGINS: "start resourceuse",
    ENDS: "complete ateabort piabort abortactivity abortcase autoskip manualskip resourceuseend",
    LEAVES: "arrivaldeparture",
    OTHER: "schedule assign reassign suspend resume withdraw unknown queue",
}
_PHASE = {word: phase for phase, words in _PHASES.items() for word in words.split()}


@dataclass(frozen=True)
class CaseColumns:
    """The columns of a table of cases. A board has only its dates, under the keys of BOARD."""

    roles: Roles
    #: The columns that play case, stage, lifecycle, server and, in spans, span and parent.
    labels: Mapping[str, str]
    sure: bool = True


def case_columns(survey: Survey, grouped: set[str | None]) -> CaseColumns | None:
    """None where a row is one job. So it is if the user selects or groups by the stage's column."""
    options, profiles, declared = survey.options, survey.profiles, survey.layout.roles
    if options.event_columns or options.case == "none":
        return None
    if stated := _stated(survey):
        return _of_steps(survey, stated, sure=True)
    if declared:
        return None
    labels = _by_names(profiles, {})
    if not {"case", "stage"} <= set(labels):
        return _board(survey)
    sure, repeats = _are_sure(labels, profiles), _repeats(profiles, labels["case"])
    steps = sure or (repeats and not labelled([labels["stage"]], "status"))
    if not steps and (board := _board(survey)):
        return board
    found = _of_steps(survey, labels, sure) if sure or repeats or options.by_stage else None
    alone = labels["stage"] in grouped and not options.by_stage
    return None if found and alone and "time" not in found.roles.used else found


def _stated(survey: Survey) -> dict[str, str]:
    """The columns that the format or the user names, if any, with the rest found by their names."""
    declared = survey.layout.roles
    labels = {role: declared[role].column for role in _OF_SPANS if role in declared}
    labels |= {role: column for role in ("case", "stage") if (column := survey.flagged(role))}
    if labels and not declared:
        labels = _by_names(survey.profiles, labels)
    for role in ("case", "stage"):
        if labels and role not in labels:
            cause = f"cannot tell which column holds the {role}."
            raise survey.error(cause, f"Name it with {flag(role)}.")
    return labels


def _of_steps(survey: Survey, labels: dict[str, str], sure: bool) -> CaseColumns | None:
    """The columns of a table whose rows are visits or events, if it has their times."""
    # A column of numbered activities is no column of service times.
    others = {c: each for c, each in survey.profiles.items() if c not in labels.values()}
    if (roles := _times(survey, others)) is None:
        return None
    if "time" in roles.used:
        # Such rows cannot be jobs, so less will do.
        sure = sure or "lifecycle" in labels or bool(labelled([labels["case"]], "case"))
    else:
        labels.pop("lifecycle", None)
    return CaseColumns(roles, labels, sure)


def _by_names(profiles: Profiles, labels: dict[str, str]) -> dict[str, str]:
    free = [column for column in profiles if column not in labels.values()]
    pairs = [column for column in free if _holds_lifecycle(profiles, column)]
    lifecycle = labelled(pairs, "lifecycle", "step", "status")
    steps = [column for column in free if column != lifecycle]
    # Of a row's own id and its order's, the order's is the one that comes back.
    ids = [column for column in free if labelled([column], "subject", "id")]
    found = {
        "case": labelled(free, "case")
        or labelled([c for c in ids if _repeats(profiles, c)] or ids, "subject", "id"),
        "stage": labelled(steps, "activity", "step", "station", "status"),
        "lifecycle": lifecycle,
    }
    if not found["stage"] and labelled(pairs, "status"):
        found |= {"stage": lifecycle, "lifecycle": None}
    found["server"] = labelled([c for c in steps if c != found["stage"]], "server", "performer")
    return {role: column for role, column in found.items() if column} | labels


def _repeats(profiles: Profiles, column: str) -> bool:
    cells = profiles[column].present if column in profiles else []
    return 1 < len(set(cells)) < len(cells)


def _holds_lifecycle(profiles: Profiles, column: str) -> bool:
    """Whether a column's values say that something starts or is complete."""
    if not labelled([column], "lifecycle", "step", "status"):
        return False
    values = sorted({cell.lower() for cell in profiles[column].present})[:30]
    found = phases(values)
    known = 0 < len(found) < 5 and None not in found
    if labelled([column], "lifecycle"):
        return known or bool({"start", "resource_use", "arrival_departure"} & set(values))
    return known and {BEGINS, ENDS} <= set(found)


def phases(values: Sequence[str]) -> list[int | None]:
    """What each value of a column of lifecycle transitions stands for, if that is known."""
    roles = list(map(sense_of, values))
    begins = {"start", "begin"} & set(roles) or {"arrival"}
    usual = {"arrival": OTHER, "departure": ENDS} | dict.fromkeys(begins, BEGINS)
    return [_PHASE.get(squeezed(v), usual.get(role)) for v, role in zip(values, roles, strict=True)]


def _are_sure(labels: Mapping[str, str], profiles: Profiles) -> bool:
    """Whether the headings are those of process mining, or of the records of simmer or Ciw."""
    mined = labelled([labels["case"]], "case") and labelled([labels["stage"]], "activity", "step")
    simulated = {"resource", "activity_time"} <= set(profiles) or "id_number" in profiles
    return bool(mined or simulated)


def _times(survey: Survey, profiles: Profiles) -> Roles | None:
    """The roles of a row that is a visit, or else the one `time` of a row that is an event."""
    own = {c: each for c, each in profiles.items() if not re.match(r"(?i)\(?case[:)]", c)}
    given = (find_column(list(own), survey.options.column(role) or "") for role in RELATES)
    flagged = list(filter(None, given))
    begins = [c for c in _timed(own, "begin", "start") if own[c].kind == "calendar"]
    if "time:timestamp" in own and not flagged:
        end = Field("time:timestamp")
        used = {"arrival": Field(begins[0]), "departure": end} if begins else {"time": end}
        return Roles(survey.name, used)
    with suppress(TraceqError):
        roles = find_roles(replace(survey, profiles=own))
        if begins or all(each.code != "assumed-columns" for each in roles.warnings):
            return roles if roles.complete else None
    stamps = flagged or _timestamps(own)
    if not stamps or len(flagged) > 1:
        return None
    roles = Roles(survey.name, {"time": Field(stamps[0])})
    Named(profiles, roles).find_dates(find_column(list(profiles), survey.options.date or ""))
    return roles


def _timed(profiles: Profiles, *senses: str) -> list[str]:
    """The columns of times whose names have one of these senses."""
    return [c for c, p in profiles.items() if sense_of(c) in senses and p.kind and p.present]


def _timestamps(profiles: Profiles) -> list[str]:
    """The columns that could hold an event's time, the likeliest first."""
    likely = ("stamp", "departure")
    stamps = _timed(profiles, *likely, "begin", "arrival", "date")
    stamps.sort(key=lambda c: (profiles[c].kind == "number", sense_of(c) not in likely))
    return stamps or [c for c in profiles if profiles[c].kind == "calendar"]


def _board(survey: Survey) -> CaseColumns | None:
    """Three or more columns of dates that follow each other. `analyze` needs a board's words."""
    profiles, options = survey.profiles, survey.options
    lanes = {column for column, profile in profiles.items() if _is_lane(profile)}
    if any(map(options.column, RELATES)) or not (options.by_stage or len(lanes) > 1):
        return None
    if len(dates := _in_order(_dates(profiles), profiles)) < 3:
        return None
    starts = len(dates) == 3 and sense_of(dates[1]) in ("start", "begin")
    one_queue = starts and not profiles[dates[0]].dates_only
    if len(lanes & set(dates)) < 2 and (one_queue or not options.by_stage):
        return None
    roles = Roles(survey.name, dict(zip(BOARD, map(Field, dates), strict=False)))
    texts = [c for c, each in profiles.items() if c not in dates and each.present]
    case = labelled(texts, "case", "id", "subject")
    return CaseColumns(roles, {"case": case} if case else {})


def _is_lane(profile: SampledColumn) -> bool:
    """Whether a column is called as a board's are. Above bare dates, one such word will do."""
    worded = any(labelled([word], "lane") for word in words_of(profile.name))
    return bool(labelled([profile.name], "lane") or (worded and profile.dates_only))


def _dates(profiles: Profiles) -> dict[str, Floats]:
    """The sampled values of the columns that may say when a stage began."""
    dates = {}
    for column, profile in list(profiles.items())[: len(BOARD)]:
        timed = profile.kind == "calendar" or (profile.kind == "clock" and may_be_instant(column))
        aside = is_planned(column) or _ASIDE.search(column)
        if (timed or profile.dates_only) and not aside and profile.timed:
            dates[column] = profile.times
    if any(profiles[column].kind == "clock" for column in dates):
        return {c: values for c, values in dates.items() if not profiles[c].dates_only}
    return dates


def _in_order(dates: dict[str, Floats], profiles: Profiles) -> list[str]:
    order: list[str] = []
    for column, values in dates.items():
        # The file's order stands, unless the dates clearly go against it.
        later = [c for c in order if np.sum(values < dates[c]) > 2 * np.sum(values > dates[c]) + 1]
        order.insert(order.index(later[0]) if later else len(order), column)
    # On a young board nothing may be done yet.
    beyond = list(profiles)[list(profiles).index(order[-1]) :] if order else []
    return order + [c for c in beyond if labelled([c], "lane") and not profiles[c].present]
