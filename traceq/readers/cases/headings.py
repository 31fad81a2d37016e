"""Whether a table may hold cases, and which of its columns tell the case, the stage and the times.

A row is a visit, an event, or on a board a whole case with a column of dates for each stage.
Names only raise the question. Unless they are `sure`, the rows must show that cases follow a path.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from traceq.core.errors import TraceqError
from traceq.readers.cases.boards import stage_columns
from traceq.readers.choice.events import are_of_one_queue, event_columns, time_of_rows
from traceq.readers.choice.tables import job_roles, sample_table, with_dates
from traceq.readers.choice.wording import alternatives
from traceq.readers.columns.outcomes import says_giving_up
from traceq.readers.columns.role_sets import RELATES, Roles, sense_of
from traceq.readers.columns.survey import Profiles, Survey
from traceq.readers.layout import Field
from traceq.readers.options import flag
from traceq.readers.tables.column_names import find_column, labelled, squeezed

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
    #: The columns that play case, stage, lifecycle, instance and server, or span and parent.
    labels: Mapping[str, str]
    sure: bool = True
    #: The keys of each stage's entry and exit, where a row is a case and has both.
    pairs: Mapping[str, tuple[str, str]] = field(default_factory=dict)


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
    if _of_one_queue(survey, labels):
        return None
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
        # Rows with one timestamp must be events, so weaker headings are accepted.
        sure = sure or "lifecycle" in labels or bool(labelled([labels["case"]], "case"))
        if "lifecycle" in labels and (instance := labelled(list(others), "instance")):
            labels["instance"] = instance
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
    survey = replace(survey, profiles=own)
    given = (find_column(list(own), survey.options.column(role) or "") for role in RELATES)
    flagged = list(filter(None, given))
    begins = [c for c in own if sense_of(c) in ("begin", "start") and own[c].kind == "calendar"]
    if "time:timestamp" in own and not flagged:
        # The XES standard gives this name to the time at which a step is complete.
        end = Field("time:timestamp")
        used = {"arrival": Field(begins[0]), "departure": end} if begins else {"time": end}
        return Roles(survey.name, used)
    with suppress(TraceqError):
        roles = job_roles(survey)
        if roles and (begins or all(each.code != "assumed-columns" for each in roles.warnings)):
            return roles if roles.complete else None
    if len(flagged) == 1:
        return with_dates(survey, Roles(survey.name, {"time": Field(flagged[0])}))
    choice = time_of_rows(sample_table(survey))
    if flagged or choice.best is None:
        return None
    roles = Roles(survey.name, {"time": Field(choice.best.columns["time"])})
    roles.alternatives = alternatives(choice, choice.best)
    return with_dates(survey, roles)


def _board(survey: Survey) -> CaseColumns | None:
    if (found := stage_columns(survey, sample_table(survey))) is None:
        return None
    texts = [c for c, each in survey.profiles.items() if each.kind != "blank"]
    case = labelled([c for c in texts if not found.roles.uses(c)], "case", "id", "subject")
    return CaseColumns(found.roles, {"case": case} if case else {}, pairs=found.pairs)


def _of_one_queue(survey: Survey, labels: Mapping[str, str]) -> bool:
    """Whether what could be stages are the events of one queue: arrive, begin, leave or give up."""
    if "lifecycle" in labels or labelled([labels["stage"]], "status"):
        return False
    counts = Counter(survey.profiles[labels["stage"]].present)
    # One event of its kind among many is a slip, and no stage.
    kinds = {kind for kind, count in counts.items() if count > 1 or counts.total() < 100}
    if not are_of_one_queue(kinds) or (
        survey.options.by_stage and not any(map(says_giving_up, kinds))
    ):
        return False
    events = event_columns(sample_table(survey))
    return events is not None and events.id is not None
