"""Limits such as `p99<250ms`, which hold exactly or not at all, and limits on a change."""

from __future__ import annotations

import math
import operator
import re
from dataclasses import dataclass
from typing import Any

from traceq.core import formatting, units
from traceq.core.errors import TraceqError, quoted
from traceq.verification.claimed_values import Claim, amount_of, figure_named, kind_of, shown

_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SPELLINGS = {"≤": "<=", "≥": ">=", "=<": "<=", "=>": ">="}
_RELATION = re.compile(r"(<=|>=|=<|=>|[<>≤≥])")
_SIGNS = {"+": 1, "-": -1, "−": -1}


@dataclass(frozen=True)
class Limit:
    """A bound on a figure; or, if it was typed with a sign, on how much the figure changes."""

    name: str
    relation: str
    amount: units.Amount
    #: The limit as it was typed.
    text: str
    on_change: bool = False
    #: Whether the change is a share of the earlier value, and not a difference.
    relative: bool = False

    @property
    def is_upper(self) -> bool:
        return self.relation.startswith("<")

    def bound(self, unit: str | None) -> float:
        """The limit's number, for a trace whose times are in `unit`."""
        if unit and self.amount.power and self.amount.value and not self.amount.unit:
            # 500 means milliseconds to k6 and seconds here, and a wrong guess would pass any run.
            example = "ms" if self.amount.power > 0 else "/s"
            raise TraceqError(
                f"--claim {quoted(self.text)} has no unit of time.",
                f"Add one, as in {self.text}{example}.",
            )
        return Claim(self.name, self.amount).to(unit).value

    def holds(self, value: float, bound: float) -> bool:
        """Whether a value keeps the limit. One that differs only as floats do counts as equal."""
        if math.isclose(value, bound, rel_tol=1e-12):
            value = bound
        return bool(_RELATIONS[self.relation](value, bound))

    def title(self, unit: str | None) -> str:
        """Such as "p99 < 250 ms" or "p99 < +10%"."""
        return f"{self.name} {self.relation} {self.shown(self.bound(unit), unit, digits=10)}"

    def shown(self, value: float, unit: str | None, digits: int = 4) -> str:
        """A value of what the limit bounds: the figure, or its change with a sign."""
        if not math.isfinite(value):
            return formatting.number(value)
        size = shown(abs(value), "share" if self.relative else kind_of(self.name), unit, digits)
        if unit and self.amount.unit and self.amount.power < 0:
            # A rate stays in the unit that was typed: 50 an hour has no exact form per minute.
            per = float(units.conversion(self.amount.unit, unit))
            rate = formatting.number(abs(value) * per, digits)
            size = f"{formatting.trimmed(rate)} jobs/{formatting.symbol(self.amount.unit)}"
        return ("-" if value < 0 else "+") + size if self.on_change else size

    def shown_apart(self, value: float, unit: str | None) -> str:
        """A value with the digits that tell it from the bound, if it differs."""
        bound = self.bound(unit)
        for digits in range(4, 11):
            if self.shown(value, unit, digits) != self.shown(bound, unit, digits):
                return self.shown(value, unit, digits)
        return self.shown(value, unit, digits=10)


def split_limits(claim: Any) -> tuple[Any, list[Limit]]:
    """What `--claim` was given, apart: the claimed figures as they came, and the limits."""
    texts = [claim] if isinstance(claim, str) else claim
    if not isinstance(texts, list | tuple):
        return claim, []
    figures = [text for text in texts if not _RELATION.search(str(text))]
    return figures, [limit_of(str(text).strip()) for text in texts if text not in figures]


def limit_of(text: str) -> Limit:
    """The limit that a text such as `p99<250ms` or `throughput>-5%` states."""
    what = f"--claim {quoted(text)}"
    parts = _RELATION.split(text)
    if len(parts) != 3 or not parts[2].strip():
        raise TraceqError(
            f"{what} is not one limit.",
            "Give each a --claim of its own, in quotes, like --claim 'p99<250ms'.",
        )
    given, relation, value = parts
    name = figure_named(given)
    kind = kind_of(name)
    value = value.strip()
    sign = _SIGNS.get(value[0])
    size = value[1:].strip() if sign else value
    relative = size.endswith("%") and kind != "share"
    if relative and not sign:
        raise TraceqError(
            f"{what}: a percentage is a limit on a change, and needs its sign.",
            f"Write it like '{name}<+10%' or '{name}>-10%', for traceq compare.",
        )
    if relative:
        amount = units.Amount(units.parse_number(size[:-1], what) / 100, None, 0)
    else:
        amount = amount_of(kind, size, what)
    if kind == "share" and amount.value == 1 and not size.endswith("%"):
        raise TraceqError(f"{what}: a bare 1 would mean 100%.", "Write the share like 1% or 0.01.")
    signed = units.Amount(amount.value * (sign or 1), amount.unit, amount.power)
    return Limit(name, _SPELLINGS.get(relation, relation), signed, text, bool(sign), relative)
