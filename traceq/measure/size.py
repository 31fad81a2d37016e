"""Jobs that hold several processors: n(t) weighted by their size."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Floats, Ticks
from traceq.core.errors import TraceqError, quoted
from traceq.core.trace import BLANK, VOID, Reading, Trace, Window
from traceq.measure.run import Run
from traceq.measure.sweep import added

# Slurm writes 1024 as 1K.
_SIZE = re.compile(r"(-?\d{1,15}(?:\.\d*)?) ?([kK])?")


@dataclass(frozen=True)
class Processors:
    mean: float
    peak: float


@dataclass(frozen=True)
class Size:
    column: str
    #: The mean size of a job, and how many jobs have none and count as 1.
    mean: float
    unknown: int
    in_use: Processors
    #: None where the starts are not known; a job then holds its processors for all of its stay.
    waiting: Processors | None
    #: The machine's processors, from the file or from --servers, and the share of them in use.
    processors: int | None
    utilization: float | None


def sizes_of(trace: Trace) -> Floats | None:
    """Each job's size, with NaN where its cell is blank, 0 or negative."""
    if (labels := trace.labels_of("size")) is None:
        return None
    sizes = np.full(len(labels.values), np.nan)
    for code, text in enumerate(labels.values):
        if found := _SIZE.fullmatch(text):
            sizes[code] = float(found[1]) * (1024 if found[2] else 1)
        elif text != BLANK and text.lower() not in ("-", "na", "n/a", "nan", "null", "unknown"):
            raise TraceqError(
                f"column {quoted(trace.reading.columns['size'])} holds {quoted(text)}, which is no "
                "number of processors.",
                "Name another column with --size.",
                place=trace.reading.name,
            )
    return np.where(sizes > 0, sizes, np.nan)[labels.codes]


def has_sizes(trace: Trace) -> bool:
    """Whether some job holds other than one processor, and so is no single server's job."""
    sizes = sizes_of(trace)
    return sizes is not None and bool(np.any(np.nan_to_num(sizes, nan=1) != 1))


def weighted_steps(run: Run) -> dict[str, tuple[Ticks, Floats]]:
    """For `in_use` and `waiting`: when it changes within the window, and to which levels."""
    trace, sizes = run.trace, sizes_of(run.trace)
    assert sizes is not None
    sizes = np.nan_to_num(sizes, nan=1)
    if trace.start is None:
        return {"in_use": _steps(trace.arrival, trace.departure, sizes, run.window)}
    sizes[trace.start == VOID] = 0
    start = np.clip(trace.start, trace.arrival, trace.departure)
    return {
        "in_use": _steps(start, trace.departure, sizes, run.window),
        "waiting": _steps(trace.arrival, start, sizes, run.window),
    }


def _steps(begin: Ticks, end: Ticks, sizes: Floats, window: Window) -> tuple[Ticks, Floats]:
    events = np.concatenate([[window.start], begin, end]).clip(window.start)
    inside = events <= window.end
    times, which = np.unique(events[inside], return_inverse=True)
    changes = np.bincount(which, np.concatenate([[0], sizes, -sizes])[inside])
    return times, np.cumsum(changes).round(9).clip(0)


@dataclass(frozen=True)
class SizeSums:
    """Sums of sizes, which add up over runs and over partitions."""

    jobs: int
    total: float
    unknown: int
    #: Processors × ticks, and the most processors at once. None where that is not known.
    in_use_area: float | None = None
    in_use_peak: float | None = None
    waiting_area: float | None = None
    waiting_peak: float | None = None

    @classmethod
    def of(cls, own: Trace, present: Sequence[Run]) -> SizeSums | None:
        """Sums over jobs are of `own`; sums over time are of the runs, each on its window."""
        if (sizes := sizes_of(own)) is None:
            return None
        total = float(np.nan_to_num(sizes, nan=1).sum())
        of_jobs = cls(len(sizes), total, int(np.isnan(sizes).sum()))
        return cls.of_parts([of_jobs, *map(cls._over_time, present)])

    @classmethod
    def _over_time(cls, run: Run) -> SizeSums:
        found = {}
        for name, (times, levels) in weighted_steps(run).items():
            found[f"{name}_area"] = float(levels @ np.diff(times, append=run.window.end))
            found[f"{name}_peak"] = float(levels.max())
        return cls(0, 0.0, 0, **found)

    @staticmethod
    def of_parts(parts: Sequence[SizeSums]) -> SizeSums:
        return added(parts, in_use_peak=max, waiting_peak=max)

    def figures(self, reading: Reading, duration: int, servers: int | None) -> Size:
        """The figures over windows that last `duration` ticks in all."""

        def measured(area: float | None, peak: float | None) -> Processors | None:
            return None if area is None or peak is None else Processors(area / duration, peak)

        in_use = measured(self.in_use_area, self.in_use_peak)
        assert in_use is not None
        processors = servers or reading.machine_size
        return Size(
            column=reading.columns["size"],
            mean=self.total / self.jobs,
            unknown=self.unknown,
            in_use=in_use,
            waiting=measured(self.waiting_area, self.waiting_peak),
            processors=processors,
            utilization=in_use.mean / processors if processors else None,
        )


def size_of(trace: Trace, runs: Sequence[Run], servers: int | None) -> Size | None:
    """None unless a column gives the jobs' sizes."""
    if (sums := SizeSums.of(trace, runs)) is None:
        return None
    return sums.figures(trace.reading, sum(run.window.duration for run in runs), servers)
