"""Options and features together, on logs from simulators that share no code with traceq."""

import heapq
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import traceq
from benchmarks.call_centre import Centre


@cache
def calls(centre=None, seed=0):
    return (centre or Centre()).log(4, seed)


def seconds(log, first, last):
    return (log[last] - log[first]).dt.total_seconds()


def between_ten_and_twelve(log):
    return log[log["queued"].dt.hour.isin([10, 11])]


def codes(result):
    return [warning.code for warning in result.warnings]


def requests(room=None, refused_share=0.0):
    """Two workers that are offered 90% of their capacity, and refuse by chance or when full."""
    rng = np.random.default_rng(1)
    free = [0.0, 0.0]
    ends = np.zeros(3000)
    lines = []
    for n, came in enumerate(1772442000 + np.cumsum(rng.exponential(1 / 18, 3000))):
        if np.sum(ends > came) == room or rng.random() < refused_share:
            status = 503
            end = came + 0.001
        else:
            status = 200
            end = ends[n] = max(came, heapq.heappop(free)) + rng.gamma(3, 0.1 / 3)
            heapq.heappush(free, end)
        lines.append(
            f'10.0.0.1 - - [02/Mar/2026:09:00:00 +0000] "GET /{"ab"[n % 2]} HTTP/1.1" {status} 2 '
            f'"-" "-" msec={end:.3f} rt={end - came:.3f}\n'
        )
    return "".join(sorted(lines, key=lambda line: line.split("msec=")[1]))


def test_hours_that_are_part_of_the_day_count_only_their_own_work():
    log = calls()
    talk = seconds(between_ten_and_twelve(log), "answered", "ended").sum()
    result = traceq.analyze(log, hours="10-12", server="agent")
    assert result.hours.utilization == approx(talk / (4 * 3600 * (6 + 7)), rel=0.04)
    assert 0.5 < max(each.utilization for each in result.by_server.values()) < 1
    assert "outside-hours" in codes(traceq.whatif(log, hours="10-12", add_servers=1))


def test_compare_takes_the_jobs_of_the_given_hours():
    log = calls()
    rate = len(between_ten_and_twelve(log)) / (4 * 2 * 3600)
    assert traceq.compare(log, log, hours="10-12").changes["throughput"].before == approx(
        rate, rel=0.04
    )


def test_stages_refuses_hours_that_leave_out_many_cases():
    start = pd.date_range("2026-03-02", periods=96, freq="30min")
    visits = pd.DataFrame({"case": np.arange(96) // 2, "activity": ["a", "b"] * 48, "start": start})
    visits["end"] = start + pd.Timedelta("10min")
    with pytest.raises(traceq.TraceqError, match="75% of the cases arrive outside"):
        traceq.stages(visits, hours="9-15")


def test_compare_shows_what_more_agents_do_to_callers():
    logs = calls(), calls(Centre().changed(added=2), seed=1)
    result = traceq.compare(*logs)
    waits = [
        (log["answered"].fillna(log["ended"]) - log["queued"]).dt.total_seconds() for log in logs
    ]
    wait = result.changes["wait"]
    gave_up = result.changes["abandoned_share"]
    assert [wait.before, wait.after] == approx([each.mean() for each in waits])
    assert [gave_up.before, gave_up.after] == approx(
        [log["answered"].isna().mean() for log in logs]
    )
    assert (wait.verdict, gave_up.verdict) == ("lower", "lower")
    assert [reason.cause for reason in result.reasons] == ["more-servers"]
    assert "gave up" in str(result)


def test_compare_names_callers_who_are_less_patient():
    assert traceq.compare(calls(), calls(Centre(patience=40), seed=1)).cause == "changed-patience"


def test_limits_on_a_call_centre():
    log = calls()
    limits = ["abandoned<1%", "utilization<50%", "throughput>50/h"]
    result = traceq.verify(log, claim=limits, hours="9-17")
    gave_up, busy, rate = result.checks[:3]
    assert gave_up.observed == approx(log["answered"].isna().mean())
    talk = seconds(log, "answered", "ended").sum()
    assert busy.observed == approx(talk / (4 * 3600 * sum(Centre.staff)), rel=0.02)
    assert "throughput > 50 jobs/h" in rate.message
    assert "empty-stretches" not in codes(result)


def test_a_system_that_refuses_when_full_is_named(tmp_path):
    (log := tmp_path / "full.log").write_text(requests(room=5))
    assert "once about 5 are in flight" in " ".join(str(traceq.analyze(log)).split())
    assert traceq.whatif(log, load=1.2).reason == "refused-when-full"
    faster = traceq.whatif(log, speed=1.2)
    assert faster.verdict == "predicted"
    assert "refused-when-full" in codes(faster)


def test_refusals_by_chance_are_no_limit_and_one_route_is_not_the_system(tmp_path):
    (log := tmp_path / "chance.log").write_text(requests(refused_share=0.1))
    assert "refused-when-full" not in codes(traceq.whatif(log, load=1.1))
    assert "shared-servers" in codes(traceq.whatif(log, speed=2, where="route=/a", servers=2))


def test_only_does_not_offer_the_values_that_where_left_out():
    log = calls().assign(team=lambda log: np.where(log.index % 2, "red", "blue"))
    with pytest.raises(traceq.TraceqError, match=r'one of: "blue"\.'):
        traceq.whatif(log, where="team=blue", only="team=red", speed=2)


@pytest.mark.parametrize("column", ["Requests per second", "Mean latency (ms)"])
def test_metrics_leave_out_a_row_with_minus_one(column):
    times = pd.date_range("2026-03-02", periods=40, freq="1min")
    export = pd.DataFrame({"Time": times, "Requests per second": 100.5, "In flight": 5.025})
    export["Mean latency (ms)"] = 50.0
    export.loc[10:19, column] = -1
    [check, *_] = traceq.verify(metrics=export).checks
    assert check.expected == approx(100.5 * 0.05) == check.observed


def test_a_start_under_an_unknown_name_is_pointed_out():
    log = calls().dropna()[["queued", "answered", "ended"]]
    sheet = log.set_axis(["Arrived", "At till", "Done"], axis=1)
    assert '--start "At till"' in str(traceq.analyze(sheet).warnings)
    assert "unread-start" not in codes(traceq.analyze(sheet, start="At till"))
    sheet["At till"] += pd.Timedelta("5min")
    assert "unread-start" not in codes(traceq.analyze(sheet))


def test_groups_show_who_gave_up():
    log = calls().assign(hour=lambda log: log["queued"].dt.hour == 11)
    share = log["answered"].isna().groupby(log["hour"]).mean().max()
    *_, header, first, second = str(traceq.analyze(log, by="hour")).splitlines()
    shown = max(float(row.split()[-1].rstrip("%")) for row in (first, second))
    assert header.endswith("gave up") and shown == approx(100 * share, abs=0.5)


def test_compare_names_the_one_backend_that_slowed():
    def run(seed, slowness):
        rng = np.random.default_rng(seed)
        free = np.zeros(3)
        rows = []
        for n, came in enumerate(np.cumsum(rng.exponential(0.6, 3000))):
            free[n % 3] = max(came, free[n % 3]) + rng.gamma(4, 0.25) * slowness[n % 3]
            rows.append((came, free[n % 3], f"web{n % 3}"))
        return pd.DataFrame(rows, columns=["arrival", "departure", "backend"]).round(4)

    [one] = traceq.compare(run(1, [1, 1, 1]), run(2, [1, 1.5, 1])).reasons
    times = one.message.partition('"web1", which takes ')[2].split()[0]
    assert float(times) == approx(1.5, abs=0.15)
    [every] = traceq.compare(run(1, [1, 1, 1]), run(2, [1.3, 1.3, 1.3])).reasons
    assert "backend" not in every.message
