"""The kinds of line in an application's log as offers to the chooser: a stamp and its durations."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Mask, arrow_array
from traceq.core.errors import quoted
from traceq.core.units import SECONDS
from traceq.readers.arrow import take
from traceq.readers.choice.chooser import STAMP_AND_DELAY, Candidate, Choice, choose, try_reading
from traceq.readers.choice.offer import Basis, Offer, Proposal
from traceq.readers.choice.proposals import LEANING, TIE_BREAK, unit_proposals
from traceq.readers.choice.sample import SampleTable, quantile, rising
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.formats.line_kinds import Kind
from traceq.readers.options import ReadOptions
from traceq.readers.tables.column_names import may_be_length

#: The most kinds that are tried.
_TRIED = 5
#: The points for each factor of e in the number of lines.
_FOR_NUMBER = 1.5
#: A request may well make thirty queries, and it is still the job.
_FOR_REQUESTS = _FOR_NUMBER * math.log(30)
#: The points that a kind loses for a name such as these.
_CHORES = re.compile(r"(?:heartbeats?|ping|pong|keepalive|health\w*|poll\w*|tick|gc)\b")
_FOR_CHORES = -6.0
_PARTS = re.compile(r"(?:quer\w+|sql|db|database|select|cache|redis|render\w*|lock)\b")


@dataclass(frozen=True)
class Stamps:
    """The timestamps of some lines."""

    name: str
    cells: pa.Array
    time_format: str | None = None
    #: The end that their name says they mark, if it says.
    role: str | None = None


@dataclass(frozen=True, eq=False)
class Lines:
    """The lines of one kind, with each duration that they hold under its column's name."""

    offer: Offer
    kinds: dict[str, Kind]


def choose_lines(
    kinds: Sequence[Kind], stamps_of: Callable[[Kind], Stamps | None], options: ReadOptions
) -> tuple[Choice, dict[Candidate, Kind]]:
    """The readings of the likeliest kinds, and the kind that the best one of each takes."""
    groups = sorted(_of_the_same_lines(kinds), key=lambda group: -_weight(group))[:_TRIED]
    stamped = ((group, stamps_of(group[0])) for group in groups)
    offered = [_offered(group, stamps, options) for group, stamps in stamped if stamps]
    choice = choose([each.offer for each in offered], STAMP_AND_DELAY)
    taken = {}
    for each in offered:
        if best := choice.best_of(each.offer):
            taken[best] = each.kinds[best.columns["delay"]]
    return choice, dict(sorted(taken.items(), key=lambda item: -item[0].score))


def have_waited(
    received: pa.Array, ended: pa.Array, taken: pa.Array, unit: str, time_format: str | None
) -> bool:
    """Whether jobs were received before their durations began, and some of them well before."""
    cells = {"arrival": received, "departure": ended, "service": taken}
    columns = {role: ColumnProfile(role, each, time_format) for role, each in cells.items()}
    proposals = [Proposal(role, role, 0, Basis.GIVEN, unit) for role in cells]
    reading = try_reading(Offer(SampleTable(columns), proposals, logged=True), proposals)
    waits, service = map(reading.trial.quantity, ("wait", "service"))
    if not (reading.passed and reading.score > -1 and waits and service):
        return False
    return quantile(waits.values, 0.9) > waits.step + quantile(service.values, 0.5) / 10


def may_be_durations(
    stamps: pa.Array, numbers: pa.Array, cue: str, time_format: str | None
) -> bool:
    """Whether the numbers that follow some word could be how long the lines' jobs took."""
    columns = {
        "end": ColumnProfile("end", stamps, time_format),
        "field1": ColumnProfile("field1", numbers),
    }
    table = SampleTable(columns)
    values = table.amounts("field1").known
    if not may_be_length(cue) or 2 * len(np.unique(values)) < min(len(values), 20):
        return False
    if rising(values) >= 0.9 or rising(-values) >= 0.9:
        return False
    end = Proposal("departure", "end", 0)
    delay = Proposal("delay", "field1", 0, Basis.GUESS, "ms", unit_assumed=True)
    return try_reading(Offer(table, (), logged=True), (end, delay)).passed


def _of_the_same_lines(kinds: Sequence[Kind]) -> list[list[Kind]]:
    """The kinds in groups. Each begins with its commonest, on whose lines the others mostly are."""
    groups: list[list[Kind]] = []
    for kind in kinds:
        shared = (
            g for g in groups if 2 * np.count_nonzero(kind.rows & g[0].rows) > len(kind.lines)
        )
        if group := next(shared, None):
            group.append(kind)
        else:
            groups.append([kind])
    return groups


def _weight(group: list[Kind]) -> float:
    weight = _FOR_NUMBER * math.log(len(group[0].lines))
    weight += _FOR_REQUESTS * any(kind.of_requests for kind in group)
    return weight + _FOR_CHORES * bool(_CHORES.match(group[0].name))


def _offered(group: list[Kind], stamps: Stamps, options: ReadOptions) -> Lines:
    columns = {stamps.name: ColumnProfile(stamps.name, stamps.cells, stamps.time_format)}
    kinds: dict[str, Kind] = {}
    for kind in sorted(group, key=_mean_seconds, reverse=True):
        name = kind.cue.word if kind.cue.word not in ("", "in") else "duration"
        name += " again" * sum(each.startswith(name) for each in columns if name in columns)
        columns[name] = ColumnProfile(name, _on_the_lines(kind, group[0].rows))
        kinds[name] = kind
    proposals = [*_of_stamps(stamps, options), *_of_durations(kinds, columns, options)]
    first = group[0].name
    offer = Offer(
        SampleTable(columns, ReadOptions(day_first=options.day_first, decimal=".")),
        proposals,
        logged=True,
        name=f"lines of the kind {quoted(first)}",
        weight=_weight(group),
        may_be_part=bool(_PARTS.match(first)),
    )
    return Lines(offer, kinds)


def _mean_seconds(kind: Kind) -> tuple[float, bool]:
    seconds = float(np.nanmean(kind.values)) * float(SECONDS.get(kind.unit or "", 0))
    return round(seconds, 9), bool(kind.cue.word)


def _on_the_lines(kind: Kind, rows: Mask) -> pa.Array:
    """A kind's durations, with a cell for each of these lines."""
    values = np.full(len(rows), np.nan)
    values[kind.rows] = kind.values
    return take(arrow_array(values, ~np.isnan(values)), rows)


def _of_stamps(stamps: Stamps, options: ReadOptions) -> Iterator[Proposal]:
    if options.arrival or options.departure:
        yield Proposal("arrival" if options.arrival else "departure", stamps.name, 0, Basis.GIVEN)
    elif stamps.role:
        yield Proposal(stamps.role, stamps.name, 0)
    else:
        # A logger writes the time at which it is called, which is when the job has ended.
        yield Proposal("departure", stamps.name, 0, Basis.VAGUE_NAME)
        yield Proposal("arrival", stamps.name, -4 - LEANING, Basis.VAGUE_NAME)


def _of_durations(
    kinds: dict[str, Kind], columns: dict[str, ColumnProfile], options: ReadOptions
) -> Iterator[Proposal]:
    """The best worded duration of a line has no weight, so that the kinds compete as equals."""
    weights = {
        name: -8.0 * kind.is_of_a_part - 3.0 * (kind.unit is None) - TIE_BREAK * place
        for place, (name, kind) in enumerate(kinds.items())
    }
    for name, kind in kinds.items():
        weight = weights[name] - max(weights.values())
        unit = "s" if kind.cue.spelled else options.duration_unit or kind.unit
        yield Proposal("delay", name, weight, Basis.NAME if kind.is_worded else Basis.GUESS, unit)
        if unit is None:
            yield from unit_proposals(columns[name], weight - 2)
