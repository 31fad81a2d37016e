"""A trace against itself, where it states a fact twice."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from traceq.core import formatting
from traceq.core.arrays import Ticks
from traceq.core.clock import MAX_TICK
from traceq.core.errors import quoted
from traceq.core.formatting import percent
from traceq.core.trace import BLANK, NEVER, VOID, Trace
from traceq.inference.contradictions import tolerated
from traceq.measure.run import Run
from traceq.measure.sweep import Count
from traceq.readers.options import ReadOptions
from traceq.readers.tables.column_names import squeezed
from traceq.verification.claimed_values import shown
from traceq.verification.operational_laws import wrong_unit
from traceq.verification.population import complete_part
from traceq.verification.result import Check, Verdict

# An instant is often a rounded stamp plus a rounded duration.
_ROUNDING_STEPS = 2
# Fewer sightings of another request would not show the loss of a tenth of the lines.
_FEWEST_SIGHTINGS = 30
_VISITORS = re.compile("customer|patient|client|kunde|pelanggan")


def against_itself(
    trace: Trace, runs: Sequence[Run], options: ReadOptions, tolerance: float
) -> Iterator[Check]:
    """The checks that the trace's redundant facts allow, on the jobs that touch the windows."""
    yield from _haproxy_counter(trace, runs, options, tolerance)
    if len(runs) == 1:
        window = runs[0].window
        touches = (trace.arrival <= window.end) & (trace.departure >= window.start)
        trace = trace if touches.all() else trace.take(touches)
    if not len(trace):
        return
    for role in trace.logged:
        yield from _durations(trace, role, tolerance)
    yield from _starts(trace)
    yield from _servers(trace, named=options.server is not None)
    yield from _ids(trace)


def _counted(name: str, verdict: Verdict, faults: int, message: str) -> Check:
    return Check(name, verdict, 0, faults, message, decisive=False, kind="count")


def _job(trace: Trace, row: int) -> str:
    return f"the job that arrives at {trace.clock.label(trace.arrival[row])}"


def _durations(trace: Trace, role: str, tolerance: float) -> Iterator[Check]:
    ends = {
        "delay": (trace.arrival, trace.departure),
        "wait": (trace.arrival, trace.start),
        "service": (trace.start, trace.departure),
    }
    begin, end = ends.get(role, (None, None))
    if begin is None or end is None:
        return
    known = [np.abs(ticks) <= MAX_TICK for ticks in (begin, end, trace.logged[role])]
    if not len(rows := np.flatnonzero(np.all(known, axis=0))):
        return
    logged, derived = trace.logged[role][rows], end[rows] - begin[rows]
    allowed = _rounding(trace, logged) + tolerance * derived
    wrong = np.flatnonzero(np.abs(logged - derived) > allowed)
    column, jobs = quoted(trace.reading.columns[role]), formatting.count(len(rows), "job")
    means = [float(ticks.mean()) / trace.clock.per_unit for ticks in (derived, logged)]
    message = f"Column {column} agrees with the other times of all {jobs}."
    if len(wrong):
        stated, found = (
            shown(ticks[wrong[0]] / trace.clock.per_unit, "duration", trace.clock.unit)
            for ticks in (logged, derived)
        )
        message = (
            f"Column {column} contradicts the other times of {len(wrong):,} of {jobs}. For "
            f"{_job(trace, rows[wrong[0]])} it says {stated}, and they give a {role} of {found}."
        )
        if means[0] and (hint := wrong_unit(means[1] / means[0])):
            message += f" {hint}"
    verdict: Verdict = "consistent" if tolerated(len(wrong), len(rows)) else "inconsistent"
    yield Check(f"logged-{role}", verdict, means[0], means[1], message, False, "duration")


def _rounding(trace: Trace, logged: Ticks) -> float:
    """How far a logged duration may be from the stamps' because both were rounded."""
    clock = trace.clock
    # Durations in whole minutes beside stamps in seconds have a step of their own.
    common = int(np.gcd.reduce(logged))
    steps = [10**n for n in range(len(str(clock.per_unit)))]
    if clock.kind != "number":
        steps += [k * clock.per_unit for k in (6, 36, 60, 360, 3600, 86400) if len(logged) >= 20]
    own = max(step for step in steps if common % step == 0) if common else 1
    if clock.kind == "number" and clock.per_unit == 1 and len(logged) < 200:
        return 0.0  # A short table of whole numbers is exact.
    return float(clock.step + own)


def _starts(trace: Trace) -> Iterator[Check]:
    # A file that only says who gave up has no starts to check.
    if trace.start is None or not {"start", "wait", "service"} & {*trace.reading.columns}:
        return
    void = (trace.start == VOID) & (trace.departure != NEVER)
    wrong = np.flatnonzero(void if trace.never_queued is None else void & ~trace.never_queued)
    if not tolerated(len(wrong), len(trace)):
        message = (
            f"The start of {formatting.count(len(wrong), 'job')} is not between arrival and "
            "departure, so wait + service cannot be the delay. The first is "
            f"{_job(trace, wrong[0])}."
        )
        yield _counted("start-within-stay", "inconsistent", len(wrong), message)


def _keys(trace: Trace, role: str) -> tuple[np.ndarray, np.ndarray, list[str]] | None:
    """The rows that have a label for a role, a key for each within its run, and the labels."""
    if (labels := trace.labels_of(role)) is None:
        return None
    blanks = [code for code, value in enumerate(labels.values) if value in (BLANK, "-", "<NOSRV>")]
    rows = np.flatnonzero(~np.isin(labels.codes, blanks))
    keys = labels.codes[rows].astype(np.int64)
    if (run := trace.labels_of("run")) is not None:
        keys += run.codes[rows].astype(np.int64) * len(labels.values)
    return rows, keys, list(labels.values)


def _overlapping(keys: np.ndarray, begin: Ticks, end: Ticks, slack: int) -> np.ndarray:
    """The positions of the stays that begin while another with the same key is under way."""
    by_begin, by_end = np.lexsort([end, begin, keys]), np.lexsort([end, keys])
    later, same = by_begin[1:], keys[by_begin][1:] == keys[by_begin][:-1]
    # Two are under way from the second beginning until the first end, whichever stay that is.
    return np.sort(later[same & (end[by_end][:-1] - begin[later] > slack)])


def _servers(trace: Trace, named: bool) -> Iterator[Check]:
    """A column that was only found by its name may be of machines that take many jobs at once."""
    if not (named or trace.start is not None) or not (found := _keys(trace, "server")):
        return
    rows, keys, names = found
    begin = (trace.arrival if trace.start is None else trace.start)[rows]
    served = (np.abs(begin) <= MAX_TICK) & (trace.departure[rows] != NEVER)
    rows, keys, begin = rows[served], keys[served], begin[served]
    if not len(rows):
        return
    end = trace.departure[rows]
    slack = _ROUNDING_STEPS * trace.clock.step if trace.clock.kind != "number" else 0
    if trace.clock.step < np.mean(end - begin) / 20 and len(rows) >= 200:
        slack = _ROUNDING_STEPS * trace.clock.step
    elif len(rows) < 200:
        slack = min(slack, int(np.mean(end - begin) / 20))
    wrong = _overlapping(keys, begin, end, slack)
    if not len(wrong):
        yield _counted("server-overlap", "consistent", 0, "No server has two jobs at once.")
        return
    message = (
        f"{formatting.count(len(wrong), 'job begins', 'jobs begin')} on a server that is busy with "
        f"another. The first is {_job(trace, rows[wrong[0]])}, on "
        f"{quoted(names[keys[wrong[0]] % len(names)])}."
    )
    verdict: Verdict = "inconclusive"
    if trace.start is None:
        message += " They may only be waiting: the trace does not say when service starts."
    elif not named:
        message += " If each server takes one job at a time, name their column with --server."
    else:
        verdict = "inconsistent"
    yield _counted("server-overlap", verdict, len(wrong), message)


def _ids(trace: Trace) -> Iterator[Check]:
    if not (found := _keys(trace, "id")) or not len(found[0]):
        return
    rows, keys, names = found
    column = trace.reading.columns["id"]
    _, firsts = np.unique(keys, return_index=True)
    if not len(again := np.setdiff1d(np.arange(len(keys)), firsts, assume_unique=True)):
        yield _counted("duplicate-ids", "consistent", 0, f"No value of {quoted(column)} repeats.")
        return
    arrival, departure = trace.arrival[rows], trace.departure[rows]
    # Copies of a line lie side by side once the jobs are sorted by id.
    order = np.lexsort([departure, arrival, keys])
    copies = np.all([np.diff(each[order]) == 0 for each in (keys, arrival, departure)], axis=0)
    unique = 2 * len(firsts) > len(keys) and not _VISITORS.search(squeezed(column))
    message = (
        f"{formatting.count(len(again), 'job repeats', 'jobs repeat')} an earlier "
        f"{quoted(column)}, first {quoted(names[keys[again[0]] % len(names)])}. "
    )
    verdict: Verdict = "inconsistent"
    if 2 * copies.sum() >= len(again):
        message += f"{int(copies.sum()):,} of them repeat its times too, and are counted twice."
    elif unique:
        message += "A job may have been logged twice, or two files joined."
    else:
        verdict = "inconclusive"
        message += "The column may name who came back, or numbers that are used again."
    yield _counted("duplicate-ids", verdict, len(again), message)


def _haproxy_counter(
    trace: Trace, runs: Sequence[Run], options: ReadOptions, tolerance: float
) -> Iterator[Check]:
    """HAProxy's own count of a backend's connections, if the log has all the lines that it counts.

    Each line holds `beconn` as it stood when the line was written, queued requests included. It
    owes nothing to the other lines, so it shows when some are missing.
    """
    selected = any(each.column.strip().lower() != "backend" for each in options.conditions)
    early = any(warning.code == "lower-bound" for warning in trace.reading.warnings)
    if not {"beconn", "backend"} <= set(trace.attributes) or len(runs) > 1 or selected or early:
        return
    counter, low, count, high = _haproxy_counts(trace, runs[0])
    # A field that never changes was masked or made up.
    if not len(counter) or counter.min() == counter.max() > 0:
        return
    # Some versions count the request that is being logged, and then never write 0.
    counter = counter - (counter.min() >= 1 and np.mean(counter - count == 1) > 0.6)
    above, below = (float(np.maximum(x, 0).sum()) for x in (counter - high, low - counter))
    seen = float(max(counter.sum(), count.sum()))
    share = percent(float(np.mean((counter >= low) & (counter <= high))))
    message = f"HAProxy's own count (beconn) matches the log on {share} of {len(counter):,} lines."
    verdict: Verdict = "consistent"
    if above - below > tolerance * count.sum() and above >= 5:
        verdict = "inconsistent"
        message += (
            f" It counts requests that the log lacks: about {percent(1 - count.sum() / seen)} of "
            "the lines are lost, filtered out, or of connections that were still open."
        )
    elif below > tolerance * seen and 2 * (copies := _copies(trace)) > below / seen:
        verdict = "inconsistent"
        message += f" The log holds more: {percent(copies)} of its lines repeat another."
    elif below > tolerance * seen:
        verdict = "inconclusive"
        message += (
            " The log holds more: its lines may come from several processes, or clients may be "
            "slow to send their requests."
        )
    elif seen < _FEWEST_SIGHTINGS or above > tolerance * seen:
        verdict = "inconclusive"
        message += " Requests overlap too seldom for that to show much."
    means = float(count.mean()), float(counter.mean())
    yield Check("haproxy-counter", verdict, *means, message, decisive=verdict == "consistent")


def _copies(trace: Trace) -> float:
    """The share of the jobs whose times and counter are those of the job before."""
    columns = trace.arrival, trace.departure, trace.labels("beconn").codes
    return float(np.all([np.diff(column) == 0 for column in columns], axis=0).mean())


def _haproxy_counts(trace: Trace, run: Run) -> tuple[np.ndarray, ...]:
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
