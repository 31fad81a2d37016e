"""Worked examples. Each expected value is a hand calculation."""

import json

import pandas as pd
import pytest
from pytest import approx

import traceq
from tests.helpers import SAMPLES, SIX_JOBS, jobs
from traceq import TraceqError, analyze


def codes(result):
    return [warning.code for warning in result.warnings]


def test_the_six_job_exercise():
    result = analyze(SIX_JOBS, window=(0, 15))
    assert result.throughput == 0.4
    assert result.delay.mean == approx(10 / 3)
    assert result.population.mean == approx(4 / 3)
    assert result.population.distribution == approx([3 / 15, 5.5 / 15, 5 / 15, 1.5 / 15])
    assert result.little.verdict == "exact"
    assert (result.busy_periods.count, result.busy_periods.max) == (2, 8)


def test_jobs_that_cross_the_window_are_carried():
    law = analyze(SIX_JOBS, window=(2, 9)).little
    assert law.carried_in == (2 - 0.5) + (2 - 1.5)
    assert law.carried_out == (9 - 6) + (9 - 7) + (9 - 8.5)
    assert law.relative_gap == approx((9 - 5.5) / 9)
    assert law.verdict == "edge-dominated"
    assert analyze(SIX_JOBS, window=(2, 9), tolerance="40%").little.verdict == "consistent"


def test_touching_jobs_do_not_overlap():
    assert analyze(jobs((0, 1), (1, 2))).population.peak == 1


def test_a_job_of_no_length_is_a_job_but_never_present():
    result = analyze(jobs((0, 2), (1, 1)))
    assert (result.departures, result.population.peak, result.delay.mean) == (2, 1, 1)


def test_open_jobs_count_in_the_population_and_not_in_the_delay():
    result = analyze(jobs((0, 2), (1, None), (3, 7), (8, None)), window=(0, 10))
    assert (result.population.mean, result.delay.mean) == (1.7, 3)
    assert result.population.open_share == approx(11 / 17)
    assert result.work.lower_bound
    assert "open-jobs" in codes(result)


def test_a_window_with_no_departure_has_no_delay():
    result = analyze(SIX_JOBS, window=(6.5, 9))
    assert (result.delay.mean, result.utilization, result.models) == (None, None, {})
    assert "cannot be checked" in str(result)


@pytest.mark.parametrize("warmup", [3, "20%", "0.05min"])
def test_warmup_moves_the_windows_start(warmup):
    assert analyze(SIX_JOBS, window=(0, 15), unit="s", warmup=warmup).window.from_ == 3


def test_an_edge_between_ticks_is_exact():
    result = analyze(jobs((0, 1), (2, 3)), window=(0.125, 2.75))
    assert result.population.mean == approx((0.875 + 0.75) / 2.625)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": (9, 2)}, "no time to measure"),
        ({"warmup": 100}, "no time to measure"),
        ({"warmup": "5min"}, "--unit"),
        ({"window": (0, 1e30)}, "too far"),
        ({"tolerance": 5}, "5%"),
        ({"discipline": "lottery"}, "non-preemptive"),
        ({"servers": 0}, "--servers"),
        ({"by": "colour"}, "colour"),
    ],
)
def test_bad_options_say_what_to_do(options, message):
    with pytest.raises(TraceqError, match=message):
        analyze(SIX_JOBS, **options)


def test_a_window_outside_the_trace_is_pointed_out():
    assert "empty-window" in codes(analyze(SIX_JOBS, window=(100, 200)))


def test_pollaczek_khinchine_from_measured_moments():
    # Services 3, 2, 1, 4, 1, 2 in 20 units: λ = 0.3, ρ = 0.65, E[S²] = 35/6.
    result = analyze(jobs((0, 3), (1, 5), (4, 6), (9, 13), (10, 14), (18, 20)))
    assert result.models["M/G/1"].wait == approx(0.3 * 35 / 6 / (2 * 0.35))
    assert result.models["M/M/1"].population == approx(0.65 / 0.35)
    assert result.models["M/D/1"].queue == approx(0.65**2 / (2 * 0.35))


def test_a_server_that_is_never_idle_is_unstable():
    model = analyze(jobs((0, 0.1), (0.1, 0.3), (0.2, 0.7))).models["M/G/1"]
    assert (model.stable, model.wait) == (False, None)


def test_several_servers_get_no_one_server_prediction():
    result = analyze(jobs((0, 0, 4), (1, 1, 3), (2, 3, 8), (2, 4, 6), (9, 9, 10)))
    assert result.system.servers == 2
    assert not {"M/G/1", "M/M/1", "M/D/1"} & result.models.keys()


def test_runs_pool_on_their_own_windows():
    table = jobs((0, 2), (1, 4), (0, 1), (5, 6)).assign(replication=[1, 1, 2, 2])
    result = analyze(table, run="replication")
    assert (result.window.duration, result.population.peak) == (4 + 6, 2)
    assert result.population.mean == approx((5 + 2) / 10)
    assert analyze(table, run="replication", window=(0, 10)).throughput == approx(4 / 20)


def test_one_instant_trims_runs_that_follow_each_other():
    table = jobs((0, 4), (100, 104), (200, 204)).assign(day=[1, 2, 3])
    result = analyze(table, run="day", from_=101)
    assert (result.window.runs, result.window.duration) == (2, 3 + 4)


def test_a_time_of_day_opens_each_days_window():
    stamps = [f"2026-03-{day} 09:{minute}:00" for day in (16, 17) for minute in (10, 40)]
    table = pd.DataFrame({"arrival": stamps[::2], "departure": stamps[1::2], "day": ["a", "b"]})
    assert analyze(table, run="day", window=("09:00", "10:00")).population.mean == 0.5


def test_long_empty_stretches_suggest_runs():
    table = jobs((0, 1), (1, 2), (2, 3), (1000, 1001), (1001, 1002)).assign(day=[1, 1, 1, 2, 2])
    assert "empty-stretches" in codes(analyze(table))
    assert "empty-stretches" not in codes(analyze(table, run="day"))


def test_the_json_is_strict_and_versioned():
    text = json.dumps(analyze(SIX_JOBS, window=(100, 200)).to_dict(), allow_nan=False)
    assert json.loads(text)["schema"] == 1


def test_a_trace_can_be_read_once_and_analysed_again():
    trace = traceq.read(SIX_JOBS)
    assert analyze(trace, window=(0, 15)).throughput == 0.4
    assert list(analyze(trace, by="Job").groups)[:2] == ["4", "3"]


def test_every_public_name_is_a_function_or_a_class():
    assert all(callable(getattr(traceq, name)) for name in traceq.__all__)


@pytest.mark.parametrize(("name", "wait"), [("mm1.csv", 4), ("mg1.csv", 3.5)])
def test_the_simulated_samples_are_near_their_theory(name, wait):
    assert analyze(SAMPLES / name).models["M/G/1"].wait == approx(wait, rel=0.25)
