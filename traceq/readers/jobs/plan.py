"""A Plan is all that is decided on the sample. Applied to a block, it gives a Part.

A plan can be pickled, and blocks can be read in any order and anywhere: a Part holds absolute
times, and what needs the whole input (day or month first, midnight, the tick) comes afterwards.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.readers.arrow import as_text
from traceq.readers.cases.headings import CaseColumns, case_columns
from traceq.readers.columns.attributes import (
    agent_column,
    ids_to_check,
    kept_columns,
    label_columns,
    mixtures,
    repetitive_columns,
    run_column,
)
from traceq.readers.columns.outcomes import OutcomeColumn, find_outcomes
from traceq.readers.columns.profile import ROWS, ColumnProfile, Profiles, profiles_of
from traceq.readers.columns.role_sets import DURATIONS, Roles
from traceq.readers.columns.roles import event_roles, find_roles
from traceq.readers.columns.system_columns import system_columns
from traceq.readers.columns.time_format import FormatDetector, UnknownUnit
from traceq.readers.jobs.opening import Block, EmptyInput, Opened
from traceq.readers.layout import Cells, Field, Layout
from traceq.readers.options import Column, ReadOptions, flag
from traceq.readers.sources.blocks import SAMPLE_BYTES
from traceq.readers.tables.column_names import find_column
from traceq.readers.timestamps.datetimes import read_times
from traceq.readers.timestamps.time_column import TimeFormat, Times


@dataclass(frozen=True)
class Part:
    """What one block holds."""

    times: dict[str, Times]
    #: Its columns are the attributes, and its lines count from the block's own first.
    cells: Cells


@dataclass(frozen=True)
class Plan:
    """How to read one input."""

    name: str
    layout: Layout
    #: The time columns by key: a role, `time` for events, `<role> date`, or `logged <role>`.
    times: Mapping[str, tuple[str, TimeFormat]]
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

    @property
    def wanted(self) -> dict[str, pa.DataType | None]:
        """The columns to parse, with the type to try."""
        hints = {column: fmt.hint for column, fmt in self.times.values()}
        return hints | dict.fromkeys(self.attributes.values())

    def read(self, block: Block) -> Part:
        """One block's times and attributes."""
        cells = self.layout.cells(block.content, self.wanted)
        times = {
            key: read_times(cells.columns[column], fmt) for key, (column, fmt) in self.times.items()
        }
        kept = {key: cells.columns[column] for key, column in self.attributes.items()}
        kept |= {key: as_text(kept[key]).dictionary_encode() for key in self.repetitive}
        cells = replace(cells, columns=kept)
        return Part(times, cells.without_first(block.carried))


def make_plan(
    opened: Opened, options: ReadOptions, keep: Sequence[Column] | None = (), logged: bool = False
) -> Plan:
    """Decide how to read an input from its sample."""
    name, layout = opened.name, opened.layout
    if not len(opened.sample):
        raise _no_rows(opened)
    detector = FormatDetector(name, options, layout.delimiter)
    profiles = _profiles(opened, detector)
    labels = label_columns(name, layout, options, logged)
    asked = (*(keep or ()), *(each.column for each in options.conditions), *labels.values())
    grouped = {find_column(layout.columns, each) for each in asked}
    cases = case_columns(name, layout, profiles, options, grouped)
    find = event_roles if options.event_columns else find_roles
    roles = cases.roles if cases else find(name, layout, profiles, options)
    of_jobs = not cases or "arrival" in roles.used
    outcome = find_outcomes(layout, profiles, roles, options) if of_jobs else None
    times = _time_formats(detector, roles, profiles, logged)
    _check_readable(opened, times, profiles, options)
    if "run" not in labels and (run := run_column(detector, profiles, times)):
        labels["run"] = run
    labels = agent_column(layout, times) | labels | ({"outcome": outcome.column} if outcome else {})
    attributes = kept_columns(name, layout, options, keep, labels, {c for c, _ in times.values()})
    attributes |= {column: column for column in (layout.logged if logged else ())}
    repetitive = repetitive_columns({} if keep is None else attributes, profiles)
    named = set(attributes.values()) if keep is not None or options.where else ()
    few, many = _read_unasked(opened, profiles, times, cases, options, logged)
    attributes, repetitive = attributes | few | many, repetitive | set(few)
    return Plan(
        name,
        layout,
        times,
        labels,
        attributes,
        repetitive,
        (*layout.details, *detector.details),
        (
            *layout.warnings,
            *roles.warnings,
            *detector.warnings,
            *mixtures(name, profiles, options, named),
        ),
        outcome,
        cases,
    )


def _read_unasked(
    opened: Opened,
    profiles: Profiles,
    times: Mapping[str, tuple[str, TimeFormat]],
    cases: CaseColumns | None,
    options: ReadOptions,
    logged: bool,
) -> tuple[dict[str, str], dict[str, str]]:
    """The columns that traceq itself needs, by their keys: those with few values, and the rest."""
    layout = opened.layout
    few = system_columns(layout, profiles, times)
    many: dict[str, str] = {}
    for role, column in cases.labels.items() if cases else ():
        (many if role in ("span", "parent") else few)[f"\0{role}"] = column
    # A check of the log itself must see the rows that repeat.
    if not (layout.roles or logged) and "arrival" in times:
        many |= ids_to_check(profiles, times["arrival"][0], _is_short(opened))
    if options.rejects is not None:
        # Every cell of a rejected row is written out. No column's name has a line break.
        many |= {f"\n{column}": column for column in layout.names}
    return few, many


def _profiles(opened: Opened, detector: FormatDetector) -> dict[str, ColumnProfile]:
    options, columns = detector.options, opened.sample.columns
    formats = {source.column: source.time_format for source in opened.layout.roles.values()}
    if options.time_format:
        formats = dict.fromkeys(columns, options.time_format)
    dates = find_column(list(columns), options.date or "")
    return {
        name: detector.with_dates(profile) if name == dates or profile.headed_as_dates else profile
        for name, profile in profiles_of(columns, formats).items()
    }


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


def _time_formats(
    detector: FormatDetector, roles: Roles, profiles: Profiles, logged: bool
) -> dict[str, tuple[str, TimeFormat]]:
    """The format of each time column. An optional one that does not fit is left out."""
    if absent := roles.columns - set(profiles):
        raise TraceqError(
            f"column {quoted(min(absent))} holds no times.", "Name another.", place=detector.name
        )
    fields = dict(sorted(roles.used.items(), key=lambda item: item[0] in roles.optional))
    detector.settle_decimal([profiles[source.column] for source in fields.values()])
    instants = {r: profiles[f.column] for r, f in fields.items() if r not in DURATIONS}
    formats = _instants(detector, instants, fields, roles)
    times = {role: (fields[role].column, fmt) for role, fmt in formats.items()}
    for role, column in roles.dates.items():
        if role in formats and formats[role].kind == "clock":
            times[f"{role} date"] = column, detector.date(profiles[column])
    if detector.options.date is not None and not any(key.endswith(" date") for key in times):
        raise TraceqError(
            "--date goes with times of day, and there are none.",
            "Leave it out.",
            place=detector.name,
        )
    stamps = next(iter(formats.values()), None)
    fine = any(map(_shows_seconds, instants.values()))
    for key, source in roles.durations(logged).items():
        try:
            fmt = detector.duration(profiles[source.column], source, stamps, fine)
            times[key] = source.column, fmt
        except UnknownUnit as error:
            if key not in roles.optional and not key.startswith("logged"):
                raise
            detector.warn("column-left-out", error.cause, f"{error.remedy} It was left out.")
    _check_kinds(detector, times)
    return times


def _instants(
    detector: FormatDetector, profiles: Profiles, fields: Mapping[str, Field], roles: Roles
) -> dict[str, TimeFormat]:
    """The formats of the instants. A start that is not of the others' kind is left out."""
    dated = bool(roles.dates)
    if "start" in roles.optional:
        others = {role: profile for role, profile in profiles.items() if role != "start"}
        trial = replace(detector, details=[], warnings=[]).instants(profiles, fields, dated)
        coarser = profiles["start"].dates_only and not any(k.dates_only for k in others.values())
        if coarser or len({fmt.kind == "number" for fmt in trial.values()}) > 1:
            profiles = others
    days = [
        profile.name
        for profile in profiles.values()
        if profile.dates_only and len(profile.present) > 1
    ]
    if days and any(
        profile.kind == "calendar" and not profile.dates_only for profile in profiles.values()
    ):
        detector.warn(
            "dates-only",
            f"column {quoted(days[0])} has dates with no time of day, which were read as "
            "midnight. Stays may be out by up to a day.",
        )
    return detector.instants(profiles, fields, dated)


def _shows_seconds(profile: ColumnProfile) -> bool:
    return profile.kind == "number" or any(
        re.search(r"\d[:.]\d\d[:.](?!00(?![.,]\d*[1-9]))\d\d(?![\d/.-]\d*[ /])", cell[-18:])
        for cell in profile.present[:100]
    )


def _check_kinds(detector: FormatDetector, times: Mapping[str, tuple[str, TimeFormat]]) -> None:
    """Refuse columns that cannot be on one clock."""
    instants = [times[role] for role in ("arrival", "start", "departure") if role in times]
    numbers = [column for column, fmt in instants if fmt.kind == "number"]
    if numbers and len(numbers) < len(instants):
        stamped = next(column for column, _ in instants if column not in numbers)
        raise TraceqError(
            f"column {quoted(stamped)} holds dates or times of day, but {quoted(numbers[0])} "
            "holds bare numbers.",
            "If those are durations, name the column with --delay, --wait or --service; if they "
            "are times, give --time-format.",
            place=detector.name,
        )
    plain = [c for key, (c, s) in times.items() if s.kind == "number" and s.unit is None]
    named = [(c, s.unit) for c, s in times.values() if s.kind == "number" and s.unit]
    if not plain or not named:
        return
    column, unit = named[0]
    if unit in ("ns", "us", "ms") or len({unit for _, unit in named}) > 1:
        raise TraceqError(
            f"column {quoted(column)} is in {unit}, but {quoted(plain[0])} does not say what it "
            "is in.",
            "Name its unit with --unit.",
            place=detector.name,
        )
    detector.warn(
        "assumed-unit",
        f"column {quoted(plain[0])} was taken to be in {unit}, like {quoted(column)}.",
        "If it is not, name its unit with --unit.",
    )


def _check_readable(
    opened: Opened,
    times: Mapping[str, tuple[str, TimeFormat]],
    profiles: Profiles,
    options: ReadOptions,
) -> None:
    """Refuse at once a column in whose sample nothing is a time."""
    for key, (column, fmt) in times.items():
        profile = profiles[column]
        if profile.present and " " not in key and not read_times(profile.column, fmt).ok.any():
            row = profile.texts.index(profile.present[0])
            line = opened.layout.skip + int(opened.sample.lines[row]) + 1
            remedy = "" if key in DURATIONS else ", or give its format with --time-format"
            raise TraceqError(
                f"cannot read {quoted(profile.present[0])} ({opened.layout.place} {line}, column "
                f"{quoted(column)}) as a time.",
                f"Name the right column with {flag('events' if key == 'time' else key)}{remedy}.",
                place=opened.name,
            )
    stamps = [profiles[column] for key, (column, _) in times.items() if key not in DURATIONS]
    if options.time_format not in (None, "%s") and not any(profile.formatted for profile in stamps):
        example = next(
            (quoted(profile.present[0]) for profile in stamps if profile.present), "the times"
        )
        raise TraceqError(
            f"--time-format {quoted(options.time_format)} does not match {example}.",
            "Correct it, or leave it out.",
            place=opened.name,
        )
