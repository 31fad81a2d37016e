"""Runs whose difference is known: simulated ones, and real recordings."""

import heapq
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from benchmarks.comparisons import Service, recorded
from tests.helpers import SAMPLES
from traceq import TraceqError, analyze, compare
from traceq.core.trace import Labels

SHOP = Service("workers", 4, 40, (0.3, 0.4, 0.15, 0.1, 0.05), (0.05, 0.02, 0.04, 0.1, 0.3), 0.6, 1)
SLOW_A = (0.1, *SHOP.means[1:])


@cache
def run(seed=0, **changes):
    return recorded(replace(SHOP, **changes), seed, 3000)


def table(seed, scale=1.0, name="ms", per_second=1000, jobs=400):
    rng = np.random.default_rng(seed)
    arrival = np.cumsum(rng.exponential(0.1, jobs))
    delay = scale * rng.gamma(9, 0.005, jobs)
    return pd.DataFrame({f"arrival{name}": arrival, f"delay{name}": delay}).mul(per_second).round(6)


@pytest.mark.parametrize(
    ("changes", "cause", "culprits"),
    [
        ({}, "none", ()),
        ({"means": SLOW_A}, "slower-service", ("/a",)),
        ({"means": tuple(1.3 * mean for mean in SHOP.means)}, "slower-service", ()),
        ({"rate": 60}, "more-load", ()),
        ({"servers": 3}, "fewer-servers", ()),
        ({"shares": (0.27, 0.36, 0.135, 0.09, 0.145), "rate": 40}, "changed-mix", ("/e",)),
        ({"failing": 0.3}, "more-failures", ("/a",)),
    ],
)
def test_the_cause_is_named_and_not_those_that_wait(changes, cause, culprits):
    result = compare(run(0), run(1, **changes))
    assert (result.cause, result.culprits) == (cause, culprits)


@pytest.mark.parametrize(
    ("changes", "cause", "culprits"),
    [
        ({"means": SLOW_A}, "slower-service", ("/a",)),
        ({"rate": 60}, "more-load", ()),
        ({"servers": 3}, "fewer-servers", ()),
    ],
)
def test_the_cause_on_shared_cores(changes, cause, culprits):
    result = compare(run(0, shape="cores"), run(1, shape="cores", **changes))
    assert (result.cause, result.culprits, result.basis) == (cause, culprits, "equal-in-flight")


def test_the_other_way_round_is_the_inverse():
    forth = compare(run(0), run(1, means=SLOW_A))
    back = compare(run(1, means=SLOW_A), run(0))
    assert (back.cause, back.culprits) == ("faster-service", ("/a",))
    for name in ("throughput", "delay", "p99"):
        low, high = forth.changes[name].range
        assert back.changes[name].range == pytest.approx((1 / high, 1 / low))
    low, high = next(kind for kind in forth.kinds if kind.name == "/a").own_time.range
    assert low < 2 < high


def test_whole_second_timestamps_still_name_the_route():
    result = compare(run(0, stamps=1000), run(1, stamps=1000, means=SLOW_A))
    assert (result.cause, result.culprits, result.basis) == (
        "slower-service",
        ("/a",),
        "equal-in-flight",
    )


def test_quick_4xx_answers_are_no_faster_service():
    def with_statuses(trace):
        statuses = Labels(trace.failed.astype(np.int32), ("200", "401"))
        return replace(trace, statuses=statuses, failed=np.zeros(len(trace), bool))

    result = compare(with_statuses(run(0)), with_statuses(run(1, failing=0.9)))
    assert (result.cause, result.culprits) == ("more-failures", ("/a",))
    assert "4xx" in result.reasons[0].message


def test_in_a_closed_loop_the_lower_throughput_is_no_cause():
    def load_test(seed, mean):
        rng = np.random.default_rng(seed)
        users = sorted(rng.random(8))
        workers = [0.0, 0.0]
        rows = []
        for service in rng.gamma(3, mean / 3, 1500):
            end = max(users[0], workers[0]) + service
            rows.append((users[0], end))
            heapq.heapreplace(workers, end)
            heapq.heapreplace(users, end + rng.exponential(0.1))
        return pd.DataFrame(rows, columns=["arrival", "departure"]).round(6)

    result = compare(load_test(0, 0.05), load_test(1, 0.065))
    assert (result.cause, result.changes["throughput"].verdict) == ("slower-service", "lower")
    assert result.own_time.range[0] < 1.3 < result.own_time.range[1]


def test_more_varied_service_of_the_same_mean_is_not_faster():
    result = compare(run(0, sigma=0.2, rate=55), run(1, sigma=1.0, rate=55))
    assert result.own_time.verdict == "no-change-seen"
    assert result.cause == "more-varied-service"


def test_a_cause_among_selected_jobs_is_doubted():
    runs = [table(seed, scale, "_ms").assign(tenant="a") for seed, scale in enumerate((1, 2))]
    assert [w.code for w in compare(*runs, where="tenant=a").warnings] == ["selected-jobs"]


def test_real_recordings():
    shop = compare(SAMPLES / "shop_before.log.gz", SAMPLES / "shop.log.gz")
    assert (shop.cause, shop.culprits) == ("more-failures", ("/search",))
    users = compare(SAMPLES / "service_10_users.jtl.gz", SAMPLES / "service_24_users.jtl.gz")
    assert (users.cause, users.reasons[0].effect) == ("more-load", 2.4)


def test_runs_in_other_units_are_compared_in_the_first_ones():
    result = compare(
        table(0, name="_ms"), table(1, 2, "_s", 1), claim=["delay<100ms", "delay<+60ms"]
    )
    change = result.changes["delay"]
    assert (result.unit, result.verdict) == ("ms", "consistent")
    assert (change.before, change.after) == pytest.approx((45, 90), rel=0.05)
    assert result.checks[0].observed == pytest.approx(change.after)
    assert result.changes["throughput"].verdict == "no-change-seen"


def test_a_unit_is_given_to_the_run_that_lacks_one():
    named, bare = table(0, name="_s", per_second=1), table(1, name="")
    with pytest.raises(TraceqError, match="--unit"):
        compare(named, bare)
    assert compare(named, bare, unit="ms").cause == "none"


@pytest.mark.parametrize(
    ("limit", "verdict"),
    [
        ("delay<+40%", "consistent"),
        ("delay<+5%", "inconsistent"),
        ("delay<+22%", "inconclusive"),
        ("delay>+5%", "consistent"),
        ("delay<+1ms", "inconsistent"),
        ("throughput>-30%", "consistent"),
        ("failed<+1%", "inconclusive"),
    ],
)
def test_a_limit_is_decided_by_the_whole_range(limit, verdict):
    assert compare(table(0, name="_ms"), table(1, 1.2, "_ms"), claim=limit).verdict == verdict


def test_runs_as_long_as_advised_decide():
    def result(jobs):
        return compare(
            table(0, name="_ms", jobs=jobs), table(1, name="_ms", jobs=jobs), claim="delay<+4%"
        )

    times = int(result(200).checks[0].message.partition("must be about ")[2].split()[0])
    assert result(200 * 2 * times).verdict == "consistent"


def test_a_limit_on_failures_is_in_points():
    result = compare(run(0), run(1, failing=0.1), claim=["failed<+1%", "failed<+6%"])
    assert [check.verdict for check in result.checks] == ["inconsistent", "consistent"]


def test_a_moment_is_found_or_given():
    log = recorded(SHOP, 0, 3000, then=replace(SHOP, means=SLOW_A))
    found = compare(log, at="auto")
    assert (found.cause, found.culprits) == ("slower-service", ("/a",))
    assert found.offset == pytest.approx((log.arrival[3000] - log.arrival[0]) / 1000, abs=3)
    given = compare(log, at=found.at)
    assert (given.changes, given.offset) == (found.changes, found.offset)


def test_analyze_points_to_a_deploy():
    result = analyze(SAMPLES / "shop_deploy.log.gz")
    assert (result.lasting_change.kind, result.lasting_change.rose) == ("/search", True)
    assert result.lasting_change.offset == pytest.approx(170, abs=3)
    assert "--at auto" in " ".join(str(result).split())
    assert analyze(run(0)).lasting_change is None


def test_an_incident_is_no_lasting_change():
    result = compare(SAMPLES / "service_incidents.log.gz", at="auto")
    assert (result.at, result.offset) == (None, None)


@pytest.mark.parametrize(
    ("runs", "options", "says"),
    [
        ((run(0),), {}, "two runs"),
        ((run(0), run(1)), {"at": "auto"}, "two runs"),
        ((run(0),), {"at": "2031-01-01T00:00:00Z"}, "not within the log"),
        ((run(0), SAMPLES / "six_jobs.csv"), {}, "6 finished jobs"),
        ((run(0), run(1)), {"claim": "delay=3ms"}, "only limits"),
        ((run(0), run(1)), {"claim": "max<+10%"}, "no range"),
    ],
)
def test_what_cannot_be_compared_is_refused(runs, options, says):
    with pytest.raises(TraceqError, match=says):
        compare(*runs, **options)


def test_names_stay_text_in_the_page():
    def renamed(trace):
        return replace(trace, kinds=replace(trace.kinds, values=("<b>$a_{$\x1b", *"bcde")))

    result = compare(renamed(run(0)), renamed(run(1, means=SLOW_A)))
    assert "<b>" not in result.to_html() and "\x1b" not in str(result)


def test_the_exit_status_is_that_of_the_limits(cli, tmp_path):
    for seed, scale in enumerate((1, 1.2)):
        table(seed, scale, "_ms").to_csv(tmp_path / f"{seed}.csv", index=False)
    files = [str(tmp_path / "0.csv"), str(tmp_path / "1.csv")]
    limits = [[], ["--claim", "delay<+40%"], ["--claim", "delay<+5%"], ["--claim", "delay<+22%"]]
    assert [cli("compare", *files, *each).exit_code for each in limits] == [0, 0, 1, 3]


def test_a_run_in_which_everything_fails():
    broken = replace(run(1), failed=np.ones(3000, bool))
    result = compare(run(0), broken)
    assert (result.cause, result.culprits, result.own_time) == ("more-failures", (), None)
    assert "100% now fail" in str(result)
