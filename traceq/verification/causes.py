"""The likeliest meaning of a gauge that disagrees with a log."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from traceq.core import formatting
from traceq.core.arrays import Floats, Ticks
from traceq.core.trace import NEVER, VOID
from traceq.verification.operational_laws import wrong_unit
from traceq.verification.pairing import Pairs
from traceq.verification.population import Population, stamped_span


class Cause(NamedTuple):
    code: str
    message: str


UNRELATED = Cause(
    "unrelated",
    "The gauge is probably of another server, another day or another quantity, unless its clock "
    "drifts or is further off than the search reaches.",
)
RUNNING_TOTAL = Cause(
    "unrelated",
    "The gauge only rises, so it is a running total of jobs and not the number in flight.",
)
NEVER_ABOVE_ZERO = Cause("unrelated", "The gauge never leaves zero, so it counts something else.")
_MORE_IN_LOG = Cause(
    "partial-gauge",
    "The log holds more than the gauge counts. The gauge may cover only some of the servers or "
    "jobs (select them with --where), or stop counting before the log's clock does, or the log "
    "may hold some jobs twice.",
)
_FACTORS = ("double-counting", "duplicate-lines")


def cause_of(pairs: Pairs, ratio: float) -> Cause:
    """The first explanation that holds. `ratio` is the gauge's mean over the log's."""
    if not pairs.follows and only_rises(pairs.gauge) and not only_rises(pairs.log):
        return RUNNING_TOTAL
    if unit := _wrong_unit(pairs, ratio):
        return Cause("wrong-unit", f"{unit} Check the log's durations, and --duration-unit.")
    if not pairs.gauge.any():
        return NEVER_ABOVE_ZERO
    if gap := _gap(pairs):
        return gap
    if ratio > 1 and (peaks := _peaks(pairs)):
        return peaks
    if not pairs.follows and pairs.falls_short and 1 / 3 < ratio < 3:
        return UNRELATED
    if pairs.follows and (best := _best_explanation(pairs, ratio)):
        return best
    return _more_in_gauge(pairs, ratio) if ratio > 1 else _MORE_IN_LOG


def _wrong_unit(pairs: Pairs, ratio: float) -> str | None:
    # A log stretched by a wrong unit is far from steady, so its ratio is only rough.
    unit = wrong_unit(ratio, 1.15 if pairs.follows or 1 / 200 < ratio < 200 else 5)
    if unit or not ratio < 0.1:
        return unit
    # The gauge's mean over the population that the log's rate and delays would settle at.
    trace = pairs.trace
    stayed = (trace.departure - trace.arrival)[trace.departure != NEVER].sum(dtype=np.float64)
    return wrong_unit(pairs.gauge.mean() * stamped_span(trace) / max(stayed, 1), 1.5)


def _peaks(pairs: Pairs) -> Cause | None:
    """A gauge that reports the highest count since its last sample, or within a second."""
    if len(pairs.times) < 20:
        return None
    clock = pairs.trace.clock
    interval = float(np.median(np.diff(pairs.times)))
    widths = {interval} if clock.kind == "number" else {interval, float(clock.per_unit)}
    # The stretch may end at the stamp, begin there, or have been centred by the search for the
    # clocks' offset. A server may also publish the stretch before the one that just ended.
    misfits = {
        (width, shift): _misfit(pairs, pairs.level.highest(pairs.times + shift * width, width))
        for width in widths
        for shift in np.arange(-1, 1.01, 0.125)
    }
    width, shift = min(misfits, key=misfits.__getitem__)
    by_factor = _misfit(pairs, pairs.log * pairs.gauge.mean() / max(pairs.log.mean(), 1e-9))
    if misfits[width, shift] >= 0.3 * min(by_factor, pairs.gauge.var()):
        return None
    stretch = formatting.duration(width / clock.per_unit, clock.unit, 2, trim=True)
    return Cause(
        "peak-gauge",
        f"The gauge is the highest count within each {stretch}, and not the count at an instant. "
        "Little's law holds only for means, so export the current count or its average.",
    )


def _misfit(pairs: Pairs, guess: Floats) -> float:
    return float(np.mean((pairs.gauge - guess) ** 2))


def _best_explanation(pairs: Pairs, ratio: float) -> Cause | None:
    """An explanation must leave far less than a mere factor between the two does."""
    misfits = ((_misfit(pairs, guess), cause) for guess, cause in _explanations(pairs))
    least, best = min(misfits, key=lambda each: each[0])
    to_beat = (1.1 if best.code in _FACTORS else 0.6) * _misfit(pairs, ratio * pairs.log)
    if least <= min(to_beat + 1e-9, 0.1 * pairs.gauge.var()):
        return best
    # A queue that the log does not see forms only while all its servers are busy.
    excess = np.maximum(pairs.gauge - pairs.log, 0)
    full = pairs.instant >= max(np.quantile(pairs.instant, 0.98), 1)
    hidden = ratio > 1 and excess[full].sum() > 0.9 * excess.sum()
    return _unlogged(pairs) if hidden else None


def only_rises(values: Floats) -> bool:
    """Whether values climb as a counter's do, which a restart may set back now and then."""
    steps = np.diff(values)
    return bool(np.sum(steps > 0) >= 10 + 50 * np.sum(steps < 0))


def _explanations(pairs: Pairs) -> Iterator[tuple[Floats, Cause]]:
    """What the gauge would show under each explanation."""

    def count(begin: Ticks, end: Ticks) -> Floats:
        return Population.of(begin, end, pairs.window).at(pairs.times, pairs.blur)

    trace, log, extra = pairs.trace, pairs.log, round(float(np.mean(pairs.gauge - pairs.log)))
    twice = "The gauge is twice the log: it counts each job twice, as at a frontend and a backend."
    yield 2 * log, Cause("double-counting", twice)
    half = "The gauge is half the log: the log holds each job twice."
    yield log / 2, Cause("duplicate-lines", half)
    if extra > 0:
        message = (
            f"The gauge is the log plus {extra:,}: it counts something that is always there, such "
            "as idle connections or the request that reads it."
        )
        yield log + extra, Cause("constant-extra", message)
    if trace.start is not None:
        start = np.where(trace.start == VOID, trace.arrival, trace.start)
        queue = count(trace.arrival, np.minimum(start, trace.departure))
    else:
        # Without starts, the jobs beyond one server's stand in for the queue.
        queue = np.maximum(log - 1, 0)
    if queue.any():
        message = (
            "The gauge is the log plus the queue: it counts the waiting jobs twice. HAProxy's "
            "scur for a backend already includes qcur."
        )
        yield log + queue, Cause("double-counting", message)
        yield log - queue, Cause("service-only", "The gauge counts only the jobs in service.")
        yield queue, Cause("queue-only", "The gauge counts only the jobs that wait.")
    if (lead := _lead(pairs)) >= 1:
        # The search for an offset has moved the samples by an unknown part of the lead.
        for part in (0, lead // 2, lead):
            ends = np.where(trace.departure == NEVER, NEVER, trace.departure + part)
            yield count(trace.arrival - lead + part, ends), _unlogged(pairs)


def _lead(pairs: Pairs) -> int:
    """The ticks by which every stay would have to be longer to explain the gauge."""
    first, last = pairs.ends
    jobs = np.count_nonzero((pairs.trace.arrival >= first) & (pairs.trace.arrival <= last))
    return int(np.mean(pairs.gauge - pairs.log) * (last - first) / jobs) if jobs else 0


def _lead_in_words(pairs: Pairs) -> str:
    clock = pairs.trace.clock
    return formatting.duration(_lead(pairs) / clock.per_unit, clock.unit, 3, trim=True)


def _unlogged(pairs: Pairs) -> Cause:
    return Cause(
        "unlogged-time",
        f"Jobs stay about {_lead_in_words(pairs)} longer than the log says, as when they queue "
        "before the log's clock starts.",
    )


def _gap(pairs: Pairs) -> Cause | None:
    """One stretch with no lines that holds most of the gauge's excess."""
    trace = pairs.trace
    arrival = trace.arrival[trace.arrival >= pairs.window.start]
    if len(arrival) < 50 or pairs.gauge.sum() <= pairs.log.sum():
        return None
    at = int(np.diff(arrival).argmax())
    first, last = (int(tick) for tick in arrival[at : at + 2])
    inside = (pairs.times > first - pairs.window.start) & (pairs.times < last - pairs.window.start)
    excess = pairs.gauge - pairs.log
    if inside.sum() < 5 or excess[inside].sum() < 0.6 * excess.sum():
        return None
    return Cause(
        "gap",
        f"The log has no arrival from {trace.clock.label(first)} to {trace.clock.label(last)}, "
        "while the gauge counts jobs: a stretch of it is missing.",
    )


def _more_in_gauge(pairs: Pairs, ratio: float) -> Cause:
    if not np.isfinite(ratio):
        return Cause("lost-lines", "The log has no job in flight whenever the gauge has one.")
    busy = pairs.gauge > 0
    if ratio > 1.8 and np.mean(pairs.gauge[busy] <= pairs.instant[busy]) > 0.5:
        message = "The gauge mostly matches, but at times it counts many jobs that the log lacks."
        return Cause("lost-lines", message)
    lost = f"The log may have lost {formatting.percent(1 - 1 / ratio)} of its lines"
    if ratio > 1.8:
        every = formatting.trimmed(formatting.number(ratio, 2))
        lost = f"The log may be sampled, 1 line in {every}"
    message = f"{lost}, or the gauge may count other traffic too."
    if not pairs.follows or pairs.blur > _lead(pairs):
        message += (
            f" Or jobs queue for about {_lead_in_words(pairs)} before the log's "
            "clock starts, or the gauge counts some twice."
        )
    return Cause("lost-lines", message)
