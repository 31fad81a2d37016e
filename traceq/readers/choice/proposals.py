"""The roles that a column's name and the spelling of its cells suggest. Nothing is decided here."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from traceq.core.arrays import Floats
from traceq.readers.choice.offer import Basis, Convention, Proposal
from traceq.readers.choice.sample import (
    FEW,
    MOST_COLUMNS,
    SampleTable,
    counts_rows,
    median,
    quantile,
    rising,
    share_in_order,
    spread,
)
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.columns.role_sets import INSTANTS, sense_of
from traceq.readers.tables.column_names import (
    Meaning,
    header_unit,
    is_count,
    is_latest,
    is_part,
    is_planned,
    labelled,
    may_be_instant,
    may_be_length,
    meaning,
    meanings,
    says_how_long,
    words_of,
)
from traceq.readers.tables.column_words import PARTS

#: How much of its name's rank a duration keeps. Stamps come before durations that say the same.
_OF_RANK = {"delay": 0.7, "interarrival": 0.6, "wait": 0.6, "service": 0.45}
#: The weights of a role that the name allows but does not mean, of a name such as `timestamp`, of
#: stamps under no known name, of bare numbers under none, and of what is seldom right.
_RECAST = 3.0
_VAGUE = 1.0
_UNNAMED_STAMP = -0.5
_UNNAMED_NUMBER = -3.0
_DOUBTED = -5.0
#: What a column loses for being empty, for having no time of day, and for holding no times.
_EMPTY = 6.0
_DATES_ONLY = 1.5
_UNREADABLE = 5.0
#: What a duration loses for being of a part, as `upstream_response_time` is.
_PART = 4.0
#: Enough to choose between two readings, and too little to be sure.
LEANING = 0.5
#: What only settles a tie.
TIE_BREAK = 0.001
#: The units in which programs log bare durations.
LOGGED_UNITS = ("us", "ms", "s")
_VAGUE_SENSES = ("stamp", "date")
_LEVEL = re.compile(r"(?i)trace|debug|info(rmation)?|notice|warn(ing)?|error|critical|fatal")
#: A spreadsheet's date and time.
_SERIAL = re.compile(r"[345]\d{4}([.,]\d+)?")
_METHOD = re.compile("GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS")
_REQUEST = re.compile(rf"(?:{_METHOD.pattern}) \S+ HTTP/.*")


def proposals_for(table: SampleTable) -> list[Proposal]:
    """All that may be proposed for the times of a table with a row a job."""
    said = meanings(list(table.columns))
    found = [each for name in said for each in _by_name(table, table.columns[name], said[name])]
    vague = [name for name in table.timed if name not in said or said[name].role in _VAGUE_SENSES]
    found += stamp_proposals(table, vague, _written_by_a_logger(table))
    found += _unnamed_numbers(table, [name for name in vague if name not in said])
    found += (each for name in vague for each in _unnamed_lengths(table, name))
    found += _like_nginx(table, found)
    found += _lone_number(table)
    return found


def _like_nginx(table: SampleTable, proposals: list[Proposal]) -> list[Proposal]:
    """Beside HTTP requests, three decimals are seconds, as they are on an access log's line."""
    if not _has_cells(table, _REQUEST) and not _has_cells(table, _METHOD):
        return []
    found = []
    for each in proposals:
        if (each.role, each.basis, each.unit) != ("delay", Basis.NAME, None):
            continue
        places = {len(shape.partition(".")[2]) for shape in table.columns[each.column].brief.shapes}
        if max(places, default=0) == 3 and not header_unit(each.column):
            nginx = Convention("nginx", "departure", 2 * LEANING)
            found.append(replace(each, unit="s", unit_assumed=True, convention=nginx))
    return found


def _lone_number(table: SampleTable) -> list[Proposal]:
    """In a table with no header, the one column of numbers beside its stamps may be the delay."""
    numbers = [name for name in table.timed if table.columns[name].kind == "number"]
    numbers = [name for name in numbers if not table.columns[name].has_dates]
    if len(numbers) != 1 or len(table.timed) != 2 or not table.columns[numbers[0]].unnamed:
        return []
    return [Proposal("delay", numbers[0], _DOUBTED, Basis.DOUBT)]


def delay_proposals(table: SampleTable, names: list[str]) -> list[Proposal]:
    """The columns whose names, or whose units, say that they may be the delay."""
    found: list[Proposal] = []
    for name in names:
        said = meaning(name)
        if said and said.role in ("delay", "duration") and table.columns[name].kind:
            found += _named_duration(table, table.columns[name], said)
        elif header_unit(name) and (not said or said.role in (*_VAGUE_SENSES, "service")):
            found += _unnamed_lengths(table, name)
    return [each for each in found if each.role == "delay" and each.basis > Basis.DOUBT]


def _by_name(table: SampleTable, column: ColumnProfile, said: Meaning) -> Iterator[Proposal]:
    if said.role in _VAGUE_SENSES:
        return
    if said.role in (*INSTANTS, "begin"):
        yield from _named_instant(column, said)
    elif column.kind is not None:
        yield from _named_duration(table, column, said)


def _named_instant(column: ColumnProfile, said: Meaning) -> Iterator[Proposal]:
    name, cells = column.name, column.brief.present
    if said.role == "start" and len(cells) > 2 and set(cells) == {"0", "1"}:
        # "Answered" may say whether, and not when.
        return
    rank = said.rank - _DATES_ONLY * column.dates_only - _EMPTY * (column.kind == "blank")
    if column.kind is None:
        # Unreadable times must be reported, not passed over for a worse column.
        digits = sum(n for shape, n in column.brief.shapes.items() if shape.count("0") > 3)
        if said.unknown or 2 * digits <= len(cells):
            return
        rank -= _UNREADABLE
    if said.role == "begin":
        yield Proposal("arrival", name, rank)
        yield Proposal("start", name, rank - 2)
        return
    yield Proposal(said.role, name, rank)
    if said.role == "start":
        # With nothing on when jobs arrived, they arrive when their service starts.
        yield Proposal("arrival", name, rank - 5)
    elif column.kind == "calendar" and not said.unknown and len(cells) >= FEW:
        # A trip begins with its departure.
        other = "departure" if said.role == "arrival" else "arrival"
        yield Proposal(other, name, _UNNAMED_STAMP, Basis.GUESS)
    if said.role == "departure" and header_unit(name) and column.kind in ("number", "span"):
        # `Resolution time (hours)` may be how long, and not when.
        short = all(len(shape.split(".")[0]) < 8 for shape in column.brief.shapes)
        if short or column.kind == "span":
            yield Proposal("delay", name, _RECAST + 2)


def _named_duration(table: SampleTable, column: ColumnProfile, said: Meaning) -> Iterator[Proposal]:
    name = column.name
    if said.role in ("service", "wait") and column.kind != "span" and not column.dates_only:
        # `Service time` may be when service began, and `Queue time` when the job joined.
        role = "start" if said.role == "service" else "arrival"
        if column.kind != "blank":
            yield Proposal(role, name, _RECAST - said.unknown)
    if column.kind == "calendar" or _never_filled_in(table, column):
        return
    rank = said.rank - _EMPTY * (column.kind == "blank")
    if said.role in ("delay", "duration") and PARTS & set(words_of(name)):
        rank -= _PART
    for role in ("delay", "service") if said.role == "duration" else (said.role,):
        # In `prev_build_dur`, the words that are not known may change the meaning.
        basis = Basis.NAME if said.unknown < 2 else Basis.GUESS
        yield Proposal(role, name, rank * _OF_RANK[role], basis)
    if said.role in ("delay", "duration"):
        yield from unit_proposals(column, rank * _OF_RANK["delay"] + _DOUBTED)
    if said.role == "service":
        # A job that is not known to have waited stays for as long as its service takes.
        yield Proposal("delay", name, rank * _OF_RANK["service"] - 1.5)
    elif said.role == "wait":
        # A table of nothing but waits shows the queue alone.
        senses = {sense_of(other) for other in table.timed}
        alone = senses.isdisjoint({"start", "departure", "delay", "duration", "service"})
        plain = alone and not said.unknown and (column.kind != "number" or header_unit(name))
        yield Proposal("delay", name, _DOUBTED, Basis.NAME if plain else Basis.DOUBT)
    elif "delay" in words_of(name):
        # Some textbooks call the wait "delay".
        yield Proposal("wait", name, rank * _OF_RANK["wait"] - 1.5)


def _never_filled_in(table: SampleTable, column: ColumnProfile) -> bool:
    """Whether this is one of the results that a form leaves at 0 until they are worked out."""

    def zeros(each: ColumnProfile) -> bool:
        return len(each.brief.present) >= 5 and not "".join(each.brief.present).strip("0.,")

    results = (each for name, each in table.columns.items() if sense_of(name) == "delay")
    return zeros(column) and any(map(zeros, results))


def unit_proposals(column: ColumnProfile, weight: float) -> Iterator[Proposal]:
    """A delay that names no unit, in each that the order of the rows might bear out."""
    if column.kind == "number" and not header_unit(column.name):
        for unit in LOGGED_UNITS:
            yield Proposal("delay", column.name, weight, Basis.DOUBT, unit, unit_assumed=True)


def stamp_proposals(table: SampleTable, names: list[str], at_the_end: bool) -> list[Proposal]:
    """Each instant for the stamps whose names give them no role."""
    usable = [name for name in names if _holds_stamps(table, name)]
    usable.sort(key=lambda name: median(table.instant(name).values))
    found = []
    for place, name in enumerate(usable):
        if role := {"in": "arrival", "out": "departure"}.get("".join(words_of(name)[-1:])):
            # Above stamps, `Wheels in` is as plain as `Time in`.
            found.append(
                Proposal(role, name, 2 * _RECAST - _DATES_ONLY * table.columns[name].dates_only)
            )
            continue
        # A time of day may be a duration, and an epoch number an id. A date is neither.
        weight = _UNNAMED_STAMP - 1.5 * (table.columns[name].kind != "calendar")
        basis = Basis.GUESS
        if is_latest(name, table.columns):
            weight, basis = _DOUBTED, Basis.DOUBT
        elif sense_of(name):
            weight, basis = _VAGUE, Basis.VAGUE_NAME
        weight -= _DATES_ONLY * table.columns[name].dates_only
        leaning = LEANING if at_the_end else -LEANING
        early = -TIE_BREAK * place
        found.append(Proposal("arrival", name, weight + early - max(leaning, 0), basis))
        found.append(Proposal("departure", name, weight - early + min(leaning, 0), basis))
        found.append(Proposal("start", name, min(weight, _UNNAMED_STAMP), basis))
    return found


def _holds_stamps(table: SampleTable, name: str) -> bool:
    column = table.columns[name]
    if column.kind == "calendar":
        # Whatever else its name says, a date is a time. A planned one serves only for want of any.
        dated = [each for each in table.timed if table.columns[each].kind == "calendar"]
        if is_planned(name) and len(dated) > 1:
            return False
    elif not may_be_instant(name):
        return False
    if sense_of(name):
        return True
    if column.kind in ("calendar", "clock"):
        return _varies(table, name)
    serial = all(map(_SERIAL.fullmatch, column.brief.present))
    if column.kind != "number" or not (column.has_dates or column.brief.compact or serial):
        return False
    return not table.instant(name).bare and not labelled([name], "id")


def _written_by_a_logger(table: SampleTable) -> bool:
    """Whether the rows have a log's levels or its requests, whatever file they were saved in."""
    return _has_cells(table, _LEVEL) or _has_cells(table, _REQUEST)


def _has_cells(table: SampleTable, pattern: re.Pattern[str]) -> bool:
    """Whether the first cells of some column of text all match."""
    first = list(table.columns.values())[:MOST_COLUMNS]
    texts = (each.brief.present[:5] for each in first if each.kind is None)
    return any(all(map(pattern.fullmatch, cells)) for cells in texts)


def _unnamed_numbers(table: SampleTable, names: list[str]) -> Iterator[Proposal]:
    """Bare numbers as instants, in a table that has no better ones."""
    if any(table.columns[name].kind in ("calendar", "clock") for name in table.timed):
        return
    firsts, lasts = (
        [table.instant(name).values for name in table.timed if sense_of(name) == sense]
        for sense in ("arrival", "departure")
    )
    if any(share_in_order(first, last) >= 0.9 for first in firsts for last in lasts):
        return
    numbers = [name for name in table.timed if may_be_instant(name) and not labelled([name], "id")]
    numbers = [name for name in numbers if _varies(table, name)]
    if len(numbers) > 2 and counts_rows(table.instant(numbers[0]).values):
        del numbers[0]
    named = [
        table.instant(name).values for name in numbers if sense_of(name) in (*INSTANTS, "begin")
    ]
    headless = all(column.unnamed for column in table.columns.values())
    for name in (name for name in numbers if name in names and table.instant(name).bare):
        values = table.instant(name).values
        if not headless and counts_rows(values) and values[0] == 1:
            continue
        # Among many columns of numbers some pair is in order by chance, but few keep rising.
        steady = (rising(values) >= 0.75) != (rising(-values) >= 0.75)
        if len(numbers) <= 3 or steady or any(_move_together(values, each) for each in named):
            for role in INSTANTS:
                weight = _UNNAMED_STAMP if role == "start" else _UNNAMED_NUMBER
                yield Proposal(role, name, weight, Basis.GUESS)


def _move_together(first: Floats, second: Floats) -> bool:
    """Whether two columns differ by little beside their range, as the times of one job do."""
    return quantile(np.abs(first - second), 0.9) < spread(second) / 4


def _varies(table: SampleTable, name: str) -> bool:
    values = table.instant(name).known
    return len(values) == 1 or (len(values) > 1 and bool(values.min() < values.max()))


def _unnamed_lengths(table: SampleTable, name: str) -> Iterator[Proposal]:
    """A delay for a column whose unit, in its name or its cells, shows it to be some duration."""
    column, unit = table.columns[name], header_unit(name)
    # temp_min beside temp_max is not in minutes.
    minimum = re.sub("min$", "max", name) in set(table.columns) - {name}
    of_a_date = {"hour", "minute", "second", "day", "week"} & set(words_of(name)[-1:])
    if (
        minimum
        or of_a_date
        or is_count(name)
        or not may_be_length(name)
        or len(set(column.brief.present)) < 2
    ):
        return
    worded = unit or (says_how_long(name) and column.kind == "clock")
    if column.kind != "span" and not (worded and column.kind in ("number", "clock")):
        return
    if column.has_dates:
        return
    timed_by_a_program = column.kind == "span" or unit in ("ns", *LOGGED_UNITS)
    if timed_by_a_program and not is_part(name):
        yield Proposal("delay", name, _UNNAMED_NUMBER, Basis.GUESS)
    else:
        yield Proposal("delay", name, _DOUBTED + says_how_long(name), Basis.DOUBT)


def time_proposals(table: SampleTable) -> list[Proposal]:
    """Each column that may be the one time of a row that is an event or a sample."""
    found = []
    for name in table.timed:
        column, sense = table.columns[name], sense_of(name)
        named = sense in ("stamp", "date", "begin", *INSTANTS) or name.lower() in ("at", "when")
        stamps = column.kind in ("calendar", "clock") or column.has_dates
        worded = named or header_unit(name) or "elapsed" in words_of(name)
        weight = 8.0 * stamps - 4.0 * column.dates_only + 1.0 * bool(worded)
        weight += LEANING * (sense in ("stamp", "departure"))
        basis = Basis.NAME if named else Basis.GUESS if column.kind == "calendar" else Basis.DOUBT
        found.append(Proposal("time", name, weight, basis))
    return found
