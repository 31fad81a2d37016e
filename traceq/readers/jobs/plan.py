"""A Plan is all that is decided on the sample. Applied to a block, it gives a Part.

A plan can be pickled, and blocks can be read in any order and anywhere: a Part holds absolute
times, and what needs the whole input (day or month first, midnight, the tick) comes afterwards.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace

import pyarrow as pa

from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.trace import Alternative
from traceq.readers.arrow import as_text
from traceq.readers.cases.headings import CaseColumns, case_columns
from traceq.readers.choice.tables import find_roles
from traceq.readers.columns import attributes
from traceq.readers.columns.outcomes import OutcomeColumn, find_outcomes
from traceq.readers.columns.profile import ROWS
from traceq.readers.columns.role_sets import Roles
from traceq.readers.columns.survey import Survey
from traceq.readers.columns.time_columns import TimeColumns, check_readable, time_columns
from traceq.readers.jobs.opening import Block, EmptyInput, Opened
from traceq.readers.layout import Cells, Layout
from traceq.readers.options import Column, ReadOptions
from traceq.readers.sorting.marks import Marks, marks_of
from traceq.readers.sources.blocks import SAMPLE_BYTES
from traceq.readers.tables.column_names import find_column
from traceq.readers.tables.sheets import with_run_of_sheets
from traceq.readers.timestamps.datetimes import read_times
from traceq.readers.timestamps.time_column import Times

#: The working columns in which a value seldom repeats.
_ALL_DIFFERENT = {"id", "span", "parent"}


@dataclass(frozen=True)
class Part:
    """What one block holds."""

    times: dict[str, Times]
    #: Its columns are the attributes, and its lines count from the block's own first.
    cells: Cells
    marks: Mapping[str, pa.Array] = field(default_factory=dict)
    #: The cells of the plan's `working` columns by role, and of its `originals` by name.
    working: Mapping[str, pa.Array] = field(default_factory=dict)
    originals: Mapping[str, pa.Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    """How to read one input."""

    name: str
    layout: Layout
    times: TimeColumns
    #: The columns that play run, class, server, id, size, outcome or event.
    labels: Mapping[str, str]
    #: The columns to keep beside the times, by the key that they are kept under.
    attributes: Mapping[str, str]
    #: Keys of attributes with few values, which are held as dictionaries.
    repetitive: frozenset[str] = frozenset()
    details: tuple[str, ...] = ()
    warnings: tuple[ResultWarning, ...] = ()
    outcome: OutcomeColumn | None = None
    #: Where the rows may be visits of cases to stages, or a board.
    cases: CaseColumns | None = None
    marks: Marks = field(default_factory=Marks)
    #: The columns that reading itself needs and the trace does not keep, by role: those that join
    #: the rows of a case, and the `id` that shows a job to be listed twice.
    working: Mapping[str, str] = field(default_factory=dict)
    #: The columns whose cells are written out with a rejected row.
    originals: tuple[str, ...] = ()
    #: The roles, where they were chosen for a table of jobs or events and not declared.
    chosen: Roles | None = None
    only_waits: bool = False
    alternatives: tuple[Alternative, ...] = ()

    @property
    def wanted(self) -> dict[str, pa.DataType | None]:
        """The columns to parse, with the type to try."""
        hints = {column: fmt.hint for column, fmt in self.times.values()}
        others = [*self.attributes.values(), *self.working.values(), *self.originals]
        return hints | dict.fromkeys([*others, *self.marks.needs])

    def read(self, block: Block) -> Part:
        """One block's times and attributes."""
        cells = self.layout.cells(block.content, self.wanted)
        times = {
            key: read_times(cells.columns[column], fmt) for key, (column, fmt) in self.times.items()
        }
        kept = {key: cells.columns[column] for key, column in self.attributes.items()}
        kept |= {key: as_text(kept[key]).dictionary_encode() for key in self.repetitive}
        marks = self.marks.read(cells.columns)
        working = {role: cells.columns[column] for role, column in self.working.items()}
        for role in working.keys() - _ALL_DIFFERENT:
            working[role] = as_text(working[role]).dictionary_encode()
        originals = {column: cells.columns[column] for column in self.originals}
        cells = replace(cells, columns=kept).without_first(block.carried)
        return Part(times, cells, marks, working, originals)


def make_plan(
    opened: Opened,
    options: ReadOptions,
    keep: Sequence[Column] | None = (),
    logged: bool = False,
    like: Plan | None = None,
) -> Plan:
    """Decide how to read an input from its sample, or `like` an earlier one with its columns."""
    name, layout = opened.name, opened.layout
    if not len(opened.sample):
        raise _no_rows(opened)
    survey = Survey(name, options, layout.delimiter, layout=layout, details=[*layout.details])
    survey.checking = logged
    survey.take_sample(opened.sample.columns)
    labels = attributes.label_columns(survey, logged)
    asked = (*(keep or ()), *(each.column for each in options.conditions), *labels.values())
    cases = case_columns(survey, grouped={find_column(layout.columns, each) for each in asked})
    roles = cases.roles if cases else _as_before(like, layout) or find_roles(survey)
    found = None if cases or layout.roles else deepcopy(roles)
    outcome = find_outcomes(survey, roles) if not cases or "arrival" in roles.used else None
    times = time_columns(survey, roles, logged)
    check_readable(survey, times, opened.sample)
    if "run" not in labels:
        run = attributes.run_column(survey, times)
        if layout.sheets:
            layout, run = with_run_of_sheets(layout, run)
            survey.layout = layout
        labels |= {"run": run} if run else {}
    labels = roles.labels | attributes.agent_column(survey, times) | labels
    if "event" in roles.labels:
        labels |= roles.labels
    if outcome:
        labels["outcome"] = outcome.column
    kept = attributes.kept_columns(survey, keep, labels, times)
    kept |= {column: column for column in (layout.logged if logged else ())}
    chosen = {} if keep is None else kept
    attributes.point_out_stations(survey, chosen.values())
    if not (cases or outcome):
        attributes.point_out_start(survey, times)
    few = attributes.system_columns(survey, times)
    taken = {column for column, _ in times.values()} | {labels.get("outcome"), labels.get("event")}
    return Plan(
        name,
        layout,
        times,
        labels,
        kept | few,
        attributes.repetitive_columns(chosen, survey.profiles) | set(few),
        (*survey.details, *roles.details),
        (*layout.warnings, *roles.warnings, *survey.warnings),
        outcome,
        cases,
        Marks() if "event" in labels else marks_of(layout, opened.sample, taken),
        working=_working(opened, survey, times, cases, logged),
        originals=layout.names if options.rejects is not None else (),
        chosen=found,
        only_waits=roles.only_waits,
        alternatives=(*layout.alternatives, *roles.alternatives),
    )


def _as_before(like: Plan | None, layout: Layout) -> Roles | None:
    """The roles of an earlier table with the same columns, whose values may have shown more."""
    if like is None or like.chosen is None or layout.roles:
        return None
    if set(like.layout.columns) != set(layout.columns):
        return None
    return replace(deepcopy(like.chosen), warnings=[])


def _working(
    opened: Opened, survey: Survey, times: TimeColumns, cases: CaseColumns | None, logged: bool
) -> dict[str, str]:
    working = dict(cases.labels) if cases else {}
    # A check of the log itself must see the rows that repeat.
    if not (opened.layout.roles or logged) and "arrival" in times:
        ids = attributes.ids_to_check(survey.profiles, times["arrival"][0], _is_short(opened))
        working |= {"id": ids} if ids else {}
    return working


def _is_short(opened: Opened) -> bool:
    """Whether the sample is too small to have been cut off from the rest of the input."""
    size = sum(column.nbytes for column in opened.sample.columns.values())
    return len(opened.sample) < ROWS and max(size, opened.position()) < SAMPLE_BYTES * 0.9


def _no_rows(opened: Opened) -> TraceqError:
    name, sample, layout = opened.name, opened.sample, opened.layout
    if sample.rejects:
        first = sample.rejects[0]
        return TraceqError(
            f"no row could be read. In {layout.place} {layout.skip + first.line + 1}, "
            f"{quoted(first.text)}, {first.reason}.",
            "Check the header, and quote any cell that holds the separator.",
            place=name,
        )
    others = "".join(f", only {kind}" for kind in list(sample.skipped)[:1])
    return EmptyInput(
        f"{name} has no jobs{others}.", "Check that it is the right file.", code="no-jobs"
    )
