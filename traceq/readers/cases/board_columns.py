"""Whether a table is a board: a row for each case, and a column of dates for each stage."""

from __future__ import annotations

import re

import numpy as np

from traceq.core.arrays import Floats
from traceq.readers.columns.role_sets import BOARD, RELATES, sense_of
from traceq.readers.columns.survey import Profiles, SampledColumn
from traceq.readers.options import ReadOptions
from traceq.readers.tables.column_names import is_planned, labelled, may_be_instant, words_of

#: Dates that tell of the record, or of the whole case, and not of a step.
_ASIDE = re.compile(r"(?i)^\(?case[:)]|updated|modified|changed|viewed|^last\b")


def board_dates(profiles: Profiles, options: ReadOptions) -> list[str] | None:
    """Three or more columns of dates that follow each other. `analyze` needs a board's words."""
    lanes = {column for column, profile in profiles.items() if _is_lane(profile)}
    if any(map(options.column, RELATES)) or not (options.by_stage or len(lanes) > 1):
        return None
    if len(order := _in_order(_dates(profiles), profiles)) < 3:
        return None
    if len(lanes & set(order)) > 1:
        return order
    one_queue = len(order) == 3 and sense_of(order[1]) in ("start", "begin")
    one_queue = one_queue and not profiles[order[0]].dates_only
    return order if options.by_stage and not one_queue else None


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
