"""HAProxy's own count of a backend's connections against n(t).

Each line holds `beconn` as it stood when the line was written, queued requests included. It owes
nothing to the other lines, so it shows when some are missing.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from traceq.core import formatting
from traceq.core.trace import Trace
from traceq.measure.run import Run
from traceq.measure.sweep import Count
from traceq.readers.options import ReadOptions
from traceq.verification.pairing import complete_part
from traceq.verification.result import Check, Verdict

# Fewer sightings of another request would not show the loss of a tenth of the lines.
_FEWEST = 30


def against_counter(
    trace: Trace, runs: Sequence[Run], options: ReadOptions, tolerance: float
) -> Iterator[Check]:
    """One check, if the log has the counter and all the lines that it counts."""
    selected = any(
        condition.column.strip().lower() != "backend" for condition in options.conditions
    )
    early = any(warning.code == "lower-bound" for warning in trace.reading.warnings)
    if not {"beconn", "backend"} <= set(trace.attributes) or len(runs) > 1 or selected or early:
        return
    counter, low, count, high = _counts(trace, runs[0])
    # A field that never changes was masked or made up.
    if not len(counter) or counter.min() == counter.max() > 0:
        return
    # Some versions count the request that is being logged, and then never write 0.
    counter = counter - (counter.min() >= 1 and np.mean(counter - count == 1) > 0.6)
    above, below = (float(np.maximum(x, 0).sum()) for x in (counter - high, low - counter))
    seen = float(max(counter.sum(), count.sum()))
    share = formatting.percent(float(np.mean((counter >= low) & (counter <= high))))
    message = f"HAProxy's own count (beconn) matches the log on {share} of {len(counter):,} lines."
    verdict: Verdict = "consistent"
    if above - below > tolerance * count.sum() and above >= 5:
        verdict = "inconsistent"
        message += (
            " It counts requests that the log lacks: about "
            f"{formatting.percent(1 - count.sum() / seen)} of the lines are lost, filtered out, or "
            "of connections that were still open."
        )
    elif below > tolerance * seen and 2 * (copies := _copies(trace)) > below / seen:
        verdict = "inconsistent"
        message += f" The log holds more: {formatting.percent(copies)} of its lines repeat another."
    elif below > tolerance * seen:
        verdict = "inconclusive"
        message += (
            " The log holds more: its lines may come from several processes, or clients may be "
            "slow to send their requests."
        )
    elif seen < _FEWEST or above > tolerance * seen:
        verdict = "inconclusive"
        message += " Requests overlap too seldom for that to show much."
    means = float(count.mean()), float(counter.mean())
    yield Check("haproxy-counter", verdict, *means, message, decisive=verdict == "consistent")


def _copies(trace: Trace) -> float:
    """The share of the jobs whose times and counter are those of the job before."""
    columns = trace.arrival, trace.departure, trace.labels("beconn").codes
    return float(np.all([np.diff(column) == 0 for column in columns], axis=0).mean())


def _counts(trace: Trace, run: Run) -> tuple[np.ndarray, ...]:
    """For each line: the counter, and the least, likeliest and most others that the log allows."""
    labels, window = trace.labels("beconn"), complete_part(run)
    numbers = np.array([int(text) if text.isdecimal() else -1 for text in labels.values])
    counter, backends, step = numbers[labels.codes], trace.labels("backend").codes, trace.clock.step
    usable = (counter >= 0) & (trace.departure >= window.start) & (trace.departure <= window.end)
    if "server" in trace.attributes:
        # A request that reached no backend is logged under the frontend's name.
        server = trace.labels("server")
        usable &= ~np.char.startswith(np.array(server.values), "<")[server.codes]
    order = np.argsort(backends, kind="stable")
    parts = []
    for rows in np.split(order, np.flatnonzero(np.diff(backends[order])) + 1):
        count = Count.of(trace.arrival[rows], trace.departure[rows])
        rows = rows[usable[rows]]
        rows = rows[np.argsort(trace.departure[rows], kind="stable")]
        at = trace.departure[rows]
        came = [count.ups.searchsorted(at + k * step, "right") for k in (-2, 0, 1)]
        left = [count.downs.searchsorted(at + k * step, "right") for k in (-2, 0, 1)]
        # The order of events within a step of the clock is not known.
        least, most = np.maximum(came[0] - left[2], 0), came[2] - left[0] - 1
        parts.append([counter[rows], least, came[1] - left[1], most])
    return tuple(np.concatenate(columns) for columns in zip(*parts, strict=True))
