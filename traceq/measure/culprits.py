"""The kinds of job that made an incident: they came more often, or took longer of themselves."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from traceq.core.arrays import Floats, Integers, Mask
from traceq.core.trace import NEVER, OTHER, Window
from traceq.measure.run import Run
from traceq.measure.sweep import between

#: The wait that all jobs share is read from groups of so many neighbours, at this quantile.
_NEIGHBOURS = 8
_SHARED_QUANTILE = 0.25
#: A culprit brings at least this share of the extra time, and so many standard errors of it.
_LEAST_SHARE = 0.25
_BEYOND_CHANCE = 3
#: Its time also grows by this factor more than that of the kinds that grew least.
_STANDS_OUT = 1.5
#: In a stall, it has this share of at least so many longest jobs. See benchmarks/culprits.py.
_SHARE_HOLDING = 0.9
_FEWEST_HOLDING = 4


def culprits_of(
    run: Run, incidents: Sequence[Window], stalls: Sequence[bool]
) -> list[tuple[str, ...] | None]:
    """For each incident of a run, its kinds with the largest first. None where there are no kinds.

    Every job is late in an incident, so the wait that neighbours share is first taken off. What is
    left of a kind's time is then set against what it usually brings in so long.
    """
    trace = run.trace
    if trace.kinds is None or len(trace.kinds.values) < 2 or not incidents:
        return [None] * len(incidents)
    codes, names = trace.kinds.codes, trace.kinds.values
    delays = np.where(trace.departure < NEVER, trace.departure - trace.arrival, 0).astype(float)
    calm = np.zeros(len(trace), bool)
    calm[run.arriving] = True
    for window in incidents:
        calm[between(trace.arrival, window)] = False
    calm_ticks = _time_in_use(run) - sum(window.duration for window in incidents)
    if calm_ticks <= 0 or not calm.any():
        return [()] * len(incidents)
    jobs, time, squares = (_by_kind(codes, delays**power, calm, len(names)) for power in range(3))
    usual_delay = time / np.maximum(jobs, 1)
    found: list[tuple[str, ...] | None] = []
    for window, stall in zip(incidents, stalls, strict=True):
        rows = between(trace.arrival, window)
        own = delays[rows] - _shared_wait(delays[rows] - usual_delay[codes[rows]])
        brought = _by_kind(codes[rows], own, slice(None), len(names))
        share = window.duration / calm_ticks
        # A sum of a Poisson number of delays has the sum of their squares for its variance.
        standing_out = _standing_out(brought, time * share, np.sqrt(squares * share))
        if stall:
            standing_out = [code for code in standing_out if _hold_up(code, codes[rows], own)]
        found.append(tuple(names[code] for code in standing_out if names[code] != OTHER))
    return found


def _hold_up(kind: int, codes: Integers, own: Floats) -> bool:
    """Whether a kind's jobs held all servers in a stall, and were not just caught in a freeze."""
    longest = codes[own >= own.max() / 4]
    return len(longest) >= _FEWEST_HOLDING and bool(np.mean(longest == kind) >= _SHARE_HOLDING)


def _time_in_use(run: Run) -> float:
    """The run's ticks, less the pauses in its arrivals that are far longer than nearly all."""
    gaps = np.diff(run.trace.arrival[run.arriving])
    longest = max(10 * np.quantile(gaps, 0.99), run.trace.clock.step)
    return float(np.minimum(gaps, longest).sum())


def _by_kind(codes: Integers, values: Floats, rows: Mask | slice, size: int) -> Floats:
    return np.bincount(codes[rows], values[rows], size).astype(np.float64)


def _shared_wait(extra: Floats) -> Floats:
    """For each job, the extra delay that most of its neighbours had too."""
    padded = np.pad(extra, (0, -len(extra) % _NEIGHBOURS), mode="symmetric")
    shared = np.quantile(padded.reshape(-1, _NEIGHBOURS), _SHARED_QUANTILE, axis=1)
    return shared.clip(0).repeat(_NEIGHBOURS)[: len(extra)]


def _standing_out(brought: Floats, expected: Floats, error: Floats) -> list[int]:
    """The kinds that brought much more time than expected, where the others did not."""
    extra = brought - expected
    suspect = (extra >= _LEAST_SHARE * extra.clip(0).sum()) & (extra > _BEYOND_CHANCE * error)
    found = []
    for code in sorted(np.flatnonzero(suspect).tolist(), key=lambda code: -extra[code]):
        rest = ~suspect if expected[~suspect].any() else np.arange(len(extra)) != code
        if not expected[rest].any():
            return []
        growth_of_rest = max(brought[rest].sum() / expected[rest].sum(), 1)
        if brought[code] > _STANDS_OUT * growth_of_rest * expected[code]:
            found.append(code)
    return found
