"""The event loop against hand calculations, the array kernels and formulas."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import traceq
from traceq.core.discipline import Discipline
from traceq.replay import run
from traceq.replay.change import Change, changed
from traceq.replay.demand import demand_of
from traceq.replay.run import replay
from traceq.replay.system import Shifts, Station, System, Users
from traceq.replay.workload import NO_STATION, Workload

SHIFTS = Shifts(np.array([0.0, 60, 140]), np.array([2, 4, 1]), np.ones(3, bool))


def workload(arrival, service, **columns):
    columns = {name: np.array(values) for name, values in columns.items()}
    return Workload.of(np.array(arrival, float), np.array(service, float), **columns)


def random_workload(jobs=400, **extra):
    """Whole numbers, so that many events tie."""
    rng = np.random.default_rng(0)
    columns = {name: rng.integers(*limits, jobs) for name, limits in extra.items()}
    return workload(np.sort(rng.integers(0, jobs // 2, jobs)), rng.integers(1, 3, jobs), **columns)


@pytest.mark.parametrize(
    ("stations", "columns"),
    [
        ([Station(3)], {}),
        ([Station(3, speed=2, setup=0.5, wrap_up=0.25)], {}),
        ([Station(3, Discipline.LCFS)], {}),
        ([Station(3, Discipline.SHORTEST_FIRST)], {}),
        ([Station(3, Discipline.PRIORITY)], {"rank": (0, 3)}),
        ([Station(3, Discipline.SHARED)], {}),
        ([Station(2, room=4)], {}),
        ([Station(2)], {"patience": (0, 4)}),
        ([Station(SHIFTS)], {"patience": (0, 9)}),
        ([Station(2), Station(1, speed=2), Station(None)], {"station": (NO_STATION, 3)}),
    ],
)
def test_the_event_loop_gives_what_the_kernels_give(monkeypatch, stations, columns):
    system, work = System(tuple(stations)), random_workload(**columns)
    assert not run.needs_events(system, work)
    by_kernels = replay(system, work)
    monkeypatch.setattr(run, "needs_events", lambda *_: True)
    by_events = replay(system, work)
    assert np.nansum(by_kernels.wait) > 0
    assert by_events.wait == approx(by_kernels.wait, abs=1e-9, nan_ok=True)
    assert by_events.delay == approx(by_kernels.delay, abs=1e-9, nan_ok=True)
    assert (by_events.abandoned == by_kernels.abandoned).all()


def test_priority_patience_shifts_and_latency_together_by_hand():
    # One server until 10, then two. All reach the queue 1 after they arrive. The first holds the
    # server from 1 to 13. The second gives up at 2 + 5. At 10 the urgent fourth starts before the
    # third, which starts at 12.
    shifts = Shifts(np.array([0.0, 10]), np.array([1, 2]), np.ones(2, bool))
    work = workload(
        [0, 1, 2, 3], [12, 1, 1, 2], rank=[1, 0, 1, 0], patience=[99, 5, 99, 99], before=[1.0] * 4
    )
    found = replay(System((Station(shifts, Discipline.PRIORITY),)), work)
    assert list(found.wait) == [0, 5, 9, 6]
    assert list(found.delay) == [13, 6, 11, 9]
    assert list(found.abandoned) == [False, True, False, False]


def test_a_balancer_that_looks_at_the_queues_avoids_the_busy_backend():
    work = workload([0, 1, 3, 5], [10, 1, 1, 1], station=[0, 0, 0, 0])
    system = System((Station(1), Station(1)))
    assert list(replay(system, work).wait) == [0, 9, 8, 7]
    assert not replay(replace(system, routing="least-busy"), work).wait.any()


def test_users_match_the_formula_for_a_finite_source():
    rng = np.random.default_rng(0)
    service, pauses = rng.exponential(size=(2, 20_000))
    work = workload(np.zeros(20_000), service / service.mean())
    found = replay(System((Station(2),), users=Users(9, 5 * pauses / pauses.mean())), work)
    exact = traceq.model("M/M/2/9/9", arrival_rate=0.2, service_mean=1)
    assert found.of_counted().delay.mean() == approx(exact.delay, rel=0.03)
    assert found.throughput == approx(9 / (exact.delay + 5), rel=0.02)


def test_users_pass_stages_and_the_slowest_sets_their_throughput():
    # A case is a row with two visits in turn, of 1 and 2.
    paths = {"parent": [-1, 0, 0], "follows": [-1, -1, 1], "station": [NO_STATION, 0, 1]}
    system = System((Station(1), Station(1)), users=Users(5, np.ones(1)))
    found = replay(system, workload([0, 0, 0], [0, 1, 2], **paths), loop_jobs=500)
    assert found.throughput == approx(1 / 2, rel=0.01)
    assert found.of_counted().delay.mean() == approx(5 * 2 - 1)


def test_backends_of_unequal_size_get_jobs_in_proportion():
    work = random_workload(4000, station=(0, 2))
    system, routed = changed(System((Station(2), Station(2)), "in-turn"), work, Change(servers=7))
    assert [station.servers for station in system.stations] == [1, 2, 2, 2]
    assert np.bincount(routed.station) / 4000 == approx(np.array([1, 2, 2, 2]) / 7, abs=0.001)
    assert demand_of(system, routed).per_server == approx(work.service.mean() / 7)
