"""Turning --from, --to and --warmup into a window for each run."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from traceq.core.clock import MAX_TICK, Clock
from traceq.core.errors import TraceqError, quoted
from traceq.core.trace import Trace, Window
from traceq.core.units import parse_share
from traceq.measure.run import Run
from traceq.readers.options import ReadOptions
from traceq.readers.timestamps.single_value import parse_instant


@dataclass(frozen=True)
class Selection:
    """The stretch of time that the user asks about, as typed."""

    from_: object = None
    to: object = None
    warmup: object = None


def runs_of(
    trace: Trace, selection: Selection, options: ReadOptions | None = None
) -> tuple[Trace, list[Run]]:
    """The trace, on ticks fine enough for the selection, and each of its runs on its window."""
    runs = trace.runs()
    spans = {label: trace.take(rows).span() for label, rows in runs.items()}
    bounds = _bounds(spans, trace.clock, selection, options)
    trace = trace.refined(time for pair in bounds.values() for time in pair)
    return trace, [
        Run(label, trace.take(runs[label]), _window(*pair, trace.clock))
        for label, pair in bounds.items()
    ]


def window_within(
    span: Window, clock: Clock, selection: Selection, options: ReadOptions | None = None
) -> Window:
    """The window that a selection leaves of one stretch of time, to the nearest tick."""
    return _window(*_bounds({"": span}, clock, selection, options)[""], clock)


def _bounds(
    spans: dict[str, Window], clock: Clock, selection: Selection, options: ReadOptions | None
) -> dict[str, tuple[Fraction, Fraction]]:
    """Where each run's window begins and ends, given its span. Runs outside it are left out."""
    starts, ends = (
        {
            label: parse_instant(value, clock, flag, span.start, options)
            for label, span in spans.items()
            if value is not None
        }
        for flag, value in (("--from", selection.from_), ("--to", selection.to))
    )
    bounds = {}
    # One instant cannot open the windows of runs that follow each other: it only trims them.
    ordered = sorted(spans.values(), key=lambda span: span.start)
    in_turn = len(spans) > 1 and all(a.end <= b.start for a, b in pairwise(ordered))
    trim_start, trim_end = (in_turn and len(set(edge.values())) == 1 for edge in (starts, ends))
    for label, span in spans.items():
        first, last = clock.exact(span.start), clock.exact(span.end)
        start, end = starts.get(label, first), ends.get(label, last)
        start = max(start, first) if trim_start else start
        end = min(end, last) if trim_end else end
        start += _warmup(selection.warmup, end - start, clock)
        if start <= end:
            bounds[label] = (start, end)
    if not any(start < end for start, end in bounds.values()):
        raise TraceqError(_empty_window(spans, clock, selection))
    return bounds


def _window(start: Fraction, end: Fraction, clock: Clock) -> Window:
    """The window between two instants, to the nearest tick."""
    window = Window(round(clock.ticks(start)), round(clock.ticks(end)))
    if max(abs(window.start), abs(window.end)) > MAX_TICK:
        raise TraceqError(
            f"the window lies too far from the trace, which begins near {clock.label(0)}. "
            "Give --from and --to in the file's own kind of time."
        )
    if start < end and not window.duration:
        raise TraceqError("the window is shorter than a tick of the trace's clock. Widen it.")
    return window


def _warmup(warmup: object, length: Fraction, clock: Clock) -> Fraction:
    if warmup is None:
        return Fraction(0)
    if str(warmup).strip().endswith("%"):
        return parse_share(warmup, "--warmup") * length
    time = clock.length(warmup, "--warmup")
    if time < 0:
        raise TraceqError(
            f"--warmup {quoted(warmup)} is negative. Give a time such as 5min or 10%."
        )
    return time


def _empty_window(spans: dict[str, Window], clock: Clock, selection: Selection) -> str:
    first = clock.label(min(span.start for span in spans.values()))
    last = clock.label(max(span.end for span in spans.values()))
    asked = [
        f"--{name.rstrip('_')} {quoted(value)}"
        for name, value in vars(selection).items()
        if value is not None
    ]
    if not asked:
        return (
            f"the trace has no length: its jobs take no time, from {first} on. "
            "Check that the right columns were read, or give a window with --from and --to."
        )
    return (
        f"{' and '.join(asked)} leave{'s' * (len(asked) == 1)} no time to measure. The trace runs "
        f"from {first} to {last}; choose a window that ends after it begins."
    )
