"""Choosing jobs with --where."""

from __future__ import annotations

import operator
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.core.arrays import Mask
from traceq.core.errors import quoted
from traceq.core.trace import BLANK
from traceq.core.units import fold
from traceq.readers.arrow import categories, mask, matches, numbers, strings, take
from traceq.readers.columns.notes import Notes
from traceq.readers.logparse.template import escaped
from traceq.readers.options import Condition
from traceq.readers.tables.column_names import column_named

Columns = Mapping[str, pa.Array | pa.ChunkedArray]

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?"
_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
#: A class of statuses, such as 5xx or 40x.
_STATUS_CLASS = r"(?i)[1-5][0-9x]x"


def selected(
    attributes: Columns,
    conditions: Sequence[Condition],
    notes: Notes,
    partial: bool = False,
    unfolded: Columns | None = None,
) -> Mask:
    """The rows that meet the conditions. Values given for one column are alternatives.

    Where the rows are only part of the input, the value as typed may stand in another part, so
    no other spelling is taken for it, and to match no row is no error. `unfolded` has columns as
    they were before their rare values were folded into one, so that those can still be named.
    """
    by_column: dict[str, list[Condition]] = {}
    for condition in conditions:
        name = column_named(list(attributes), condition.column, "--where", notes.name)
        by_column.setdefault(name, []).append(condition)
    masks = []
    for name, group in by_column.items():
        versions = [attributes[name], *([unfolded[name]] if unfolded and name in unfolded else [])]
        masks.append(_Column(name, versions, notes, partial).meeting(group))
    chosen = np.logical_and.reduce(masks)
    if not chosen.any() and not partial:
        raise notes.error("no jobs meet every --where.", "Leave one out.")
    return chosen


@dataclass(frozen=True)
class _Column:
    """A column that conditions are put to. Each is tried once on each distinct value."""

    name: str
    #: Its cells, and then any other cells that may be named in their place.
    versions: Sequence[pa.Array | pa.ChunkedArray]
    notes: Notes
    partial: bool

    def meeting(self, conditions: Sequence[Condition]) -> Mask:
        """The rows that have a wanted value, no unwanted one, and meet every comparison."""
        versions = [categories(cells) for cells in self.versions]
        codes, values = versions[0]
        named = [each for each in conditions if each.relation not in _COMPARISONS]
        rows = np.full(len(codes), all(each.negated for each in named))
        unmatched = []
        for condition in sorted(named, key=lambda each: each.negated):
            hits = (self._matching(texts, condition.value)[own] for own, texts in versions)
            if (found := next((each for each in hits if each.any()), None)) is None:
                unmatched.append(condition.value)
            else:
                rows[found] = not condition.negated
        if unmatched:
            cause = f"no job has {quoted(unmatched[0])} in column {quoted(self.name)}."
            held = take(values, np.bincount(codes, minlength=len(values)) > 0)
            remedy = f"Give --where one of: {_listed(held)}."
            if not rows.any() and not self.partial:
                raise self.notes.error(cause, remedy)
            self.notes.warn("unmatched-value", cause, remedy)
        for condition in conditions:
            if condition.relation in _COMPARISONS:
                rows &= self._compared(values, condition)[codes]
        return rows

    def _matching(self, values: pa.Array, wanted: str) -> Mask:
        """The values equal to `wanted`; failing those, of its pattern, or in another spelling."""
        wanted = "" if wanted == BLANK else wanted
        if (found := mask(pc.equal(values, strings([wanted])[0]))).any():
            return found
        if re.fullmatch(_STATUS_CLASS, wanted):
            return matches(values, rf"^{wanted.lower().replace('x', '[0-9]')}(?:\.0)?$")
        if "*" in wanted:
            pattern = "(?s)^" + ".*".join(map(escaped, wanted.split("*"))) + "$"
            found = matches(values, pattern)
            return found if found.any() or self.partial else matches(values, f"(?i){pattern}")
        for simple in () if self.partial else (fold, lambda text: text.removesuffix(".0")):
            target = simple(wanted)
            if (found := np.array([simple(each) == target for each in values.tolist()])).any():
                break
        return found

    def _compared(self, values: pa.Array, condition: Condition) -> Mask:
        """The values that meet a comparison with a number, or with a date such as 2026-05-01."""
        compare = _COMPARISONS[condition.relation]
        bound = condition.value
        found = np.zeros(len(values), bool)
        if re.fullmatch(_NUMBER, bound):
            what = "numbers"
            comparable = matches(values, f"^{_NUMBER}$")
            held = pc.ascii_ltrim(take(values, comparable), "+").cast(pa.float64())
            found[comparable] = compare(numbers(held, np.float64), float(bound))
        elif re.match(_DATE, bound):
            what = "dates such as 2026-05-01"
            comparable = matches(values, f"^{_DATE}")
            # Dates in this spelling sort as text. Cut to the bound's length, a whole day equals it.
            dates = pc.utf8_slice_codeunits(take(values, comparable), 0, len(bound))
            held = np.array(pc.replace_substring(dates, "T", " ").tolist(), str)
            found[comparable] = compare(held, bound.replace("T", " "))
        else:
            raise self.notes.error(
                f"--where can compare column {quoted(self.name)} only with a number or a date, "
                f"and {quoted(bound)} is neither.",
                f"Write it with no unit, as the column does: {_listed(values, 3)}.",
            )
        if not found.any() and not self.partial:
            cause = (
                f"no job has a value {condition.relation} {bound} in column {quoted(self.name)}."
            )
            if not comparable.any():
                cause = f"column {quoted(self.name)} holds no {what} for --where to compare."
            raise self.notes.error(cause, f"It holds {_listed(values)}.")
        return found


def _listed(values: pa.Array, most: int = 12) -> str:
    shown = ", ".join(quoted(value or BLANK, 30) for value in values[:most].tolist())
    return shown + ", …" * (len(values) > most)
