"""All the rows of all the inputs, with the place that each came from."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import pyarrow as pa

from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.readers.arrow import Integers, Mask, as_text, strings
from traceq.readers.jobs.plan import Part, Plan
from traceq.readers.timestamps.time_column import Gathered, TimeFormat, Times

#: How many malformed lines are kept for messages when no file of rejects is written.
_KEPT = 20


@dataclass(frozen=True, order=True)
class Place:
    """A line of an input."""

    number: int
    line: int
    name: str = field(compare=False)
    word: str = field(compare=False)


@dataclass
class Rows:
    """Gathers Parts in their order."""

    keep_malformed: bool = False
    #: True where these are only some of the input's rows, so that no count is grounds to refuse.
    partial: bool = False
    plans: list[Plan] = field(default_factory=list)
    count: int = 0
    #: Lines that gave no row: their place, the reason and their text.
    malformed: list[tuple[Place, str, str]] = field(default_factory=list)
    malformed_count: int = 0
    foreign: int = 0
    details: list[str] = field(default_factory=list)
    warnings: list[ResultWarning] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    #: The rows whose departure is 0:00:00 and stands for no time, if there are any.
    zeros: Mask | None = None
    #: Whether some jobs gave up at a time that the input does not hold.
    untimed: bool = False
    _times: dict[str, Gathered] = field(default_factory=dict)
    _attributes: list[tuple[int, dict[str, pa.Array]]] = field(default_factory=list)
    _firsts: list[int] = field(default_factory=list)
    _blocks: list[tuple[int, int, range | Integers]] = field(default_factory=list)

    def add(self, plan: Plan, parts: Iterable[Part]) -> None:
        """Take in one input."""
        if self.plans:
            _check_alike(self.plans[0], plan)
        self.plans.append(plan)
        self.details.extend(plan.details)
        self.warnings.extend(plan.warnings)
        number, line = len(self.plans) - 1, plan.layout.skip + 1
        for part in parts:
            cells = part.cells
            for key, times in part.times.items():
                self._times.setdefault(key, Gathered()).add(times)
            self._attributes.append((len(cells), dict(cells.columns)))
            self._firsts.append(self.count)
            self._blocks.append((number, line, cells.lines))
            for reject in cells.rejects:
                if self.keep_malformed or len(self.malformed) < _KEPT:
                    place = Place(number, line + reject.line, plan.name, plan.layout.place)
                    self.malformed.append((place, reject.reason, reject.text))
            self.malformed_count += len(cells.rejects)
            self.foreign += cells.foreign
            self.skipped.update(cells.skipped)
            known = {warning.code for warning in self.warnings}
            self.warnings.extend(warning for warning in cells.warnings if warning.code not in known)
            self.count += len(cells)
            line += cells.extent

    @property
    def name(self) -> str:
        return self.plans[0].name if len(self.plans) == 1 else f"{len(self.plans):,} files"

    def warn(self, code: str, cause: str, remedy: str = "") -> None:
        self.warnings.append(ResultWarning(code, cause, remedy, place=self.name))

    def column(self, key: str) -> str:
        """The name of a time column."""
        return self.plans[0].times[key][0]

    def time_format(self, key: str) -> TimeFormat:
        return self.plans[0].times[key][1]

    def place(self, row: int) -> Place:
        block = bisect_right(self._firsts, row) - 1
        number, line, lines = self._blocks[block]
        plan = self.plans[number]
        line += int(lines[row - self._firsts[block]])
        return Place(number, line, plan.name, plan.layout.place)

    def where(self, place: Place | int) -> str:
        """A row or a place in words: `line 4`, or `b.csv line 4` if there are several inputs."""
        place = place if isinstance(place, Place) else self.place(place)
        return f"{place.name} " * (len(self.plans) > 1) + f"{place.word} {place.line}"

    def take_times(self) -> dict[str, Times]:
        """The time columns, which are then no longer held here."""
        found = {key: self._times.pop(key).times() for key in list(self._times)}
        return {key: times for key, times in found.items() if len(times) == self.count}

    def take_attributes(self) -> dict[str, pa.ChunkedArray]:
        """The other columns. One that an input lacks is blank there."""
        blocks, self._attributes = self._attributes, []
        joined = {}
        for key in dict.fromkeys(key for _, columns in blocks for key in columns):
            chunks = [
                columns[key] if key in columns else pa.repeat(strings([""])[0], length)
                for length, columns in blocks
            ]
            if len({chunk.type for chunk in chunks}) > 1:
                chunks = list(map(as_text, chunks))
            joined[key] = pa.chunked_array(chunks)
        return joined


def _check_alike(first: Plan, other: Plan) -> None:
    """Several inputs are one trace only if they hold the same times on the same kind of clock."""

    def held(plan: Plan) -> dict[str, str]:
        kinds = {key: fmt.kind for key, (_, fmt) in plan.times.items()}
        return {k: v.replace("epoch", "calendar") for k, v in kinds.items() if "logged" not in k}

    if held(first) == held(other) and first.labels.get("run") == other.labels.get("run"):
        return
    words = {"number": "numbers", "calendar": "dates", "clock": "times of day"}
    said = [
        ", ".join(
            f"{key} {quoted(plan.times[key][0])} ({words[k]})" for key, k in held(plan).items()
        )
        for plan in (first, other)
    ]
    raise TraceqError(
        f"{first.name} has {said[0]}, but {other.name} has {said[1]}. They are not one trace: "
        "read them apart, or name columns that both have."
    )
