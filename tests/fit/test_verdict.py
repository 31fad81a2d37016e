"""The verdict, the gap, the assumptions and the models' curves."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import traceq
from benchmarks.trials import simulated, trace_of
from tests.helpers import SAMPLES, SIX_JOBS, jobs
from traceq import analysis, analyze
from traceq.fit.assessment import assess
from traceq.fit.assumptions import rough_quantile
from traceq.fit.families import nearest_family
from traceq.fit.queue import Queue, delay_law
from traceq.inference.infer import observe
from traceq.measure.summary import mean_interval
from traceq.show.text.analysis import text
from traceq.theory.kernels import fcfs_starts


def analysed(seed=0, **system):
    return analyze(trace_of(simulated(seed, **system)))


def flat(result, verbose=False):
    return " ".join(text(result, verbose).split())


def test_six_jobs_prove_nothing():
    result = analyze(SIX_JOBS, window=(0, 15))
    assert (result.fit.verdict, result.fit.gap, result.assumptions) == ("too-few-jobs", None, None)
    assert result.fit.predicted == approx(2 / (1 - 0.8))


@pytest.mark.parametrize(
    ("system", "model", "compares"),
    [
        ({}, "M/G/1", "wait"),
        ({"servers": 3}, "M/G/c", "wait"),
        ({"order": "shared"}, "M/G/1-PS", "delay"),
    ],
)
def test_each_system_fits_its_own_model_on_one_screen(system, model, compares):
    result = analysed(jobs=2000, **system)
    fit = result.fit
    assert (fit.model, fit.compares, fit.verdict) == (model, compares, "fits")
    assert fit.predicted == getattr(result.models[model], compares)
    assert sum(vars(fit.gap).values()) == approx(fit.measured - fit.predicted, abs=1e-9)
    assert ("M/G/1" in result.models) == ("servers" not in system)
    assert result.assumptions.population.distance < 0.15
    median = result.assumptions.delay_quantiles["p50"]
    assert median.predicted == approx(median.measured, rel=0.3)
    assert len(str(result).splitlines()) <= 20
    assert max(map(len, text(result, verbose=True).splitlines())) <= 100
    json.dumps(result.to_dict(), allow_nan=False)


def test_the_text_says_how_much_and_why():
    result = analysed(gaps="bursts")
    fit = result.fit
    assert f"wait is {fit.measured:.2f}, where it predicts {fit.predicted:.2f}" in flat(result)
    assert "of the excess comes from bursts in arrivals" in flat(result)
    assert "more regular than random" in flat(analysed(gaps="deterministic", jobs=1000))


def test_the_same_trace_gets_the_same_answer():
    assert analyze(SAMPLES / "mg1.csv").to_dict() == analyze(SAMPLES / "mg1.csv").to_dict()


def test_a_difference_under_five_percent_fits_however_significant():
    fit = analysed(utilization=0.5, setup=0.0075, service="deterministic", jobs=1_000_000).fit
    assert fit.measured > fit.range[1]
    assert fit.verdict == "fits"


def test_overload_is_unstable_although_the_window_includes_the_drain():
    result = analysed(utilization=1.2, jobs=2000)
    assert result.utilization <= 1
    assert (result.fit.verdict, result.fit.predicted) == ("unstable", None)
    assert "growing-backlog" in [warning.code for warning in result.warnings]
    times = re.search(r"arrives ([\d.]+) times", " ".join(str(result).split()))
    assert float(times[1]) == pytest.approx(1.2, abs=0.1)


def test_a_batch_is_not_said_to_grow():
    text = str(
        traceq.analyze(pd.DataFrame({"arrival": 0, "departure": np.arange(1, 501)}), servers=1)
    )
    assert "all at once" in text
    assert "grows" not in text


def test_durations_that_the_clock_cannot_resolve_get_no_family():
    arrival = np.cumsum(np.random.default_rng(0).exponential(0.1, 3000)) + 1.8e9
    stamps = pd.DataFrame({"arrival": arrival, "start": arrival, "departure": arrival + 0.02})
    assert traceq.analyze(stamps.astype(int)).assumptions.service is None


def test_one_rush_in_a_long_trace_is_not_missed_by_the_sample():
    random = np.random.default_rng(0)
    gaps, service = random.exponential(2, 400_000), random.exponential(1, 400_000)
    gaps[250_000:253_000] /= 3
    arrival = np.cumsum(gaps)
    table = pd.DataFrame({"arrival": arrival, "departure": fcfs_starts(arrival, service) + service})
    result = analyze(trace_of(table))
    fit = result.fit
    assert (fit.verdict, fit.gap.largest) == ("does-not-fit", "rate_changes")
    assert sum(vars(fit.gap).values()) == approx(fit.measured - fit.predicted)
    assert fit.sampled < 400_000
    (rush,) = result.incidents
    assert (rush.cause, rush.from_) == ("more-arrivals", approx(arrival[250_000], abs=100))
    assert "more arrived" in flat(result)
    assert "M/G/1 does not fit" in flat(result)


def test_a_sample_can_stand_for_the_trace_behind_the_figures():
    trace = trace_of(simulated(0, gaps="bursts", jobs=40_000))
    whole = analyze(trace)
    fit = assess(observe(trace.take(slice(10_000, 20_000))), whole).fit
    assert (fit.measured, fit.sampled, fit.gap.largest) == (whole.wait.mean, 10_000, "bursts")


def test_a_backlog_at_the_windows_start_is_not_taken_for_a_mechanism():
    table = simulated(0, 0.9, servers=2)
    busiest = float(table["arrival"][(table["start"] - table["arrival"])[:2500].idxmax()])
    fit = analyze(trace_of(table), from_=round(busiest, 3)).fit
    assert abs(fit.gap.mechanism) < 1e-4


def test_short_runs_are_judged_against_runs_that_begin_empty():
    table = pd.concat(simulated(run, jobs=60).assign(run=run) for run in range(60))
    assert analyze(table, run="run").fit.verdict == "fits"


def test_only_the_largest_groups_get_a_verdict(monkeypatch):
    monkeypatch.setattr(analysis, "FITTED_GROUPS", 1)
    table = pd.concat(simulated(desk, jobs=300).assign(desk=desk) for desk in range(2))
    first, second = analyze(table, by="desk").groups.values()
    assert (first.fit.model, second.fit, "M/G/1" in second.models) == ("M/G/1", None, True)


def test_batch_means_give_the_interval_that_their_jobs_give():
    values = np.random.default_rng(0).exponential(1, 25_600)
    assert mean_interval(values.reshape(256, -1).mean(axis=1)) == approx(mean_interval(values))
    assert mean_interval(np.full(300, 2.0)) == (2, 2)


def test_poisson_arrivals_stay_poisson_when_most_stamps_tie():
    table = simulated(0, order="no-queue", servers=100)
    arrivals = analyze(trace_of(table, per_unit=20)).assumptions.arrivals
    assert arrivals.poisson
    assert arrivals.scv == approx(1, abs=0.1)


def test_regular_arrivals_see_less_than_the_time_average():
    table = jobs(*((2 * k, 2 * k + 1) for k in range(300)))
    checks = analyze(table, window=(0, 600), servers=1).assumptions
    assert (checks.arrivals.poisson, checks.arrivals.scv) == (False, 0)
    assert vars(checks.population_seen) == {"by_arrivals": 0, "by_departures": 0, "over_time": 0.5}
    assert vars(checks.work_and_wait) == {"work": 0.25, "wait": 0}


@pytest.mark.parametrize(
    ("name", "draw"),
    [
        ("deterministic", lambda random: np.ones(5000)),
        ("exponential", lambda random: random.exponential(1, 5000)),
        ("uniform", lambda random: random.uniform(1, 3, 5000)),
        ("gamma", lambda random: random.gamma(3, 1, 5000)),
        ("lognormal", lambda random: random.lognormal(0, 1, 5000)),
        ("pareto", lambda random: 1 + random.pareto(2.5, 5000)),
        ("hyperexponential", lambda random: random.exponential(random.choice([1, 1, 9], 5000))),
    ],
)
def test_the_service_family_is_recognised(name, draw):
    family = nearest_family(draw(np.random.default_rng(0)), blur=1e-3)
    assert (family.name, family.close) == (name, True)


def test_two_sharp_peaks_are_no_known_family():
    assert not nearest_family(np.tile([1.0, 5.0], 500), blur=1e-3).close


def test_the_conservation_law_by_hand():
    # Over 10 units: a waits 0 and 2 for services 3 and 1; b waits 3 for a service of 2.
    table = jobs((0, 0, 3), (1, 3, 4), (1, 4, 6)).assign(kind=list("aab"))
    law = analyze(table, window=(0, 10), class_="kind").conservation
    assert [(each.utilization, each.wait) for each in law.classes.values()] == [
        approx((0.4, 1)),
        approx((0.2, 3)),
    ]
    assert law.measured == approx(0.4 * 1 + 0.2 * 3)
    assert law.predicted == approx(0.6 * (9 + 1 + 4) / 10 / 2 / (1 - 0.6))


def test_priority_moves_waiting_between_classes_and_conserves_it():
    result = analyze(simulated(0, 0.6, order="priority", jobs=20_000), class_="kind")
    law = result.conservation
    # Cobham: 0.6 / 0.7 for the first class, and that ÷ 0.4 for the second.
    assert [each.predicted for each in law.classes.values()] == approx([6 / 7, 15 / 7], rel=0.1)
    assert law.measured == approx(law.predicted, rel=0.1)
    assert "under priority" in flat(result)


def exponential_queue(discipline, servers, rate):
    services = -np.log((np.arange(20_000) + 0.5) / 20_000)
    return Queue(discipline, servers, rate, 1.0, 1.0, services / services.mean())


def test_the_curves_of_mm1():
    queue = exponential_queue("fcfs", 1, 0.5)
    assert delay_law(queue).survival([1, 4]) == approx(np.exp([-0.5, -2]), rel=0.01)
    assert rough_quantile(delay_law(queue), 0.9) == approx(2 * math.log(10), rel=0.01)
    assert queue.population()[:3] == approx([0.5, 0.25, 0.125], rel=0.01)
    assert (queue.means(1.5).delay, queue.means(2).delay) == (approx(4), None)
    assert (queue.headroom(), 1 / queue.means().utilization) == approx((1.5, 2))


def test_the_curves_of_mm2():
    # At half load a third of the jobs wait, for an exponential time of mean 1.
    queue = exponential_queue("fcfs", 2, 1.0)
    assert delay_law(queue).survival([2]) == approx(math.exp(-2) * (1 + 2 / 3), rel=0.01)
    assert queue.population()[:4] == approx([1 / 3, 1 / 3, 1 / 6, 1 / 12])


def test_no_waiting_at_all_is_not_called_100_percent_shorter():
    table = pd.DataFrame({"arrival": np.arange(500) * 2.0, "service": 1.0})
    assert "the mean wait is 0, where it predicts 0.50" in flat(analyze(table))


@pytest.mark.parametrize(
    ("sample", "options", "advice"),
    [
        ("clinic.csv.gz", {}, "traceq stages"),
        ("counter.csv", {"servers": 2}, "--use-servers"),
        ("calls.csv", {"where": "outcome=abandoned"}, "that were served"),
    ],
)
def test_the_next_step_is_one_that_can_work(sample, options, advice):
    result = analyze(SAMPLES / sample, **options)
    assert result.capacity is None
    assert advice in result.fit.next_step


@pytest.mark.parametrize(
    ("starts", "words"), [(True, "the mean wait is"), (False, "the inferred mean wait is")]
)
def test_a_wait_is_called_inferred_unless_the_starts_are_logged(starts, words):
    result = analyze(trace_of(simulated(0, jobs=1000), starts=starts))
    assert words in " ".join(str(result).split())


def test_a_log_of_time_with_a_teller_does_not_say_that_nobody_waited():
    table = simulated(0, jobs=300)
    tellers = [
        pd.DataFrame({"arrival": table.start + lag, "departure": table.departure + lag, "by": name})
        for name, lag in (("A", 0), ("B", 7))
    ]
    result = analyze(pd.concat(tellers), server="by")
    assert "any waiting before that is not in it" in " ".join(str(result).split())
    assert "--arrival" in result.fit.next_step
