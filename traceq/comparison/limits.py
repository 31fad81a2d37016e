"""Limits on a change, such as `p99<+10%`: kept if the whole range keeps them."""

from __future__ import annotations

import math

from traceq.comparison.changes import SHARES, change_in
from traceq.comparison.result import Change
from traceq.comparison.side import Side
from traceq.core import formatting
from traceq.core.errors import TraceqError, quoted
from traceq.verification.claimed_values import called, kind_of
from traceq.verification.limits import Limit
from traceq.verification.result import Check, Verdict

#: Runs that must be so many times as long are no advice.
_HOPELESS = 100


def check_comparable(limit: Limit) -> None:
    """Refuses a limit on a change that has no range."""
    if limit.on_change and limit.name in ("max", "utilization"):
        raise TraceqError(
            f"--claim {quoted(limit.text)}: there is no range for a change in {limit.name}.",
            "Limit the change in a percentile or in service, or give a limit without a sign.",
        )


def on_change(limit: Limit, before: Side, after: Side) -> Check:
    name = limit.name
    unit = before.unit
    bound = limit.bound(unit)
    change = change_in(SHARES.get(name, name), before, after)

    def check(verdict: Verdict, observed: float | None, message: str) -> Check:
        return Check(name, verdict, bound, observed, message, limit=limit.text, kind=kind_of(name))

    if change is None:
        return check("inconclusive", None, f"The runs do not both show the {called(name)}.")
    if (found := _as_limited(change, limit)) is None:
        message = f"The {called(name)} was zero before, so no percentage of it can be taken."
        return check("inconclusive", None, message)
    value, low, high = found
    seen = (
        f"The {called(name)} changed by {limit.shown(value, unit, 3)}, and chance allows "
        f"{limit.shown(low, unit, 3)} to {limit.shown(high, unit, 3)}."
    )
    kept = limit.holds(low, bound) + limit.holds(high, bound)
    if kept == 1:
        longer = _how_much_longer(limit, found, bound, min(before.duration, after.duration), unit)
        return check("inconclusive", value, f"{seen} {longer}")
    verdict: Verdict = "consistent" if kept else "inconsistent"
    outcome = "keeps" if kept else "breaks"
    return check(verdict, value, f"{seen} All of that {outcome} the limit {limit.title(unit)}.")


def _as_limited(change: Change, limit: Limit) -> tuple[float, float, float] | None:
    """The change and the ends of its range, as a share or as a difference."""
    if not limit.relative:
        return change.after - change.before, *change.difference_range
    if change.ratio is None or change.range is None:
        return None
    return round(change.ratio - 1, 12), change.range[0] - 1, change.range[1] - 1


def _how_much_longer(
    limit: Limit,
    found: tuple[float, float, float],
    bound: float,
    duration: float,
    unit: str | None,
) -> str:
    """A range narrows with the root of the time, until it no longer reaches the limit."""
    value, low, high = found
    end = high if value < bound else low
    if limit.relative:  # A ratio's range narrows evenly on the scale of logarithms.
        value, end, bound = (math.log(max(1 + each, 1e-9)) for each in (value, end, bound))
    factor = ((end - value) / (bound - value)) ** 2 if bound != value else math.inf
    title = limit.title(unit)
    if not factor < _HOPELESS:
        return (
            f"To decide {title}, the runs would have to be over {_HOPELESS} times as long. Allow "
            "more, or limit a steadier figure, such as p50."
        )
    factor = max(math.ceil(factor), 2)
    needed = formatting.duration(factor * duration, unit, 2, trim=True)
    return (
        f"To decide {title}, both runs must be about {factor:,} times as long ({needed}), if the "
        "change stays as it is."
    )
