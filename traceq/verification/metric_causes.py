"""The likeliest meaning of a gauge that disagrees with throughput × delay from metrics.

Each explanation predicts how the gauge's excess varies over time. Under a steady load several
predict the same, and then all of those are named.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from traceq.core import formatting
from traceq.core.arrays import Floats
from traceq.core.errors import quoted
from traceq.verification.causes import NEVER_ABOVE_ZERO, RUNNING_TOTAL, Cause, only_rises
from traceq.verification.means import Means
from traceq.verification.operational_laws import wrong_unit
from traceq.verification.scrapes import Intervals, Scrapes
from traceq.verification.statistics import block_means

_BLOCKS = 40
#: An explanation stands unless its misfit exceeds the best one's by this many variances.
_RULED_OUT = 9
_AS_GOOD = 2
_LEAK = Cause(
    "leaking-gauge",
    "The gauge drifts upward until a restart, so some jobs raise it and never lower it. Lower it "
    "on every way out: errors, timeouts and clients that disconnect.",
)


def cause_of(scrapes: Scrapes, part: Intervals, means: Means) -> Cause:
    """Why the gauge is off in `part`, which is one instance or all."""
    ratio = means.ratio
    if not part.gauge.any():
        return NEVER_ABOVE_ZERO
    if not part.product.any():
        return Cause("unrelated", "The latencies never grow, so no job that finishes is recorded.")
    if unit := _wrong_unit(scrapes, part, ratio):
        return unit
    # Instances restart at different times, which blurs a leak in their sum.
    parts = [part, *scrapes.instances[:3]] if part is scrapes.total else [part]
    if ratio > 1 and any(map(_leaks, parts)):
        return _LEAK
    if only_rises(part.gauge) and not only_rises(part.product):
        return RUNNING_TOTAL
    if stretch := _one_stretch(scrapes, part):
        return stretch
    causes = list(_too_high(scrapes, part, means) if ratio > 1 else _too_low(scrapes, part, means))
    others = "".join(f" Or {cause.message[0].lower()}{cause.message[1:]}" for cause in causes[1:])
    return Cause(causes[0].code, causes[0].message + others)


def _wrong_unit(scrapes: Scrapes, part: Intervals, ratio: float) -> Cause | None:
    step = float(np.median(part.lengths))
    if (
        not scrapes.metrics.totals
        and step >= 5
        and abs(abs(math.log(ratio)) - math.log(step)) < 0.1
    ):
        return Cause(
            "wrong-unit",
            f"The factor is the {formatting.duration(step, 's', trim=True)} between two rows, so "
            f"the throughput is a count for each row where a rate was expected, or the reverse. "
            "Export rate(), not increase().",
        )
    if unit := wrong_unit(ratio, 1.15 if 1 / 200 < ratio < 200 else 3):
        return Cause("wrong-unit", f"{unit} Name the unit of the latency with --duration-unit.")
    return None


def _blocks(values: Floats) -> Floats:
    return block_means(values, max(len(values) // _BLOCKS, 1))


def _misfit(part: Intervals, *shapes: Floats) -> float:
    """What is left of the gauge's excess by the best sum of multiples of `shapes`."""
    # The noise of a count grows with its root.
    weights = 1 / np.sqrt(_blocks(part.gauge + part.product) + part.product.mean())
    excess = _blocks(part.gauge - part.product) * weights
    columns = np.column_stack([_blocks(shape) * weights for shape in shapes])
    factors = np.linalg.lstsq(columns, excess, rcond=None)[0]
    return float(np.sum((excess - columns @ factors) ** 2))


def _shapes(part: Intervals) -> dict[str, Floats]:
    """What the excess is proportional to, under each kind of explanation."""
    shapes = {"time": part.throughput, "factor": part.product, "constant": part.instances}
    return {name: shape for name, shape in shapes.items() if not np.isnan(shape).any()}


def _plausible(part: Intervals) -> list[str]:
    """The kinds of explanation that the samples allow. Those that fit about as well as the best
    come first, the commonest leading."""
    misfits = {name: _misfit(part, shape) for name, shape in _shapes(part).items()}
    least = min(misfits.values())
    variance = least / max(len(_blocks(part.gauge)) - 1, 1)
    allowed = [name for name, misfit in misfits.items() if misfit <= least + _RULED_OUT * variance]
    return sorted(allowed, key=lambda name: misfits[name] > least + _AS_GOOD * variance)


def _leaks(part: Intervals) -> bool:
    excess = part.gauge - part.product
    if len(part) < 12 or np.cov(excess, part.age)[0, 1] <= 0:
        return False
    return _misfit(part, part.age, part.instances) < 0.5 * _misfit(part, *_shapes(part).values())


def _one_stretch(scrapes: Scrapes, part: Intervals) -> Cause | None:
    """A fifth of the time or less that holds nearly all of the difference."""
    excess = (part.gauge - part.product) * part.lengths
    sums = np.append(0, np.cumsum(excess / excess.sum()))
    for width in sorted({max(len(part) // share, 1) for share in (80, 40, 20, 10, 5)}):
        gains = sums[width:] - sums[:-width]
        first = int(gains.argmax())
        load = part.product[first : first + width].sum() / part.product.sum()
        if len(part) >= 20 and gains[first] > 0.8 and load < gains[first] / 2:
            break
    else:
        return None
    begin, end = (scrapes.metrics.clock.label(part.ends[at]) for at in (first, first + width - 1))
    meaning = (
        "the gauge counts jobs whose latency was never recorded, such as those that timed out or "
        "were cancelled"
        if excess.sum() > 0
        else "the gauge misses jobs, as it does when the server is too busy to answer a scrape"
    )
    return Cause("gap", f"Nearly all of the difference arises from {begin} to {end}: {meaning}.")


def _near(means: Means, ratio: float) -> bool:
    return abs(means.ratio - ratio) <= max(means.margin(), 0.02 * ratio) < 0.15 * ratio


def _too_high(scrapes: Scrapes, part: Intervals, means: Means) -> Iterator[Cause]:
    """The explanations that the samples allow, the most specific first."""
    plausible = _plausible(part)
    excess = means.gauge - means.expected
    each = excess / part.mean(part.instances)
    # A gauge that always holds some extra jobs never falls below their number.
    has_floor = float(np.min(part.gauge / part.instances)) >= 0.7 * each
    constant = "constant" in plausible and has_floor
    if constant and abs(each - 1) < 0.25:
        yield Cause(
            "constant-extra",
            "The gauge is one too high on each instance, so it counts the scrape that reads it. "
            "Serve the metrics outside the code that counts requests.",
        )
        constant = False
    if "factor" in plausible and _near(means, 2):
        yield Cause("double-counting", "The gauge counts each job twice, as in two layers.")
    if plausible == ["constant"] and not has_floor:
        plausible = ["factor"]
    for kind in plausible:
        if kind == "time":
            yield _unlogged_time(excess / part.mean(part.throughput))
        elif kind == "factor":
            yield _lost_latencies(scrapes, means.ratio)
        elif constant:
            yield Cause(
                "constant-extra",
                f"The gauge counts about {formatting.number(excess, 2)} things that are there at "
                "every scrape: idle connections, WebSockets, or calls in step with the scrapes.",
            )


def _unlogged_time(seconds: float) -> Cause:
    return Cause(
        "unlogged-time",
        f"Jobs stay about {formatting.duration(seconds, 's', 3, trim=True)} longer than the "
        "latency says, as when they queue before its timer starts, or answer after it stops.",
    )


def _lost_latencies(scrapes: Scrapes, ratio: float) -> Cause:
    name = quoted(scrapes.metrics.names["latency"])
    median = "" if scrapes.metrics.totals else f"; or {name} is a median, and not a mean"
    return Cause(
        "lost-lines",
        f"The latencies cover only {formatting.percent(1 / ratio)} of what the gauge counts: some "
        f"routes, statuses or instances are missing from them{median}.",
    )


def _too_low(scrapes: Scrapes, part: Intervals, means: Means) -> Iterator[Cause]:
    """The explanations that the samples allow, the most specific first."""
    plausible = _plausible(part)
    top = float(part.gauge.max())
    if np.mean(part.gauge == top) > 0.1 and part.product.max() > 1.5 * top:
        yield Cause(
            "service-only",
            f"The gauge stops at {top:g}, so it counts only the jobs in service, or it is read "
            "only when a worker is free. The latency includes the queue.",
        )
        return
    if "time" in plausible:
        lack = (means.expected - means.gauge) / part.mean(part.throughput)
        yield Cause(
            "partial-gauge",
            f"The latency holds about {formatting.duration(lack, 's', 3, trim=True)} for each job "
            "that the gauge does not see, such as time in a queue or on the network.",
        )
    share = formatting.percent(means.ratio)
    workers = round(1 / means.ratio)
    if workers > 1 and _near(means, 1 / workers):
        share = f"1 in {workers}"
    yield Cause(
        "partial-gauge",
        f"The gauge covers only {share} of the jobs: it is of some of the workers, routes or "
        "instances, or it is their average where their sum is needed.",
    )
    if not scrapes.metrics.totals:
        name = quoted(scrapes.metrics.names["latency"])
        yield Cause("partial-gauge", f"The latency {name} is a percentile, and not a mean.")
