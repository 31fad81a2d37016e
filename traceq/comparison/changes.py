"""The change in each figure, with the range that chance allows."""

from __future__ import annotations

import math

import numpy as np

from traceq.comparison import estimates
from traceq.comparison.estimates import Estimate
from traceq.comparison.result import Change, Direction
from traceq.comparison.side import Side
from traceq.core.arrays import Floats
from traceq.measure.summary import batch_error
from traceq.verification.claimed_values import percentile_of

#: The figures that every comparison reports.
FIGURES = ("throughput", "delay", "p50", "p99", "population", "failed_share")
#: Those that it adds if both logs hold the starts. A long service can hide them in the delay.
OF_CALLERS = ("wait", "abandoned_share")
#: The figures that are shares of the jobs, by the name that a limit gives them.
SHARES = {"failed": "failed_share", "abandoned": "abandoned_share"}
_BINS = 64


def change_in(name: str, before: Side, after: Side) -> Change | None:
    """None if either side does not show the figure."""
    first = _estimate(name, before)
    second = _estimate(name, after)
    if first is None or second is None:
        return None
    if name in ("delay", "wait", "service") and not math.isclose(before.tick, after.tick):
        # One log may round its durations down where the other does not.
        first = first.widened(before.resolution / 2)
        second = second.widened(after.resolution / 2)
    return change_between(first, second)


def changes_of(before: Side, after: Side) -> dict[str, Change | None]:
    """The figures of a comparison. Those `OF_CALLERS` are None where they are zero in both runs."""
    changes = {name: change_in(name, before, after) for name in FIGURES}
    for name in OF_CALLERS:
        change = (
            change_in(name, before, after) if before.logs_starts and after.logs_starts else None
        )
        changes[name] = change if change and (change.before or change.after) else None
    return changes


def change_between(before: Estimate, after: Estimate) -> Change:
    difference = estimates.difference(before, after)
    ratio = estimates.ratio(before, after)
    noise = 1e-9 * max(before.value, after.value)  # of floats
    verdict: Direction = "no-change-seen"
    if difference.low > noise:
        verdict = "higher"
    elif difference.high < -noise:
        verdict = "lower"
    return Change(
        before=before.value,
        after=after.value,
        ratio=ratio.value if ratio else None,
        range=ratio.ends if ratio else None,
        difference_range=difference.ends,
        verdict=verdict,
    )


def _estimate(name: str, side: Side) -> Estimate | None:
    if name == "throughput":
        return _throughput(side)
    if name == "delay":
        return estimates.of_mean(side.delay)
    if name == "population":
        return _population(side)
    if name == "failed_share":
        return None if side.failed is None else estimates.of_share(side.failed)
    if name == "abandoned_share":
        return estimates.of_share(side.gave_up) if side.logs_starts else None
    if name == "wait" and side.logs_starts:
        waits = side.wait[~np.isnan(side.wait)]
        return estimates.of_mean(waits) if len(waits) else None
    if (share := percentile_of(name)) is not None:
        return estimates.of_quantile(side.delay, share).widened(side.resolution / 2)
    if side.service is None or not (known := ~np.isnan(side.service)).any():
        return None
    return estimates.of_mean(
        (side.service if name == "service" else side.delay - side.service)[known]
    )


def _rate_error(side: Side, amounts: Floats | None) -> float:
    """The error of the sum of an amount for each job, per unit of the time in which jobs arrive."""
    # A bin that is no whole number of a coarse clock's steps would vary for that reason alone.
    width = max(round(side.arrival_span / _BINS / side.step), 1) * side.step
    bins = max(int(side.arrival_span / width), 1)
    sums = np.bincount((side.time / width + 1e-9).astype(np.int64), amounts, bins)[:bins]
    return batch_error(sums / width)


def arrival_rate(side: Side, reach: float) -> Estimate:
    """The load. In overload it is more than the throughput, whose time includes the draining."""
    rate = len(side) / side.arrival_span
    edges = (rate * side.step + 1) / side.arrival_span
    return Estimate.around(rate, math.hypot(_rate_error(side, None), edges), reach)


def _throughput(side: Side) -> Estimate:
    rate = len(side) / side.duration
    # The window ends with its last job, however long that took, and a coarse clock moves both ends.
    edges = (rate * (float(side.delay.mean()) + side.step) + 1) / side.duration
    return Estimate.around(rate, math.hypot(_rate_error(side, None), edges))


def _population(side: Side) -> Estimate:
    figures = side.figures
    mean = figures.population.mean * figures.window.duration / side.inference.time.duration
    estimate = Estimate.around(mean, _rate_error(side, side.delay))
    return estimate.widened(mean * float(side.delay.mean()) / side.duration)
