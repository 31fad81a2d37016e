"""n(t), U(t), the jobs and the time bins as tables."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd

from traceq.core import formatting
from traceq.core.arrays import Ticks
from traceq.core.clock import Clock
from traceq.core.errors import TraceqError, quoted
from traceq.core.origin import with_index_of
from traceq.core.trace import Window
from traceq.core.units import DAY
from traceq.measure.bins import Bins, binned, round_edges, round_width, weekly_profile
from traceq.measure.concurrency import concurrency_of
from traceq.measure.observation import Observation
from traceq.measure.run import Run
from traceq.measure.size import weighted_steps
from traceq.measure.sweep import merged
from traceq.measure.time_in_use import TimeInUse
from traceq.measure.work import Work

TABLES = ("population", "work", "busy", "jobs", "bins", "profile", "concurrency")
MOST_ROWS = 5_000_000


def table_of(
    observation: Observation, what: str, every: object = None, time: TimeInUse | None = None
) -> pd.DataFrame:
    """A table of an observation. With several runs, it starts with a `run` column.

    Where only some of the `time` counts, bins get the share of theirs that does.
    """
    if what not in TABLES:
        raise TraceqError(f"--what {quoted(what)} is not known. Use one of {', '.join(TABLES)}.")
    width = width_of(observation, what, every)
    if what == "profile":
        return _profile(observation, width)
    if what == "concurrency":
        return _concurrency(observation)
    step = None
    per_unit = observation.trace.clock.per_unit
    if width is not None:
        observation = observation.refined(width)
        step = step_of(observation, width)
    if what == "work" and (observation.too_coarse or observation.system is None):
        raise TraceqError(
            f"{observation.trace.reading.name}: the stamps are too coarse to give U(t). Record "
            "them more finely, or ask for --what bins."
        )
    tables = [_table(run, what, step) for run in observation.runs]
    if time and time.periods is not None and what == "bins" and step:
        finer = observation.trace.clock.per_unit // per_unit
        for run, table in zip(observation.runs, tables, strict=True):
            if len(table):
                edges = bin_edges(run.window, step, run.trace.clock)
                table["in_use"] = time.shares(run.label, edges / finer)
    if what == "jobs":
        return with_index_of(observation.trace.origin, pd.concat(tables))
    if "run" in observation.trace.reading.columns:
        for run, table in zip(observation.runs, tables, strict=True):
            table.insert(0, "run", run.label)
    return pd.concat(tables, ignore_index=True)


def _concurrency(observation: Observation) -> pd.DataFrame:
    if observation.too_coarse:
        raise TraceqError(
            "the timestamps are too coarse to show how many jobs were present together.",
            "Record them more finely, or ask for --what bins.",
            place=observation.trace.reading.name,
        )
    found = concurrency_of(observation.runs)
    names = ("population", "share", "throughput", "delay", "departures")
    return pd.DataFrame({name: getattr(found, name) for name in names})


def _table(run: Run, what: str, step: Fraction | None) -> pd.DataFrame:
    if what == "jobs":
        return _jobs(run)
    if what == "work":
        return _work(run, step)
    if what != "bins":
        return _steps(run, step, busy=what == "busy")
    assert step is not None
    if not run.window.duration:
        return pd.DataFrame()
    return bins_table(binned(run, bin_edges(run.window, step, run.trace.clock)), run.trace.clock)


def width_of(observation: Observation, what: str, every: object) -> Fraction | None:
    """The interval that --every gives, or that bins have without it."""
    if every is None:
        longest = max(run.window.duration for run in observation.runs)
        return round_width(longest, observation.trace.clock) if what == "bins" else None
    if what in ("jobs", "concurrency"):
        raise TraceqError(f"--every does not apply to --what {what}. Leave it out.")
    width = observation.trace.clock.length(every, "--every")
    if width <= 0:
        raise TraceqError(f"--every {quoted(every)} is not above zero. Give a time such as 1min.")
    return width


def step_of(observation: Observation, width: Fraction) -> Fraction:
    """That interval in ticks, which a third of a unit is no whole number of."""
    step = (width * observation.trace.clock.per_unit).limit_denominator(10**6)
    ticks = sum(run.window.duration for run in observation.runs)
    if step < 1 or ticks // step > MOST_ROWS:
        raise TraceqError(
            f"--every would make more than {formatting.count(MOST_ROWS, 'row')}. "
            "Give a longer interval, or a shorter window."
        )
    return step


def _multiples(window: Window, step: Fraction) -> Ticks:
    """Every `step` from the window's start, each rounded down by itself so that none drifts."""
    whole, rest = divmod(min(step, Fraction(window.duration + 1)), 1)
    counts = np.arange(window.duration // step + 1)
    return window.start + counts * whole + counts * rest.numerator // rest.denominator


def bin_edges(window: Window, step: Fraction, clock: Clock) -> Ticks:
    if step.denominator == 1:
        return round_edges(window, step.numerator, clock)
    return np.union1d(_multiples(window, step), [window.end])


def _steps(run: Run, step: Fraction | None, busy: bool) -> pd.DataFrame:
    """The counts of jobs, or whether any is present. Unless sampled, a row for each change."""
    places = {"population": run.system}
    if not busy and run.queue and run.servers:
        places |= {"queue": run.queue, "in_service": run.servers}
    if step is None:
        ticks = merged(*(stays.count.steps(run.window).times for stays in places.values()))
    else:
        ticks = _multiples(run.window, step)
    levels = {name: stays.count.at(ticks) for name, stays in places.items()}
    if busy:
        levels = {"busy": np.minimum(levels["population"], 1)}
    elif run.trace.labels_of("size"):
        for name, (times, sizes) in weighted_steps(run).items():
            levels[f"size_{name}"] = sizes[times.searchsorted(ticks, "right") - 1]
    table = pd.DataFrame({"time": run.trace.clock.column(ticks), **levels})
    if step is not None:
        return table
    changes = np.any([np.diff(values, prepend=-1) != 0 for values in levels.values()], axis=0)
    changes[-1] = True
    return table[changes]


def _work(run: Run, step: Fraction | None) -> pd.DataFrame:
    if (work := Work.of(run)) is None:
        raise TraceqError(
            "U(t) needs service times, and the log does not show which part of a delay is waiting.",
            "Name a column with --start, or the system with --servers and --discipline.",
            place=run.trace.reading.name,
        )
    ticks, values = work.corners(run.window)
    if step is not None:
        at = _multiples(run.window, step)
        before = ticks.searchsorted(at, "right") - 1
        after = np.minimum(before + 1, len(ticks) - 1)
        share = (at - ticks[before]) / np.maximum(ticks[after] - ticks[before], 1)
        ticks, values = at, values[before] + (values[after] - values[before]) * share
    clock = run.trace.clock
    return pd.DataFrame({"time": clock.column(ticks), "work": values / clock.per_unit})


def _jobs(run: Run) -> pd.DataFrame:
    trace, window = run.trace, run.window
    present = run.take((trace.arrival <= window.end) & (trace.departure >= window.start))
    table = replace(present.trace, start=present.start).table()
    service = present.times("service")
    if present.start is None and service is not None:
        table = table.rename(columns={"service": "service (input)"})
        table.insert(2, "service", service / trace.clock.per_unit)
    return table


def bins_table(bins: Bins, clock: Clock) -> pd.DataFrame:
    edges = bins.population.edges
    length = np.diff(edges) / clock.per_unit
    stayed = bins.stayed / clock.per_unit
    return pd.DataFrame(
        {
            "from": clock.column(edges[:-1]),
            "to": clock.column(edges[1:]),
            "arrivals": bins.arrivals,
            "departures": bins.departures,
            "throughput": bins.departures / length,
            "population": bins.population.mean,
            "peak": bins.peak,
            "busy_fraction": bins.population.busy,
            "delay": stayed / np.where(bins.departures, bins.departures, np.nan),
            "throughput_x_delay": stayed / length,
        }
    )


def _profile(observation: Observation, width: Fraction | None) -> pd.DataFrame:
    if observation.trace.clock.kind == "number":
        raise TraceqError(
            f"{observation.trace.reading.name}: a profile needs dates or times of day, and these "
            "times are bare numbers. Use --what bins."
        )
    slot = Fraction(3600) if width is None else width
    if slot % 60 or DAY % slot:
        raise TraceqError("--every must cut a day into whole minutes, such as 15min or 2h.")
    return weekly_profile(observation.runs, int(slot))
