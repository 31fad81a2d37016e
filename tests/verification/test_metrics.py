"""Little's law from exported metrics, as Prometheus and dashboards save them."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.metric_trials import FAULTS, GAUGE, LATENCY, START, SYSTEMS, Scene, exported
from traceq import TraceqError, verify

# Each 10 s, 1,000 requests of 50 ms finish: 100 a second, so 5 are in flight on average.
STEPS = np.arange(41)
TIMES = START + 10 * STEPS
COUNT = 1000.0 * STEPS
SUM = 50.0 * STEPS
LEVEL = np.resize([4, 6], 41)


def series(name, values, rows=slice(None), **labels):
    samples = [[int(t), str(v)] for t, v in zip(TIMES[rows], values[rows], strict=True)]
    return {"metric": ({"__name__": name} if name else {}) | labels, "values": samples}


def pod(name, count=COUNT, total=SUM, level=LEVEL, rows=slice(None)):
    return [
        series(f"{LATENCY}_count", count, rows, pod=name),
        series(f"{LATENCY}_sum", total, rows, pod=name),
        series(GAUGE, level, rows, pod=name),
    ]


def reply(*results):
    return {"status": "success", "data": {"resultType": "matrix", "result": list(results)}}


def table(**columns):
    return pd.DataFrame({"Time": pd.to_datetime(TIMES, unit="s"), **columns})


def flow(result):
    return result.metrics.throughput, result.metrics.delay, result.gauge.throughput_x_delay


def codes(result):
    return [warning.code for warning in result.warnings]


def test_counters_give_throughput_and_delay():
    result = verify(metrics=reply(*pod("a"), *pod("b")))
    assert (result.verdict, result.gauge.ratio) == ("consistent", pytest.approx(1))
    assert flow(result) == pytest.approx((200, 0.05, 10))


def test_a_restart_and_a_gap_cost_only_their_intervals():
    again = np.where(STEPS < 20, STEPS, STEPS - 19.5)
    rows = (STEPS < 28) | (STEPS > 34)
    result = verify(metrics=reply(*pod("a", 1000 * again, 50 * again, rows=rows)))
    assert flow(result) == pytest.approx((100, 0.05, 5))
    assert (result.metrics.resets, result.metrics.duration) == (1, 400 - 10 - 80)


def test_a_sum_over_pods_that_misses_one_for_a_while():
    both = np.where((STEPS >= 30) & (STEPS < 33), 1, 2) * (STEPS + 1000)
    level = np.where((STEPS >= 30) & (STEPS < 33), 1, 2) * LEVEL
    result = verify(metrics=reply(*pod("all", 1000 * both, 50 * both, level)))
    assert result.gauge.ratio == pytest.approx(1, abs=0.02)


def test_a_series_that_appears_later_counts_from_zero():
    errors = [
        series(f"{LATENCY}_{part}", np.full(41, value), slice(20, None), pod="a", code="500")
        for part, value in (("count", 400), ("sum", 40))
    ]
    result = verify(metrics=reply(*pod("a"), *errors))
    assert flow(result)[::2] == pytest.approx((101, 5.1))


def test_a_pod_without_a_gauge_is_left_out_aloud():
    result = verify(metrics=reply(*pod("a"), *pod("b")[:2]))
    assert (result.verdict, codes(result)) == ("consistent", ["unmatched-series"])


def test_pods_whose_errors_cancel_are_named():
    result = verify(metrics=reply(*pod("a", level=LEVEL + 3), *pod("b", level=LEVEL - 3)))
    assert (result.verdict, result.gauge.ratio) == ("inconsistent", pytest.approx(1))
    assert [each.off for each in result.metrics.instances] == [True, True]


def test_where_and_a_window_choose_part_of_an_export():
    both = reply(*pod("a"), *pod("b", level=3 * LEVEL))
    assert verify(metrics=both, where="pod=a").verdict == "consistent"
    assert verify(metrics=both, warmup="100s").metrics.duration == 300


def test_the_latency_is_found_among_other_metrics():
    others = [
        series("go_gc_duration_seconds_sum", SUM / 9),
        series("http_request_size_bytes_sum", SUM * 900),
        series("http_client_request_duration_seconds_sum", SUM / 2),
        series(f"{LATENCY}_bucket", COUNT, le="+Inf"),
        series(LATENCY, LEVEL, quantile="0.99"),
        series("process_open_connections", LEVEL * 9),
    ]
    assert flow(verify(metrics=reply(*others, *pod("a")))) == pytest.approx((100, 0.05, 5))


def test_micrometers_timer_of_active_requests_is_the_gauge():
    result = verify(
        metrics=reply(
            series("http_server_requests_seconds_count", COUNT, uri="/a"),
            series("http_server_requests_seconds_sum", SUM, uri="/a"),
            series("http_server_requests_seconds_max", LEVEL, uri="/a"),
            series("http_server_requests_active_seconds_count", LEVEL, uri="UNKNOWN"),
            series("http_server_requests_active_seconds_sum", LEVEL / 9, uri="UNKNOWN"),
            series("http_server_requests_active_seconds_max", LEVEL / 7, uri="UNKNOWN"),
        )
    )
    assert result.gauge.ratio == pytest.approx(1)


def test_a_native_histogram():
    samples = [
        [int(t), {"count": str(c), "sum": str(s)}]
        for t, c, s in zip(TIMES, COUNT, SUM, strict=True)
    ]
    native = {"metric": {"__name__": LATENCY}, "histograms": samples}
    assert flow(verify(metrics=reply(native, series(GAUGE, LEVEL)))) == pytest.approx(
        (100, 0.05, 5)
    )


def test_queries_without_names_are_known_by_their_files(tmp_path):
    varied = 1 + (LEVEL - 5) / 1000
    files = {"rate": 100 * varied, "latency_seconds": 0.05 / varied, "in_flight": LEVEL}
    for name, values in files.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(reply(series("", values))))
    result = verify(metrics=sorted(tmp_path.iterdir()))
    assert flow(result) == pytest.approx((100, 0.05, 5))


WAVE = LEVEL - 5


@pytest.mark.parametrize(
    "columns",
    [
        {"rps": 100 + WAVE, "latency_ms": 50},
        {"Requests/min": 6000 + WAVE, "Avg response time (s)": 0.05},
        {"RequestCount": 1000 + WAVE, "TargetResponseTime (s)": 0.05},
        {"Throughput": "100 req/s", "Latency": np.resize(["50 ms", "0.05 s"], 41)},
        {"QPS": 100, "Error rate": 3, "p99 latency": 900, "Mean latency [µs]": 50_000},
        {"requests_total": COUNT, "latency_ms": 50},
        {'req_seconds_count{pod="a"}': COUNT, 'req_seconds_sum{pod="a"}': SUM},
        {"sum(rate(req_seconds_count[1m]))": 100, "sum(rate(req_seconds_sum[1m]))": 5},
        {"rps": 100, "sum(rate(req_seconds_sum[1m])) / sum(rate(req_seconds_count[1m]))": 0.05},
    ],
)
def test_dashboards_in_their_many_forms(columns):
    result = verify(metrics=table(**columns, concurrency=LEVEL))
    assert flow(result) == pytest.approx((100, 0.05, 5), rel=1e-3)
    assert not result.warnings


def test_latencies_of_pods_are_weighted_by_their_throughput():
    rows = [
        table(pod=name, rps=rate, latency_ms=delay, in_flight=LEVEL)
        for name, rate, delay in (("a", 100, 50), ("b", 10, 500))
    ]
    result = verify(metrics=pd.concat(rows, ignore_index=True))
    assert flow(result) == pytest.approx((110, 10 / 110, 10))


def test_a_spreadsheets_serial_dates_are_days():
    export = table(requests_total=COUNT, latency_ms=50, in_flight=LEVEL)
    result = verify(metrics=export.assign(Time=(46083.375 + STEPS * 10 / 86400).round(10)))
    assert flow(result) == pytest.approx((100, 0.05, 5))


def test_a_column_for_each_pod():
    columns = {"rps web-1": 100, "rps web-2": 10, "latency_ms web-1": 50, "latency_ms web-2": 500}
    result = verify(metrics=table(**columns, **{f"in flight web-{n}": LEVEL for n in (1, 2)}))
    assert flow(result) == pytest.approx((110, 10 / 110, 10))


def test_a_unit_is_assumed_aloud_and_a_wrong_one_named():
    assert codes(verify(metrics=table(rps=100, latency=50, in_flight=LEVEL))) == ["assumed-unit"]
    wrong = reply(*pod("a", total=1000 * SUM))
    assert verify(metrics=wrong).gauge.cause == "wrong-unit"
    assert verify(metrics=wrong, duration_unit="ms").verdict == "consistent"


def test_a_gauge_computed_from_the_other_two_confirms_nothing():
    rate = 100 + STEPS / 3
    result = verify(metrics=table(rps=rate, latency_ms=50, in_flight=(rate * 0.05).round(2)))
    assert result.verdict == "inconclusive" and "computed" in result.checks[0].message


def test_limits_hold_against_the_means():
    export = reply(*pod("a"))
    assert verify(metrics=export, claim=["delay<=50ms", "rate>99/s"]).verdict == "consistent"
    assert verify(metrics=export, claim="delay<50ms").verdict == "inconsistent"
    assert verify(metrics=export, claim="p99<1s").verdict == "inconclusive"


@pytest.mark.parametrize(
    ("export", "options", "says"),
    [
        (table(rps=100, p95=80, in_flight=LEVEL), {}, "only for means"),
        (table(rps=100, median_latency=40, in_flight=LEVEL), {}, "only for means"),
        (table(rps=100, p95=80, in_flight=LEVEL), {"latency_series": "p95"}, "only for means"),
        (reply(series("x_bucket", COUNT, le="1"), series(GAUGE, LEVEL)), {}, "_sum and _count"),
        (table(rps=100, latency_ms=50, users=LEVEL), {}, "compared with nothing"),
        (table(rps=100, latency_ms=50, max_in_flight=LEVEL), {}, "compared with nothing"),
        (table(latency_ms=50, in_flight=LEVEL), {}, "--rate-series"),
        (reply(series("", COUNT), series("", LEVEL)), {}, "drops the names"),
        (reply(*pod("a", COUNT * LEVEL, SUM * LEVEL)), {}, "load balancer"),
        (reply(*pod("a")), {"servers": 3}, "--servers is for a log"),
        (reply(*pod("a")), {"source": "a.log"}, "--gauge"),
    ],
)
def test_what_cannot_be_checked_is_refused_with_a_remedy(export, options, says):
    with pytest.raises(TraceqError, match=says):
        verify(metrics=export, **options)


@pytest.mark.parametrize("name", [name for name in SYSTEMS if "scrape" not in name.split()[-1:]])
def test_true_metrics_do_not_fail(name):
    scene = replace(SYSTEMS[name], seconds=min(SYSTEMS[name].seconds, 1800))
    assert verify(metrics=exported(scene, 0)).verdict != "inconsistent"


@pytest.mark.parametrize("cause", FAULTS)
def test_each_fault_is_found_and_named(cause):
    assert verify(metrics=exported(FAULTS[cause], 0)).gauge.cause == cause


def test_a_short_export_says_how_long_it_must_be():
    result = verify(metrics=exported(Scene(seconds=300), 0))
    assert result.verdict == "inconclusive" and "Export about" in str(result)


def test_the_page_keeps_labels_as_text():
    page = verify(metrics=reply(*pod("<b>$a_{$"), *pod("b"))).to_html()
    assert "<b>" not in page and "&lt;b&gt;" in page
