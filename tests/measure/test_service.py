"""Service times, measured and inferred, and the clocks that they depend on."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.helpers import SIX_JOBS, jobs
from traceq import TraceqError, analyze

EPOCH = 1_790_000_000


def test_jobs_in_order_are_one_fcfs_server():
    result = analyze(jobs((0, 3), (1, 5), (4, 6), (9, 13)))
    assert (result.system.discipline, result.system.servers) == ("fcfs", 1)
    assert result.series("jobs")["service"].tolist() == [3, 2, 1, 4]


def test_last_come_first_served_is_non_preemptive():
    result = analyze(jobs((0, 3), (1, 6), (2, 4)))
    assert result.system.discipline == "non-preemptive"
    assert result.series("jobs")["start"].tolist() == [0, 4, 3]


def test_a_job_that_interrupts_another_means_sharing():
    result = analyze(jobs((0, 4), (1, 3)))
    assert (result.system.discipline, result.system.assumed, result.wait) == ("shared", True, None)
    assert result.series("jobs")["service"].tolist() == [1 + 2 / 2 + 1, 2 / 2]


@pytest.mark.parametrize("discipline", ["fcfs", "non-preemptive"])
def test_a_contradicted_discipline_names_the_job(discipline):
    with pytest.raises(TraceqError, match=r"job 2 \(arrives 1.5, departs 3"):
        analyze(SIX_JOBS, servers=1, discipline=discipline)


def test_too_few_stated_servers_name_the_job_that_needs_another():
    with pytest.raises(TraceqError, match=r"job 2 .* another job was in service"):
        analyze(jobs((0, 0, 4), (1, 1, 3)), servers=1)


def test_spare_stated_servers_lower_the_utilization():
    assert analyze(jobs((0, 0, 4), (1, 1, 3)), servers=3).utilization == approx(6 / 4 / 3)


def test_measured_starts_show_the_order_of_service():
    rows = jobs((0, 0, 3), (1, 4, 6), (2, 3, 4))
    assert analyze(rows).system.discipline == "non-preemptive"
    with pytest.raises(TraceqError, match=r"job 3 .* started before"):
        analyze(rows, discipline="fcfs")


def test_a_start_outside_the_stay_voids_only_that_jobs_wait_and_service():
    result = analyze(jobs((0, 1, 3), (4, 9, 6), (7, 7, 8)))
    assert (result.delay.count, result.wait.count, result.service.mean) == (3, 2, 1.5)


def test_a_job_that_leaves_unserved_queues_until_then():
    result = analyze(jobs((0, 0, 4), (1, None, 3)))
    assert (result.queue.mean, result.wait.count, result.work.peak) == (2 / 4, 2, 4)


def busy_server(count, seed=1):
    """Milliseconds of one FCFS server with 20 ms of service at utilization 0.7."""
    random = np.random.default_rng(seed)
    arrival = np.cumsum(random.exponential(20 / 0.7, count)).astype(int)
    free, rows = 0, []
    for came, service in zip(arrival, random.integers(5, 36, count), strict=True):
        start = max(came, free)
        free = start + service
        rows.append((came, start, free))
    return pd.DataFrame(rows, columns=["arrival", "start", "departure"]) + EPOCH * 1000


def test_an_overlap_that_rounding_explains_is_not_a_second_server():
    table = busy_server(1000)
    table.loc[::50, "departure"] += 1
    assert analyze(table).system.servers == 1
    table.loc[::3, "departure"] += 15
    assert analyze(table).system.servers_at_least > 1


def test_a_few_jobs_reordered_by_the_clock_are_counted():
    table = busy_server(2000).drop(columns="start")
    queued = np.flatnonzero(table["arrival"].to_numpy()[1:] < table["departure"].to_numpy()[:-1])
    for row in queued[[10, 300, 600]]:
        table.loc[row + 1, "arrival"] = table.loc[row, "arrival"] - 1
    system = analyze(table).system
    assert (system.discipline, system.assumed, system.reordered) == ("fcfs", False, 3)


def stamped_every(step, table):
    delay = table["departure"] - table["arrival"]
    return pd.DataFrame({"arrival": table["arrival"] // step * step, "delay_ms": delay})


def test_stamps_coarser_than_the_service_infer_nothing():
    fine = busy_server(3000)
    result = analyze(stamped_every(1000, fine))
    assert "coarse-clock" in [warning.code for warning in result.warnings]
    assert (result.service, result.work, result.system, result.models) == (None, None, None, {})
    assert "population.peak" in result.unreliable
    assert result.population.mean == approx(analyze(fine).population.mean, rel=0.02)


def test_stamps_at_half_the_service_warn_but_still_answer():
    result = analyze(busy_server(3000) // 10 * 10)
    assert "coarse-clock" in [warning.code for warning in result.warnings]
    assert result.service.mean == approx(0.020, rel=0.05)
    assert result.unreliable == ()
