import numpy as np
import pytest

from traceq.core.trace import Trace, Window
from traceq.measure.run import Run
from traceq.measure.totals import levels_of
from traceq.theory.kernels import fcfs_starts


@pytest.mark.parametrize("servers", [1, 3, 500])
@pytest.mark.parametrize("hint", [None, 1, 3, 500])
@pytest.mark.parametrize("pause", [0, 2])
def test_the_parts_levels_are_those_of_a_count_at_every_tick(servers, hint, pause):
    random = np.random.default_rng(servers)
    arrival, service = np.cumsum(random.integers(0, 8, 200)), random.integers(0, 9, 200)
    start = fcfs_starts(arrival, service + pause, servers) + pause
    run = Run("", Trace(arrival, start + service), Window(50, 600), start)
    levels, ticks = levels_of(run, run.window, hint), np.arange(50, 600)[:, None]
    for place, (begin, end) in {
        "queue": (arrival, start),
        "servers": (start, start + service),
    }.items():
        counted = ((begin <= ticks) & (ticks < end)).sum(axis=1)
        assert levels[place].tolist() == np.bincount(counted).tolist()
