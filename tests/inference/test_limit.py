"""A number of servers is given where a limit is seen, and nowhere else."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import evidence
from benchmarks.trials import simulated, trace_of
from tests.helpers import jobs
from traceq import TraceqError, analyze, whatif
from traceq.core.trace import NEVER
from traceq.inference.limit import Limit, limit_of
from traceq.theory.kernels import fcfs_starts


def limit(*rows, **options):
    return limit_of(*np.array(rows).T, **options)


def flat(result):
    return " ".join(str(result).split())


def test_starts_that_follow_departures_show_the_limit():
    assert limit((0, 0, 4), (1, 1, 3), (2, 3, 8), (2, 4, 6)) == Limit(2, 2, None)


def test_overlap_alone_is_only_a_lower_bound():
    assert limit((0, 0, 4), (1, 1, 3), (2, 2, 8)) == Limit(None, 3, "no-limit-seen")


def test_waiting_beside_a_free_server_is_no_queue_for_it():
    assert limit((0, 0, 4), (1, 1, 3), (5, 9, 12)) == Limit(None, 2, "waits-unexplained")


def test_jobs_that_never_started_are_left_out_and_open_ones_hold_a_server():
    assert limit((0, 0, NEVER), (0, 0, 3), (1, NEVER, 2), (1, 3, 5)) == Limit(2, 2, None)


@pytest.mark.parametrize("kind", evidence.POOLS)
def test_random_pools_are_counted(kind):
    found = [evidence.counted(kind, seed) for seed in range(20)]
    assert sum(given == truth for given, truth in found) >= 19


@pytest.mark.parametrize(
    ("kind", "starts"),
    [(kind, True) for kind in evidence.OTHERS] + [(kind, False) for kind in evidence.UNLOGGED],
)
def test_random_systems_without_a_pool_get_no_count(kind, starts):
    assert sum(evidence.counted(kind, seed, starts)[0] is not None for seed in range(20)) <= 1


def test_a_column_of_servers_is_evidence_where_nobody_waits():
    random = np.random.default_rng(0)
    arrival, service = np.cumsum(random.exponential(2, 400)), random.exponential(1, 400)
    free, names = np.zeros(9), []
    for came, needs in zip(arrival, service, strict=True):
        names.append(random.choice(np.flatnonzero(free <= came)))
        free[names[-1]] = came + needs
    table = pd.DataFrame({"arrival": arrival, "start": arrival, "departure": arrival + service})
    assert analyze(table).system.servers is None
    assert analyze(table.assign(desk=names), server="desk").system.servers == 9


def test_short_runs_pool_their_evidence():
    runs = [simulated(run, servers=3, jobs=25).assign(run=run) for run in range(10)]
    assert analyze(pd.concat(runs), run="run").system.servers == 3


def test_a_count_that_the_log_shows_can_also_be_given():
    table = simulated(0, jobs=1000)
    table.loc[::100, "departure"] += 0.5
    assert analyze(table).system.servers == analyze(table, servers=1).system.servers == 1
    with pytest.raises(TraceqError, match="contradicts"):
        analyze(simulated(0, servers=3, jobs=1000), servers=2)


def test_no_limit_means_no_model_and_no_prediction_until_the_servers_are_given():
    table = simulated(0, order="no-queue", servers=5, jobs=1000)
    result = analyze(table)
    assert (result.fit.verdict, result.fit.reason) == ("no-model", "no-limit-seen")
    assert (result.utilization, result.models) == (None, {})
    assert "--servers" in result.fit.next_step
    unknown = whatif(table, load=4)
    assert (unknown.verdict, unknown.replay) == ("cannot-tell", None)
    assert "cannot tell what 4 times the load would do" in flat(unknown)
    assert "cannot tell" in unknown.to_html()
    arrival, service = table["arrival"].to_numpy() / 4, table["departure"] - table["start"]
    waits = fcfs_starts(arrival, service.to_numpy(), 20) - arrival
    known = whatif(table, load=4, servers=20)
    assert (known.verdict, known.replay.wait) == ("predicted", pytest.approx(waits.mean()))
    assert known.range.delay[0] < known.replay.delay < known.range.delay[1]
    beyond = whatif(table, load=6, servers=20)
    assert (beyond.verdict, beyond.range) == ("overloaded", None)
    assert beyond.capacity.throughput == pytest.approx(20 / service.mean())


@pytest.mark.parametrize("servers", [None, 40])
def test_more_servers_are_no_cure_for_a_hold(servers):
    table = simulated(0, order="no-queue", servers=5, jobs=500)
    table[["start", "departure"]] += 3
    assert analyze(table, servers=servers).fit.reason == "waits-unexplained"
    assert whatif(table, servers=servers, use_servers=60).verdict == "cannot-tell"


def test_one_client_that_waits_for_each_answer_says_nothing_of_more_load():
    ends = np.cumsum(np.random.default_rng(0).exponential(1, 201))
    table = jobs(*zip(ends[:-1], ends[1:] - np.diff(ends) / 10, strict=True))
    assert "never overlap" in flat(analyze(table))
    assert whatif(table, load=1.05).verdict == "cannot-tell"


def test_service_is_not_invented_for_a_system_that_is_not_seen():
    result = analyze(trace_of(simulated(0, servers=4, order="lcfs"), starts=False))
    assert (result.system.servers, result.service, result.work) == (None, None, None)
    with pytest.raises(TraceqError, match="--start"):
        result.series("work")


def test_a_small_study_gets_the_prediction_and_can_still_refute_it():
    fit = analyze(simulated(0, 0.6, jobs=60)).fit
    assert (fit.model, fit.verdict) == ("M/G/1", "fits")
    assert fit.range[1] > 2 * fit.range[0]
    booked = analyze(simulated(0, 0.75, "uniform", "deterministic", jobs=60))
    assert booked.fit.verdict == "does-not-fit"


def test_a_workload_is_replayed_under_the_discipline_asked_for():
    table = pd.DataFrame({"arrival": [0, 1, 6], "service": [4, 1, 1]})
    assert analyze(table, discipline="shared").delay.mean == pytest.approx((5 + 2 + 1) / 3)
    assert analyze(table, discipline="no-queue").delay.mean == 2


def test_a_preemptive_schedule_has_one_server_and_its_unfinished_work():
    # The first job runs from 0 to 1 and from 3 to 6. U(t) falls from 4 to 3, then from 5 to 0.
    table = pd.DataFrame({"arrival": [0, 1], "service": [4, 2], "departure": [6, 3]})
    result = analyze(table, window=(0, 6))
    assert (result.system.servers, result.wait.mean) == (1, 1)
    assert result.work.mean == pytest.approx((3.5 + 12.5) / 6)


def test_given_servers_that_were_never_all_busy_are_no_test_of_a_model():
    table = simulated(0, order="no-queue", servers=5, jobs=500)
    for starts in (True, False):
        result = analyze(trace_of(table, starts), servers=40)
        assert (result.fit.verdict, result.system.servers) == ("no-model", 40)


def test_a_replay_that_cannot_reproduce_the_trace_predicts_nothing():
    table = simulated(0, 0.3, jobs=500)
    table[["start", "departure"]] += 5
    assert whatif(table, load=1.2).verdict == "cannot-tell"
