"""Naming the system from arrivals and departures, where the truth is known."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.trials import simulated, trace_of
from tests.helpers import jobs
from traceq import TraceqError, analysis, analyze
from traceq.inference.infer import observe
from traceq.inference.likelihood import entropy


def named(table, per_unit=10**6, **options):
    system = observe(trace_of(table, starts=False, per_unit=per_unit), **options).system
    return system.discipline, system.servers, system.assumed


def test_the_entropy_of_an_exponential_is_one_more_than_the_log_of_its_mean():
    steps = np.random.default_rng(0).exponential(1000, 5000).astype(np.int64)
    assert entropy(steps) / 5000 == approx(1 + np.log(1000), abs=0.03)


@pytest.mark.parametrize("servers", [2, 7, 64])
@pytest.mark.parametrize("service", ["exponential", "deterministic", "heavy"])
def test_several_servers_are_counted_and_every_start_is_recovered(servers, service):
    table = simulated(3, 0.95, service, servers=servers)
    observation = observe(trace_of(table, starts=False))
    assert (observation.system.servers, observation.system.assumed) == (servers, False)
    assert np.abs(observation.runs[0].start - trace_of(table).start).max() <= 1


def test_servers_that_are_never_all_busy_are_no_queue():
    assert named(simulated(0, 0.3, servers=64)) == ("no-queue", None, False)


def test_a_number_of_servers_that_the_trace_cannot_pin_down_has_a_range():
    result = analyze(trace_of(simulated(1, 0.85, "gamma", servers=64), starts=False))
    fewest, most = result.system.servers_range
    assert fewest <= 64 <= most
    assert f"allows {fewest} to {most} servers" in " ".join(str(result).split())


@pytest.mark.parametrize(
    ("system", "truth"),
    [
        ({"servers": 4}, ("fcfs", 4)),
        ({"order": "lcfs"}, ("non-preemptive", 1)),
        ({"order": "shared"}, ("shared", 1)),
        ({"order": "no-queue", "servers": 10}, ("no-queue", None)),
    ],
)
def test_rounded_stamps_and_open_jobs_do_not_hide_the_system(system, truth):
    table = simulated(2, **system)
    assert named(table, per_unit=20) == (*truth, False)
    table.loc[table["departure"] > table["arrival"].max(), "departure"] = np.nan
    found = observe(table[["arrival", "departure"]]).system
    assert (found.discipline, found.servers) == truth


def test_a_lost_departure_is_not_another_server():
    table = simulated(0, 0.6, servers=3)[["arrival", "departure"]]
    table.loc[[500, 2000], "departure"] = np.nan
    assert observe(table).system.servers == 3


def test_a_few_misstamped_jobs_are_not_more_servers():
    table = simulated(0, 0.9, servers=4)
    late = (table["start"] - table["arrival"]).nlargest(3).index
    table.loc[late, "departure"] = table.loc[late, "arrival"] + 0.001
    assert named(table) == ("fcfs", 4, False)


def test_runs_pool_their_evidence():
    runs = [simulated(run, servers=3, jobs=100).assign(run=run) for run in range(20)]
    table = pd.concat(runs)[["arrival", "departure", "run"]]
    assert observe(table, run="run").system.servers == 3


def test_a_long_trace_is_named_from_a_sample():
    assert named(simulated(0, 0.9, servers=8, jobs=60_000)) == ("fcfs", 8, False)


@pytest.mark.parametrize(
    "system",
    [{"servers": 4, "order": "lcfs"}, {"servers": 5, "order": "no-queue", "service": "correlated"}],
)
def test_a_system_that_is_none_of_the_known_ones_is_only_assumed(system):
    assert named(simulated(0, **system))[2]


def test_stated_servers_give_each_job_the_server_that_frees_first():
    result = analyze(jobs((0, 4), (1, 3), (2, 8), (2.5, 6)), servers=2)
    assert result.series("jobs")["start"].tolist() == [0, 1, 3, 4]
    assert not result.system.assumed


def test_stated_servers_that_are_too_few_name_the_job():
    with pytest.raises(TraceqError, match=r"job 3 \(arrives 2.*overtakes 2 earlier jobs"):
        analyze(jobs((0, 9), (1, 8), (2, 3)), servers=2)
    with pytest.raises(TraceqError, match=r"job 3 .* 2 other jobs were in service"):
        analyze(jobs((0, 9), (1, 8), (2, 3)), servers=2, discipline="no-queue")


def test_a_stated_order_alone_leaves_the_number_of_servers_to_the_trace():
    assert named(simulated(0, servers=6), discipline="fcfs") == ("fcfs", 6, False)
    few = analyze(jobs((0, 9), (1, 8), (2, 3)), discipline="fcfs").system
    assert (few.servers, few.assumed) == (3, True)


def test_one_stated_server_leaves_the_order_to_the_trace():
    assert named(simulated(0, order="lcfs"), servers=1) == ("non-preemptive", 1, False)
    assert named(simulated(0, order="no-queue", servers=5), servers=1) == ("shared", 1, True)


def test_separate_queues_are_found_by_group_whatever_they_look_like_together(monkeypatch):
    monkeypatch.setattr(analysis, "FITTED_GROUPS", 0)
    desks = [simulated(desk, 0.6, jobs=150).assign(desk=desk) for desk in range(14)]
    groups = analyze(pd.concat(desks).drop(columns="start"), by="desk").groups.values()
    assert {(each.system.servers, each.system.discipline) for each in groups} == {(1, "fcfs")}
