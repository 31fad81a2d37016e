"""--only: a change of load or speed that is confined to some jobs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from traceq.capacity.prediction import range_of
from traceq.capacity.scenario import Scenario
from traceq.core.arrays import Mask, arrow_array
from traceq.core.errors import TraceqError
from traceq.core.trace import Trace
from traceq.readers.columns.notes import Notes
from traceq.readers.jobs.selection import selected
from traceq.readers.options import Condition, ReadOptions
from traceq.replay.result import Replay

# The column that marks the chosen jobs. No file's column can have this name.
_CHOSEN = "\n--only"


@dataclass(frozen=True)
class Part:
    """The mean delay of some of the jobs: in the log, in the replay, and its range."""

    #: Their share of the log's jobs.
    share: float
    measured: float
    replay: float
    range: tuple[float, float] | None


@dataclass(frozen=True)
class Only:
    #: As it was typed.
    condition: str
    #: Each is None if the log has no such job, or cannot tell.
    chosen: Part | None = None
    others: Part | None = None


def conditions_of(only: str | Sequence[str] | Mapping[str, Any] | None) -> tuple[Condition, ...]:
    with _errors_of_only():
        return ReadOptions(where=only).conditions


@contextmanager
def _errors_of_only() -> Iterator[None]:
    """--only is written as --where is, and is read by the same code."""
    try:
        yield
    except TraceqError as error:
        cause, remedy = (
            text.replace("--where", "--only") for text in (error.cause, error.remedy or "")
        )
        raise TraceqError(cause, remedy, place=error.place, code=error.code) from None


def marked(trace: Trace, conditions: tuple[Condition, ...]) -> Trace:
    """The trace with a column that `chosen_in` reads."""
    notes = Notes(trace.reading.name, warnings=[*trace.reading.warnings])
    with _errors_of_only():
        chosen = selected(trace.attributes, conditions, notes)
    attributes = {**trace.attributes, _CHOSEN: arrow_array(chosen.view(np.int8))}
    reading = replace(trace.reading, warnings=tuple(notes.warnings))
    return replace(trace, attributes=attributes, reading=reading)


def chosen_in(trace: Trace) -> Mask:
    labels = trace.labels(_CHOSEN)
    return np.array([value == "1" for value in labels.values], bool)[labels.codes]


def with_parts(only: Only, scenario: Scenario, unchanged: Scenario, stable: bool) -> Only:
    """With what the change does to the chosen jobs, and to the others."""

    def part(wanted: bool) -> Part | None:
        def among(jobs: Replay) -> Replay:
            return replace(jobs, counted=jobs.counted & (jobs.chosen == wanted)).of_counted()

        logged, replayed = among(scenario.logged), among(scenario.replay)
        if not (len(logged) and all(len(among(each)) for each in scenario.replays)):
            return None
        return Part(
            share=len(logged) / len(scenario.logged),
            measured=float(logged.delay.mean()),
            replay=float(replayed.delay.mean()),
            range=range_of(scenario, unchanged, among=among).delay if stable else None,
        )

    return replace(only, chosen=part(True), others=part(False))
