from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.gauge_trials import Scene, recorded, verdicts
from tests.helpers import SAMPLES, jobs
from traceq import TraceqError, read, verify

LOG = read(SAMPLES / "haproxy_one_server.log").to_frame()[["arrival", "start", "departure"]]
GAUGE = pd.read_csv(SAMPLES / "haproxy_one_server_gauge.csv")
DELAY = LOG.departure - LOG.arrival
# nginx's way: the end in whole seconds, and a duration in milliseconds.
COARSE = pd.DataFrame(
    {"departure": LOG.departure.dt.floor("s"), "delay_ms": DELAY.dt.total_seconds() * 1000}
)


def test_the_real_capture_agrees():
    result = verify(LOG, gauge=GAUGE)
    assert result.verdict == "consistent"
    assert result.gauge.agreement > 0.9
    assert result.gauge.mean == pytest.approx(GAUGE.value.mean(), rel=0.01)
    span = LOG.departure.max() - LOG.arrival.min()
    assert result.gauge.throughput_x_delay == pytest.approx(DELAY.sum() / span, rel=0.01)


def test_seeded_trials_raise_few_false_alarms_and_catch_a_tenth_lost():
    assert verdicts(Scene(), 20)["consistent"] >= 19
    assert verdicts(Scene(lost=0.1), 20)["inconsistent"] >= 19


@pytest.mark.parametrize("offset", [0.004, -0.25, 12.345, -150, 3600, -28799.3, 20700])
def test_a_clock_offset_is_found(offset):
    result = verify(LOG, gauge=GAUGE.assign(time=GAUGE.time + offset))
    assert result.verdict == "consistent"
    assert result.gauge.clock_offset == pytest.approx(offset, abs=0.002)


def test_an_offset_is_found_in_a_log_too_long_for_one_grid():
    scene = Scene(rate=100, service=0.004, seconds=3000, offset=7200.03, jitter=0)
    log, gauge = recorded(scene, 0, samples=150)
    assert verify(log, gauge=gauge).gauge.clock_offset == pytest.approx(7200.03, abs=0.002)


def test_another_day_is_inconclusive_until_its_offset_is_stated():
    gauge = GAUGE.assign(time=GAUGE.time - 86400)
    result = verify(LOG, gauge=gauge)
    assert (result.verdict, result.gauge.samples, result.gauge.ratio) == ("inconclusive", 0, None)
    assert verify(LOG, gauge=gauge, gauge_offset="-1d").verdict == "consistent"


def test_elapsed_times_are_placed_by_their_shape():
    result = verify(LOG, gauge=GAUGE.assign(time=GAUGE.time - GAUGE.time[0]))
    assert (result.verdict, result.gauge.clock_offset) == ("consistent", None)


@pytest.mark.parametrize("values", [GAUGE.value.to_numpy()[::-1], np.roll(GAUGE.value, 300), 2])
def test_unrelated_values_with_the_same_mean_fail(values):
    result = verify(LOG, gauge=GAUGE.assign(value=values))
    assert (result.verdict, result.gauge.cause) == ("inconsistent", "unrelated")


@pytest.mark.parametrize("samples", [40, 200])
def test_a_large_population_is_told_from_its_twin_under_the_same_load(samples):
    scene = Scene(rate=400, service=5, servers=None, swing=0.3, regular=True)
    assert verdicts(scene, 1, samples) == {"consistent": 1}
    assert not verdicts(replace(scene, unrelated=True), 2, samples)["consistent"]


def test_a_gauge_that_is_right_for_a_fifth_of_the_time_does_not_pass():
    values = np.append(GAUGE.value[:200], GAUGE.value[200:][::-1])
    assert verify(LOG, gauge=GAUGE.assign(value=values)).verdict == "inconclusive"


def test_agreeing_on_an_empty_system_proves_nothing():
    log = jobs(*[(t, t + 0.1) for t in range(100)])
    result = verify(log, gauge=pd.DataFrame({"time": np.arange(99) + 0.5, "n": 0}))
    assert (result.verdict, result.gauge.agreement) == ("inconclusive", 1)


def test_a_small_exercise_agrees_with_its_counts():
    log = jobs((0, 4), (1, 3), (2, 8), (6, 10))
    gauge = pd.DataFrame({"time": range(11), "n": [1, 2, 3, 2, 1, 1, 2, 2, 1, 1, 0]})
    result = verify(log, gauge=gauge)
    assert (result.verdict, result.gauge.agreement, result.gauge.ratio) == ("consistent", 1, 1)
    assert result.gauge.throughput_x_delay == pytest.approx(16 / 10)


@pytest.mark.parametrize(("log", "hours"), [(LOG, 0), (LOG, 1), (COARSE, 0)])
def test_whole_second_stamps_are_allowed_for(log, hours):
    result = verify(log, gauge=GAUGE.assign(time=GAUGE.time // 1 + 3600 * hours))
    assert result.verdict == "consistent"
    assert result.gauge.clock_offset == pytest.approx(3600 * hours, abs=0.5)


def test_a_coarse_log_passes_its_gauge_and_fails_a_doubled_one():
    assert verify(COARSE, gauge=GAUGE).verdict == "consistent"
    assert verify(COARSE, gauge=GAUGE.assign(value=2 * GAUGE.value)).verdict == "inconsistent"


def test_repeated_scrapes_count_once():
    log, gauge = recorded(Scene(seconds=300, regular=True, repeats=5), 0, samples=300)
    assert verify(log, gauge=gauge).gauge.repeated == 4 * 300
    assert verify(LOG, gauge=pd.concat([GAUGE] * 3)).gauge.repeated == 2 * len(GAUGE)


def test_stale_readings_at_uneven_times_raise_no_alarm():
    read_at, times = GAUGE[::5], np.arange(GAUGE.time[0] // 1 + 1, GAUGE.time.max(), 0.25)
    values = read_at.value.to_numpy()[read_at.time.searchsorted(times) - 1]
    assert verify(LOG, gauge=pd.DataFrame({"t": times, "n": values})).verdict != "inconsistent"


def test_only_the_overlap_is_compared():
    assert verify(LOG[2000:3000], gauge=GAUGE).verdict == "consistent"
    result = verify(LOG, gauge=GAUGE[:200])
    assert (result.verdict, result.warnings[0].code) == ("consistent", "partial-overlap")


QUEUE = (GAUGE.value - 1).clip(0)
LATE = np.minimum(LOG.arrival + pd.Timedelta("12ms"), LOG.departure)


@pytest.mark.parametrize(
    ("log", "values", "cause", "ratio"),
    [
        (LOG.sample(frac=0.9, random_state=1), GAUGE.value, "lost-lines", 1 / 0.9),
        (LOG[::10], GAUGE.value, "lost-lines", 10),
        (LOG.drop(range(2000, 2600)), GAUGE.value, "gap", 1 / 0.9),
        (pd.concat([LOG, LOG]), GAUGE.value, "duplicate-lines", 0.5),
        (LOG, 2 * GAUGE.value, "double-counting", 2),
        (LOG, GAUGE.value + QUEUE, "double-counting", 1 + QUEUE.sum() / GAUGE.value.sum()),
        (LOG, GAUGE.value + 1, "constant-extra", 1.5),
        (LOG, GAUGE.value - QUEUE, "service-only", 21 / 63.5),
        (LOG, QUEUE, "queue-only", 1 - 21 / 63.5),
        (LOG[["departure"]].assign(arrival=LOG.start), GAUGE.value, "unlogged-time", 63.5 / 21),
        (LOG[["departure"]].assign(arrival=LATE), GAUGE.value, "unlogged-time", 63.5 / 51.5),
        (LOG[["arrival"]].assign(delay_us=COARSE.delay_ms), GAUGE.value, "wrong-unit", 1000),
    ],
)
def test_a_disagreement_is_measured_and_explained(log, values, cause, ratio):
    result = verify(log, gauge=GAUGE.assign(value=values))
    assert (result.verdict, result.gauge.cause) == ("inconsistent", cause)
    assert result.gauge.ratio == pytest.approx(ratio, rel=0.06)


def test_the_tolerance_decides_on_a_small_loss():
    log = LOG.sample(frac=0.97, random_state=1)
    assert verify(log, gauge=GAUGE).verdict == "consistent"
    assert verify(log, gauge=GAUGE, tolerance="1%").verdict == "inconsistent"


def test_a_gauge_belongs_to_one_of_several_replications():
    log = jobs((0, 4), (1, 3), (0, 2), (1, 5)).assign(rep=[1, 1, 2, 2])
    with pytest.raises(TraceqError, match="--where rep=VALUE"):
        verify(log, run="rep", gauge=pd.DataFrame({"time": [1, 2], "n": [2, 2]}))


def test_samples_between_runs_are_left_out():
    log = jobs((0, 4), (1, 3), (10, 12), (11, 14)).assign(day=[1, 1, 2, 2])
    counts = [1, 2, 2, 1, 0, 9, 9, 9, 9, 9, 1, 2, 1, 1, 0]
    result = verify(log, run="day", gauge=pd.DataFrame({"time": range(15), "n": counts}))
    assert (result.gauge.outside, result.gauge.agreement) == (5, 1)
    assert result.gauge.throughput_x_delay == pytest.approx(11 / 8)


@pytest.mark.parametrize("stamp", ["arrival", "departure"])
def test_durations_a_thousand_times_too_long_fail(stamp):
    result = verify(LOG[[stamp]].assign(delay_s=COARSE.delay_ms), gauge=GAUGE)
    assert (result.verdict, result.gauge.cause) == ("inconsistent", "wrong-unit")


def test_a_running_total_is_not_taken_for_a_wrong_unit():
    total = np.linspace(0, len(LOG), len(GAUGE)).round()
    result = verify(LOG, gauge=GAUGE.assign(value=total))
    assert (result.verdict, result.gauge.cause) == ("inconsistent", "unrelated")
    assert "running total" in result.checks[0].message


def test_long_stays_cut_off_at_the_logs_ends_are_no_lost_lines():
    random = np.random.default_rng(3)
    arrival = np.cumsum(random.exponential(0.1, 3000))
    departure = arrival + random.lognormal(2.9, 1, 3000)
    time = np.linspace(0, 300, 1000)
    value = np.searchsorted(arrival, time) - np.searchsorted(np.sort(departure), time)
    gauge = pd.DataFrame({"time": time, "value": value})
    log = pd.DataFrame({"arrival": arrival, "departure": departure})
    cut = verify(log[(departure > 90) & (departure < 270)], gauge=gauge)
    assert cut.verdict == "inconclusive"
    assert "long-stays" in [warning.code for warning in cut.warnings]
    assert verify(log, gauge=gauge).verdict == "consistent"
    assert verify(log[::2], gauge=gauge).verdict == "inconsistent"


def test_bursts_that_the_log_lacks_are_not_called_sampling():
    result = verify(LOG, gauge=GAUGE.assign(value=GAUGE.value + 900 * (GAUGE.index % 50 < 10)))
    assert result.verdict == "inconsistent" and "at times" in result.checks[0].message


@pytest.mark.parametrize("label", ["left", "right"])
def test_a_gauge_of_each_seconds_peak_is_named(label):
    steps = pd.concat([pd.Series(1, LOG.arrival), pd.Series(-1, LOG.departure)])
    level = steps.groupby(level=0).sum().cumsum().resample("1ms").last().ffill()
    peaks = level.resample("1s", label=label).max()
    assert verify(LOG, gauge=peaks).gauge.cause == "peak-gauge"
