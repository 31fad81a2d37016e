"""Failures and the breakdown, against hand calculations and pandas."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import traceq
from traceq.core.trace import Window
from traceq.measure.run import Run
from traceq.measure.traffic import traffic_of


def requests(count=3000, kinds=70, seed=0):
    chance = np.random.default_rng(seed)
    arrival = np.cumsum(chance.integers(1, 20, count))
    kind = chance.integers(0, kinds, count)
    return pd.DataFrame(
        {
            "arrival": arrival,
            "departure": arrival + chance.integers(1, 10 * kind + 2),
            "label": [f"k{each}" for each in kind],
            "status": chance.choice([200, 404, 500, 503], count, p=[0.8, 0.1, 0.03, 0.07]),
        }
    )


def test_failures_by_hand():
    table = pd.DataFrame(
        {"arrival": 0, "departure": [1, 2, 6, 10, None], "status": [503, 503, 404, 200, 500]}
    )
    assert traceq.analyze(table).to_dict()["failures"] == {
        "count": 2,
        "share": 0.5,
        "delay": 1.5,
        "delay_of_rest": 8,
        "statuses": {"503": 2},
        "client_errors": {"404": 1},
    }


def test_a_table_with_no_such_columns_has_neither():
    result = traceq.analyze(requests(50)[["arrival", "departure"]])
    assert result.failures is result.breakdown is None


@pytest.mark.parametrize("window", [(0, 40_000), (5000, 20_000)])
def test_each_row_is_what_pandas_gives(window):
    table = requests()
    result = traceq.analyze(table, window)
    rows = result.breakdown.rows
    table["row"] = table["label"].where(table["label"].isin([r.name for r in rows]), "(other)")
    table["area"] = table["departure"].clip(*window) - table["arrival"].clip(*window)
    table["delay"] = table["departure"] - table["arrival"]
    for row in rows:
        own = table[table["row"] == row.name]
        left = own[own["departure"].between(*window)]
        assert row.jobs == len(left)
        assert row.share == pytest.approx(own["area"].sum() / table["area"].sum())
        assert row.population == pytest.approx(own["area"].sum() / (window[1] - window[0]))
        assert row.delay == pytest.approx(left["delay"].mean())
        assert row.p99 == pytest.approx(left["delay"].quantile(0.99))
        assert row.failed_share == pytest.approx((left["status"] >= 500).mean())
    assert (len(rows), rows[-1].name) == (51, "(other)")
    assert [row.share for row in rows[:-1]] == sorted((r.share for r in rows[:-1]), reverse=True)
    assert sum(row.population for row in rows) == pytest.approx(result.population.mean)


def test_runs_add_up():
    days = [requests(200, 3, seed).assign(day=seed) for seed in range(3)]
    table = pd.concat(days, ignore_index=True)
    result = traceq.analyze(table, run="day")
    assert result.failures.count == (table["status"] >= 500).sum()
    assert {row.name: row.jobs for row in result.breakdown.rows} == dict(
        table["label"].value_counts()
    )
    assert sum(row.population for row in result.breakdown.rows) == pytest.approx(
        result.population.mean
    )


def test_traffic_bin_by_bin_is_what_counting_each_tick_gives():
    table = requests(200, 3)
    trace = traceq.read(table)
    edges = np.array([100, 400, 500, 1500])
    found = traffic_of(Run("", trace, Window(100, 1500)), edges - trace.clock.origin, ["k2"])
    for at, (low, high) in enumerate(pairwise(edges)):
        left = table[table["departure"].between(low, high - (high < 1500))]
        assert (found.departures[at], found.failed[at]) == (
            len(left),
            (left["status"] >= 500).sum(),
        )
        assert found.p50[at] == (left["departure"] - left["arrival"]).median()
        for name, own in (("k2", table["label"] == "k2"), ("(other)", table["label"] != "k2")):
            ticks = np.arange(low, high)[:, None]
            present = (table["arrival"][own].values <= ticks) & (
                ticks < table["departure"][own].values
            )
            assert found.population[name][at] == pytest.approx(present.sum(axis=1).mean())


def test_by_gives_the_breakdown_by_that_column():
    result = traceq.analyze(requests(300), by="status")
    assert result.breakdown.by == "status"
    shares = {name: group.population.mean for name, group in result.groups.items()}
    assert {row.name: row.population for row in result.breakdown.rows} == pytest.approx(shares)


def test_an_outage_is_a_burst_of_failures_and_steady_failures_are_none():
    table = pd.DataFrame({"arrival": range(1000), "departure": range(1, 1001), "status": 200})
    table.loc[[*range(400, 500, 2), 50, 900], "status"] = 502
    burst = traceq.analyze(table).failure_burst
    assert (burst.from_, burst.to, burst.share, burst.failed_share) == (401, 499, 50 / 52, 50 / 99)
    assert traceq.analyze(requests()).failure_burst is None
