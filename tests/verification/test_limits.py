from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from traceq import TraceqError, read, verify
from traceq.verification.limits import limit_of

# 101 requests, one a second, that take 0, 1, ... 100 ms. The slowest comes first.
TABLE = pd.DataFrame(
    {
        "arrival_ms": 1000 * np.arange(101),
        "delay_ms": np.arange(100, -1, -1),
        "tenant": ["a", "b"] * 50 + ["a"],
    }
)
LOG = read(TABLE)


@pytest.mark.parametrize(
    ("limit", "observed", "holds"),
    [
        ("p99<99ms", 99, False),
        ("p99<=99ms", 99, True),
        ("p99 ≤ 0.099 s", 99, True),
        ("p99<98.99ms", 99, False),
        ("p(95)<95.01ms", 95, True),
        ("p99.9<100ms", 99.9, True),
        ("p999>99.9ms", 99.9, False),
        ("max<100ms", 100, False),
        ("avg>=50ms", 50, True),
        ("mean latency<49ms", 50, False),
        ("throughput>60/min", 101 / 100_000, True),
        ("in flight<0.05", 0.0505, False),
    ],
)
def test_a_limit_is_exact(limit, observed, holds):
    result = verify(LOG, claim=limit, tolerance="50%")
    assert result.verdict == ("consistent" if holds else "inconsistent")
    assert (result.checks[0].limit, result.checks[0].observed) == (limit, pytest.approx(observed))


def test_each_limit_has_a_line_and_one_broken_fails_all():
    text = str(verify(LOG, claim=["p50>10ms", "p50<60ms", "p90<80ms"]))
    assert text.startswith("Inconsistent: 1 of 3 limits is broken.")
    assert text.count("limit on") == 3
    assert "20 (20%) took longer" in " ".join(text.split())


def test_limits_hold_for_the_selected_jobs():
    assert verify(TABLE, claim="max<100ms", where="tenant=b").verdict == "consistent"
    assert verify(TABLE, claim="max<100ms", where="tenant=a").verdict == "inconsistent"


def test_a_near_miss_shows_the_digits_that_decide():
    assert "50 ms, which breaks the limit delay < 49.99999 ms" in (
        verify(LOG, claim="delay<49.99999ms").checks[0].message
    )
    assert limit_of("p99<250ms").shown_apart(0.2500004, "s") == "250.0004 ms"


def test_failures_are_counted_or_not_known():
    assert verify(LOG, claim="failed<1%").verdict == "inconclusive"
    failing = replace(LOG, failed=np.arange(101) >= 99)
    assert verify(failing, claim="failed<2%").verdict == "consistent"
    assert "2 of 101" in verify(failing, claim="failed<0.01").checks[0].message
    assert "unchecked-failures" in [w.code for w in verify(failing, claim="p50<1s").warnings]


def test_a_percentile_beyond_the_jobs_warns():
    assert "few-jobs" in [w.code for w in verify(LOG, claim="p99.9<1s").warnings]
    assert "few-jobs" not in [w.code for w in verify(LOG, claim="p99<1s").warnings]


@pytest.mark.parametrize(
    ("limit", "says"),
    [
        ("p95<500", "p95<500ms"),
        ("throughput>30", "30/s"),
        ("failed<1", "100%"),
        ("p99<+10%", "traceq compare"),
        ("p99<10%", "needs its sign"),
        ("1ms<p99<2ms", "not one limit"),
        ("p99<", "not one limit"),
        ("speed<3", "no figure"),
        ("p99", "in quotes"),
    ],
)
def test_a_limit_that_could_pass_by_mistake_is_refused(limit, says):
    with pytest.raises(TraceqError, match=says):
        verify(LOG, claim=limit)


def test_given_hours_are_the_time_that_counts():
    # Two days with a job a minute from 9 to 11.
    minutes = np.concatenate([np.arange(540, 660), 1440 + np.arange(540, 660)])
    arrival = pd.Timestamp("2026-03-02") + pd.to_timedelta(minutes, unit="min")
    days = pd.DataFrame({"arrival": arrival, "departure": arrival + pd.Timedelta("30s")})
    assert verify(days, claim="throughput>55/h").verdict == "inconsistent"
    [check] = verify(days, claim="throughput>55/h", hours="9-11").checks
    assert check.observed == pytest.approx(1 / 60, rel=0.01) and "while it is open" in check.message


def test_a_target_that_has_no_effect_is_not_swallowed():
    assert "unused-option" in [w.code for w in verify(LOG, within="1s").warnings]


def test_other_checks_are_no_limits():
    log = pd.DataFrame({"arrival": [0, 1, 5], "departure": [2, 4, 6], "duration": [2, 3, 1]})
    result = verify(log)
    assert [check.limit for check in result.checks] == [None] and "logged delay" in str(result)
