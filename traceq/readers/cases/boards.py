"""Tables with a row a case and columns for its stages.

A stage may have the date on which the case entered it, as on a board; a pair of columns for its
entry and its exit; or a column of durations.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.units import DAY
from traceq.readers.choice.chooser import try_reading
from traceq.readers.choice.events import time_of_rows
from traceq.readers.choice.offer import Basis, Offer, Proposal
from traceq.readers.choice.sample import Numbers, SampleTable, median, share_in_order
from traceq.readers.choice.tables import with_dates
from traceq.readers.choice.trial import Trial, agree
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.columns.role_sets import BOARD, RELATES, STEPS, Roles, sense_of
from traceq.readers.columns.survey import Survey
from traceq.readers.layout import Field
from traceq.readers.tables.column_names import (
    header_unit,
    is_planned,
    labelled,
    may_be_instant,
    may_be_length,
    says_how_long,
    words_of,
)
from traceq.readers.tables.column_words import MEANINGS

#: Dates that tell of the record, or of the whole case, and not of a step.
_ASIDE = re.compile(r"(?i)^\(?case[:)]|updated|modified|changed|viewed|^last\b")
_OPENS = {"arrive", "enter", "begin", "in"}
_CLOSES = {"depart", "end", "out"}


@dataclass(frozen=True)
class StageColumns:
    """The times of such a table. Its instants have the keys of BOARD, and its durations STEPS."""

    roles: Roles
    #: Where stages have pairs of columns: the keys of each one's entry and exit, by its name.
    pairs: dict[str, tuple[str, str]] = field(default_factory=dict)


def stage_columns(survey: Survey, table: SampleTable) -> StageColumns | None:
    """The stages that the columns show. `analyze` takes them only from a board's own words."""
    options = survey.options
    if any(map(options.column, RELATES)):
        return None
    if not options.by_stage:
        return _board(survey, table)
    return _pairs(survey, table) or _board(survey, table) or _durations(survey, table)


def _keyed(survey: Survey, columns: list[str]) -> Roles:
    return Roles(survey.name, dict(zip(BOARD, map(Field, columns), strict=False)))


def _board(survey: Survey, table: SampleTable) -> StageColumns | None:
    """Three or more columns of dates that follow each other."""
    profiles, by_stage = survey.profiles, survey.options.by_stage
    lanes = {column for column, profile in profiles.items() if _is_lane(profile)}
    if not (by_stage or len(lanes) > 1) or len(dates := _in_order(_dates(table), table)) < 3:
        return None
    starts = len(dates) == 3 and sense_of(dates[1]) in ("start", "begin")
    one_queue = starts and not profiles[dates[0]].dates_only
    if len(lanes & set(dates)) < 2 and (one_queue or not by_stage):
        return None
    return StageColumns(_keyed(survey, dates))


def _is_lane(profile: ColumnProfile) -> bool:
    """Whether a column is called as a board's are. Above bare dates, one such word will do."""
    worded = any(labelled([word], "lane") for word in words_of(profile.name))
    return bool(labelled([profile.name], "lane") or (worded and profile.dates_only))


def _dates(table: SampleTable) -> dict[str, Floats]:
    """The sampled values of the columns that may say when a stage began."""
    dates = {}
    for name in table.timed:
        profile = table.columns[name]
        timed = profile.kind == "calendar" or (profile.kind == "clock" and may_be_instant(name))
        aside = is_planned(name) or _ASIDE.search(name)
        if (timed or profile.dates_only) and not aside and len(table.instant(name).known):
            dates[name] = table.instant(name).values
    finer = {name: values for name, values in dates.items() if not table.columns[name].dates_only}
    if any(table.columns[name].kind == "clock" for name in finer):
        return finer
    return {
        name: values
        for name, values in dates.items()
        if name in finer or not any(_is_day_of(values, each) for each in finer.values())
    }


def _is_day_of(days: Floats, stamps: Floats) -> bool:
    return min(share_in_order(days, stamps), share_in_order(stamps, days + DAY)) >= 0.9


def _in_order(dates: dict[str, Floats], table: SampleTable) -> list[str]:
    order: list[str] = []
    for column, values in dates.items():
        # The file's order stands, unless the dates clearly go against it.
        later = [c for c in order if np.sum(values < dates[c]) > 2 * np.sum(values > dates[c]) + 1]
        order.insert(order.index(later[0]) if later else len(order), column)
    # On a young board nothing may be done yet.
    names = list(table.columns)
    beyond = names[names.index(order[-1]) :] if order else []
    return order + [c for c in beyond if labelled([c], "lane") and table.columns[c].kind == "blank"]


def _pairs(survey: Survey, table: SampleTable) -> StageColumns | None:
    """Two or more stages with columns such as `Triage start` and `Triage end`."""
    opening, closing = _by_stem(table, _OPENS), _by_stem(table, _CLOSES)
    pairs = {
        stem: (opening[stem], closing[stem])
        for stem in opening
        if stem in closing and _trial(table, opening[stem], closing[stem])
    }
    stages = {stem: pair for stem, pair in pairs.items() if stem}
    if len(stages) < 2:
        return None
    columns = [column for pair in stages.values() for column in pair]
    arrivals = [name for name in table.timed if sense_of(name) == "arrival" and name not in columns]
    columns = [name for name in arrivals if _trial(table, name, columns[0])][:1] + columns
    keys = dict(zip(columns, BOARD, strict=False))
    named = {stem: (keys[first], keys[last]) for stem, (first, last) in stages.items()}
    return StageColumns(with_dates(survey, _keyed(survey, columns)), named)


def _by_stem(table: SampleTable, senses: set[str]) -> dict[str, str]:
    """The columns with a word of these senses, by what their names say beside it."""
    found: dict[str, str] = {}
    for name in table.timed:
        plain = re.sub(r"[(\[].*", "", name)
        words = re.findall(r"[A-Z]?[^\W_A-Z]+|[A-Z]+\d*(?![a-z])", plain)
        said = [MEANINGS.get(word.lower()) for word in words]
        if senses & set(said) and not is_planned(name):
            kept = (
                w for w, sense in zip(words, said, strict=True) if sense not in {*senses, "time"}
            )
            found.setdefault(" ".join(w for w in kept if w.lower() not in ("at", "of")), name)
    return found


def _trial(table: SampleTable, first: str, last: str) -> Trial | None:
    """The jobs that stay from one column to another, if the two are in order on one clock."""
    given = {
        "arrival": Proposal("arrival", first, 0, Basis.GIVEN),
        "departure": Proposal("departure", last, 0, Basis.GIVEN),
    }
    reading = try_reading(Offer(table, (), given), given.values())
    return reading.trial if reading.passed else None


def _durations(survey: Survey, table: SampleTable) -> StageColumns | None:
    """A time of arrival, and durations that add up to the stay where the table gives that."""
    named = [name for name in table.timed if _is_duration(table.columns[name])]
    if len(named) < 2 or not (time := time_of_rows(table, unless=tuple(named)).best):
        return None
    arrivals = [name for name in table.timed if sense_of(name) in ("arrival", "begin")]
    first = next((name for name in arrivals if name not in named), time.columns["time"])
    trial = Trial(Offer(table, ()), {"arrival": Proposal("arrival", first, 0)})
    lengths = {name: trial.as_lengths(name) or table.amounts(name) for name in named}
    longest = max(named, key=lambda name: median(lengths[name].values))
    parts = [name for name in named if name != longest]
    if not agree(_sum([lengths[name] for name in parts]), lengths[longest]):
        if sense_of(longest) == "delay":
            return None
        parts = named
    ends = (name for name in table.timed if sense_of(name) == "departure" and name not in named)
    stays = [found.quantity("delay") for name in ends if (found := _trial(table, first, name))]
    if not all(stay and agree(_sum([lengths[name] for name in parts]), stay) for stay in stays):
        return None
    if len(parts) < 2 or sorted(map(sense_of, parts)) == ["service", "wait"]:
        return None
    roles = with_dates(survey, _keyed(survey, [first]))
    roles.steps = dict(zip(STEPS, map(Field, parts), strict=False))
    return StageColumns(roles)


def _is_duration(column: ColumnProfile) -> bool:
    if column.kind == "calendar" or column.has_dates or not may_be_length(column.name):
        return False
    if sense_of(column.name) in ("arrival", "begin", "interarrival"):
        return False
    return column.kind == "span" or says_how_long(column.name) or bool(header_unit(column.name))


def _sum(columns: list[Numbers]) -> Numbers:
    values = np.nansum([each.values for each in columns], axis=0)
    return Numbers(values, sum(each.step for each in columns) / 2)
