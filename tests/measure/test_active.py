"""Time in use, and demand over the weeks."""

import numpy as np
import pandas as pd
import pytest

import traceq

BEGIN = pd.Timestamp("2026-03-02")


def dated(arrival, delay, **columns):
    """A table of jobs that arrive so many seconds after the beginning."""
    stamps = {"arrival": arrival, "departure": np.add(arrival, delay)}
    table = {name: BEGIN + pd.to_timedelta(np.round(t, 3), "s") for name, t in stamps.items()}
    return pd.DataFrame(table | columns)


def two_tests(gap):
    """200 requests in 19.95 s, and after a gap 400 in 19.975 s. Each takes half of its turn."""
    arrival = np.append(np.arange(200) / 10, 19.95 + gap + np.arange(400) / 20)
    delay = np.repeat([0.05, 0.025], [200, 400])
    return dated(arrival, delay, label=["a", "b"] * 300)


def test_two_load_tests_are_measured_without_the_gap_between_them():
    result = traceq.analyze(two_tests(gap=300))
    active, in_use = result.active, 19.95 + 19.975
    assert (active.stretches, active.duration) == (2, pytest.approx(in_use))
    assert active.throughput == pytest.approx(600 / in_use)
    assert active.population == pytest.approx(20 / in_use)
    assert (active.busiest.jobs, active.busiest.from_) == (400, "2026-03-02T00:05:19.950")
    assert result.throughput == pytest.approx(600 / (in_use + 300))
    assert "15.03 jobs/s  while in use" in str(result)
    assert "15.03 × 0.0333 = 0.501" in str(result)
    panel = result.plot().axes[0]
    assert panel.get_xlim() == pytest.approx((0, in_use))
    rates = panel.patches[0].get_data()
    assert (rates.values * np.diff(rates.edges)).sum() == pytest.approx(600)


def test_a_short_pause_and_the_visits_of_a_quiet_site_are_part_of_the_traffic():
    assert traceq.analyze(two_tests(gap=40)).active is None
    page_loads = (np.arange(30)[:, None] * 300 + np.arange(40) / 100).ravel()
    assert traceq.analyze(dated(page_loads, 0.005)).active is None


def test_a_log_is_not_in_use_before_its_first_line(write):
    line = '- - - [01/May/2026:10:00:00 +0000] "GET {} HTTP/1.1" 200 5 rt={:.3f} msec={:.3f}\n'
    lines = [line.format("/a", 0.011 + n % 7 / 100, 1777629600.011 + n / 10) for n in range(201)]
    lines.append(line.format("/events", 3600, 1777629620.011))
    active = traceq.analyze(write("".join(lines), "access.log")).active
    assert (active.stretches, active.duration) == (1, pytest.approx(20.011))


def calls(per_day):
    random = np.random.default_rng(0)
    days = np.repeat(np.arange(len(per_day)), random.poisson(per_day))
    return dated(np.sort((days + random.random(len(days))) * 86400), 60)


def test_demand_that_doubles_is_named_with_the_load_of_its_last_weeks():
    table = calls(np.linspace(40, 80, 113))
    result = traceq.analyze(table)
    # The first and the last four of 16 weeks have 45 and 75 a day, and all of them 60.
    assert (result.growth.first * 86400, result.growth.last * 86400) == pytest.approx(
        (45, 75), 0.06
    )
    assert result.growth.load == pytest.approx(75 / 60, 0.04)
    assert "Demand grew over these 16 weeks" in str(result)
    assert "Demand grew" in str(traceq.whatif(table.assign(start=table["arrival"]), use_servers=2))


@pytest.mark.parametrize(
    "per_day",
    [
        np.tile([90, 50, 50, 50, 50, 5, 5], 9)[:60],
        np.where(np.arange(57) > 48, 100, 40),
        np.linspace(20, 80, 20),
    ],
    ids=["weekdays", "one busy week", "under four weeks"],
)
def test_what_is_no_trend(per_day):
    assert traceq.analyze(calls(per_day)).growth is None
