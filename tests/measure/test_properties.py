"""What must hold for any trace and any window."""

from fractions import Fraction
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import staircase
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.helpers import jobs
from tests.measure import reference
from traceq import analyze
from traceq.core import threads

# Tenths over a short range: ties, touching jobs and jobs of no length are common.
times = st.integers(0, 60).map(lambda tenths: Fraction(tenths, 10))
lengths = st.integers(0, 25).map(lambda tenths: Fraction(tenths, 10))
closed_job = st.tuples(times, lengths).map(lambda job: (job[0], sum(job)))
started_job = st.tuples(times, lengths, lengths).map(lambda j: (j[0], j[0] + j[1], sum(j)))
closed_jobs = st.lists(closed_job, min_size=1, max_size=14)
started_jobs = st.lists(started_job, min_size=1, max_size=14)
any_jobs = st.tuples(closed_jobs, st.lists(st.tuples(times, st.none()), max_size=2)).map(
    lambda pair: pair[0] + pair[1]
)
# Hundredths, so that a window's edge can fall between the trace's ticks.
windows = st.tuples(st.integers(-10, 140), st.integers(1, 160)).map(
    lambda pair: (Fraction(pair[0], 20), Fraction(sum(pair), 20))
)


@pytest.fixture(autouse=True, scope="module", params=[2, threads.BLOCK], ids=["cut up", "whole"])
def block_size(request):
    """Tiny blocks put a seam between almost every two events."""
    with mock.patch.object(threads, "BLOCK", request.param):
        yield


def measured(rows, window, **options):
    return analyze(jobs(*rows), window=[float(edge) for edge in window], **options)


def numbers(result):
    flat = pd.json_normalize(result.to_dict()).iloc[0].to_dict()
    return {key: value for key, value in flat.items() if isinstance(value, int | float)}


@given(any_jobs, windows)
def test_the_edge_terms_close_littles_law(rows, window):
    result = measured(rows, window)
    law, population, duration = result.little, result.population, result.window.duration
    delays = (result.delay.mean or 0) * result.departures
    assert law.population * duration == approx(delays - law.carried_in + law.carried_out, abs=1e-9)
    assert population.at_start + result.arrivals - result.departures == population.at_end


@given(started_jobs, windows)
def test_the_queue_and_the_servers_each_obey_the_law_and_add_up(rows, window):
    result = measured(rows, window)
    for law in (result.little.queue, result.little.servers):
        edges = (law.carried_out - law.carried_in) / result.window.duration
        assert law.population == approx(law.throughput_x_delay + edges, abs=1e-9)
    assert result.queue.mean + result.in_service.mean == approx(result.population.mean)


@given(any_jobs, windows)
def test_the_population_agrees_with_the_slow_reference(rows, window):
    start, end = window
    result = measured(rows, window)
    time_at = reference.time_at(rows, start, end)
    peak = max(*time_at, reference.present(rows, end))
    assert result.population.peak == peak
    shares = [float(time_at[level] / (end - start)) for level in range(peak + 1)]
    assert result.population.distribution == approx(shares)
    busy = [reference.present(rows, left) > 0 for left, _ in reference.pieces(rows, start, end)]
    assert result.busy_periods.count == np.count_nonzero(np.diff([0, *busy]) == 1)


@given(any_jobs, windows)
def test_delay_quantiles_agree_with_numpy(rows, window):
    delays = [float(d - a) for a, d in rows if d is not None and window[0] <= d <= window[1]]
    delay = measured(rows, window).delay
    found = [delay.p50, delay.p90, delay.p95, delay.p99, delay.max]
    assert delay.count == len(delays)
    assert found == (
        approx(np.quantile(delays, [0.5, 0.9, 0.95, 0.99, 1])) if delays else [None] * 5
    )


@given(started_jobs, windows)
def test_work_from_measured_starts_agrees_with_the_slow_reference(rows, window):
    work = measured(rows, window).work
    expected = reference.mean_and_peak(reference.work_started, rows, *window)
    assert (work.mean, work.peak) == approx(tuple(map(float, expected)), abs=1e-9)


@given(st.lists(st.tuples(times, lengths), min_size=1, max_size=14), windows)
def test_work_of_one_fcfs_server_agrees_with_the_slow_reference(workload, window):
    rows, free = [], 0
    for arrival, service in sorted(workload):
        start = max(arrival, free)
        free = start + service
        rows.append((arrival, start, free))
    work = measured(rows, window).work
    expected = reference.mean_and_peak(reference.work_started, rows, *window)
    assert (work.mean, work.peak) == approx(tuple(map(float, expected)), abs=1e-9)


@given(closed_jobs, windows)
def test_work_under_sharing_agrees_with_the_slow_reference(rows, window):
    work = measured(rows, window, discipline="shared").work
    expected = reference.mean_and_peak(reference.work_shared, rows, *window)
    assert (work.mean, work.peak) == approx(tuple(map(float, expected)), abs=1e-9)


@given(closed_jobs)
def test_service_inferred_for_one_server_adds_up_to_the_busy_time(rows):
    result = measured(rows, (0, 10))
    assert result.service.mean * len(rows) == approx(result.busy_fraction * 10)


@given(closed_jobs, windows)
def test_the_mean_population_agrees_with_staircase(rows, window):
    table = jobs(*rows)
    steps = staircase.Stairs(start=table["arrival"], end=table["departure"])
    start, end = map(float, window)
    assert measured(rows, window).population.mean == approx(steps.agg("mean", (start, end)))


@given(started_jobs, windows, st.integers(1, 30))
def test_bins_add_up_to_the_whole_and_keep_the_peak(rows, window, tenths):
    result = measured(rows, window)
    bins = result.series("bins", every=tenths / 10)
    area = (bins["population"] * (bins["to"] - bins["from"])).sum()
    assert area == approx(result.population.mean * result.window.duration)
    assert bins["peak"].max() == result.population.peak
    assert (bins["arrivals"].sum(), bins["departures"].sum()) == (
        result.arrivals,
        result.departures,
    )


@given(started_jobs, windows)
def test_the_work_series_is_u_of_t(rows, window):
    table = measured(rows, window).series("work", every=0.05)
    instants = [window[0] + Fraction(step, 20) for step in range(len(table))]
    expected = [float(reference.work_started(rows, t)) for t in instants]
    assert table["work"].tolist() == approx(expected, abs=1e-9)


@given(st.one_of(any_jobs, started_jobs), windows, st.randoms())
def test_row_order_changes_nothing(rows, window, random):
    shuffled = random.sample(rows, len(rows))
    assert measured(shuffled, window).to_dict() == measured(rows, window).to_dict()


@given(closed_jobs, windows, st.integers(1, 10**6))
def test_a_shift_in_time_moves_only_the_window(rows, window, shift):
    before = numbers(measured(rows, window))
    after = measured([(a + shift, d + shift) for a, d in rows], [t + shift for t in window])
    moved = {edge: before[edge] + shift for edge in ("window.from", "window.to")}
    assert numbers(after) == approx(before | moved, abs=1e-9)


@given(closed_jobs, windows)
def test_a_change_of_unit_scales_times_and_leaves_counts(rows, window):
    minutes = measured(rows, window, unit="min")
    seconds = measured([(60 * a, 60 * d) for a, d in rows], [60 * t for t in window], unit="s")
    assert seconds.population.distribution == approx(minutes.population.distribution)
    assert seconds.throughput * 60 == approx(minutes.throughput)
    assert (seconds.delay.mean or 0) == approx(60 * (minutes.delay.mean or 0))
    assert seconds.work.mean == approx(60 * minutes.work.mean, abs=1e-9)
