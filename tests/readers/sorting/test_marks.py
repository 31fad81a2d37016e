"""Which jobs failed, and which never queued."""

import numpy as np
import pandas as pd
import pytest

import traceq
from tests.helpers import SAMPLES

WORKED = [(second, 0.040 + 0.001 * second) for second in range(1, 41)]


def table(**columns):
    rows = len(next(iter(columns.values())))
    return pd.DataFrame({"arrival": range(rows), "departure": np.arange(rows) + 0.5, **columns})


def test_5xx_and_429_fail_and_other_statuses_do_not(read):
    statuses = [200, 301, 404, 429, 499, 500, 503]
    trace = read([(n + 1, 0.1, "/a", status) for n, status in enumerate(statuses)])
    assert trace.failed.tolist() == [False, False, False, True, False, True, True]


@pytest.mark.parametrize(
    "column",
    [
        {"success": [True, False, True]},
        {"Is Success": ["yes", "no", "yes"]},
        {"failed": [0, 1, 0]},
        {"status_code": [200, 502, 404]},
        {"HTTP status": [200.0, 502.0, None]},
        {"State": ["COMPLETED", "FAILED", "CANCELLED"]},
        {"exit_code": [0, 137, 0]},
    ],
    ids=str,
)
def test_a_tables_column_says_which_failed(column):
    assert traceq.read(table(**column)).failed.tolist() == [False, True, False]


@pytest.mark.parametrize(
    "column",
    [
        {"state": ["TX", "OK", "NY"]},
        {"code": [512, 530, 101]},
        {"error": [0.2, 0, 1]},
        {"status": ["To Do", "In review", "Blocked"]},
    ],
    ids=str,
)
def test_a_name_alone_marks_no_failure(column):
    assert traceq.read(table(**column)).failed is None


def test_a_caller_who_gave_up_has_not_failed():
    calls = table(start=[0.1, None, 2.1], outcome=["answered", "abandoned", "answered"])
    assert traceq.read(calls).failed is None


def test_files_that_differ_in_their_marks_are_one_trace(write):
    marked = write("arrival,departure,success\n0,1,true\n1,2,false\n", "a.csv")
    plain = write("arrival,departure\n5,6\n", "b.csv")
    assert traceq.read([plain, marked]).failed.tolist() == [False, True, False]


def unqueued(trace):
    """The routes and statuses of the jobs that never queued."""
    if trace.never_queued is None:
        return []
    rows = trace.take(trace.never_queued).to_frame()
    return sorted(set(zip(rows["route"], rows["status"].astype(str), strict=True)))


def test_a_quick_refusal_never_queued_but_a_slow_one_did(read):
    trace = read([*WORKED, (41, 0.001, "/quick", 503), (80, 30, "/slow", 503), (81, 0, "/b", 429)])
    assert unqueued(trace) == [("/b", "429"), ("/quick", "503")]


def test_quick_files_never_queued_though_a_large_one_takes_long(read):
    files = [(41, 0, "/a.css"), (42, 0.001, "/b.js"), (50, 4, "/film.mp4")]
    assert [route for route, _ in unqueued(read(WORKED + files))] == [
        "/a.css",
        "/b.js",
        "/film.mp4",
    ]


def test_files_that_take_as_long_as_the_rest_go_through_the_workers(read):
    assert unqueued(read(WORKED + [(41 + n, 0.05, "/a.css") for n in range(12)])) == []


def test_a_route_that_is_always_instant_is_the_proxys_own(read):
    pings = [(41 + n, 0, "/ping") for n in range(12)]
    waits_at_times = [(60 + n, 0.001 if n % 3 else 0.030, "/health") for n in range(12)]
    assert unqueued(read(WORKED + pings + waits_at_times)) == [("/ping", "200")]


def test_latencies_in_whole_seconds_cannot_show_what_is_quick(read):
    slow = [(second, 1 + second % 2) for second in range(3, 40)]
    assert unqueued(read(slow + [(41 + n, 0, "/b") for n in range(12)])) == []


def test_a_dash_for_the_upstream_server_settles_it(read):
    passed = [(n, 0.001, "/ping", 503, " upstream_addr=10.0.0.1:80") for n in range(1, 20)]
    assert unqueued(read([*passed, (30, 0.5, "/cached", 200, " upstream_addr=-")])) == [
        ("/cached", "200")
    ]


def test_a_request_that_haproxy_denied_did_not_give_up_but_one_that_timed_out_did(write):
    line = '192.0.2.1:4 [01/May/2026:10:00:0{}.000] www {} {} 5 - - {} 1/1/0/0/0 0/0 "GET /"\n'
    log = line.format(1, "app/s1 0/0/1/50/51", 200, "----")
    log += line.format(2, "www/<NOSRV> -1/-1/-1/-1/4", 403, "PR--")
    log += line.format(3, "app/<NOSRV> 0/900/-1/-1/900", 503, "sQ--")
    path = write(log, "haproxy.log")
    assert traceq.read(path).never_queued.tolist() == [False, True, False]
    assert traceq.analyze(path).outcomes.abandoned == 1


def test_a_declaration_says_what_failed_what_never_queued_and_the_kind(write):
    declaration = """
        template = '{time:iso} {printer} {verdict} {took:number}'
        departure = "time"
        delay = "took"
        unit = "ms"
        kind = "printer"
        failed = { unless = { verdict = '^printed$' } }
        never_queued = { when = { verdict = '^refused$' } }
    """
    lines = [("hall", "printed"), ("lab", "jammed"), ("lab", "refused")]
    log = "".join(f"2026-05-01T10:00:0{n}Z {a} {b} 100\n" for n, (a, b) in enumerate(lines))
    trace = traceq.read(write(log, "print.log"), format=str(write(declaration, "print.toml")))
    assert trace.failed.tolist() == [False, True, True]
    assert trace.never_queued.tolist() == [False, False, True]
    assert (trace.kinds.by, trace.kinds.values) == ("printer", ("lab", "hall"))


@pytest.mark.parametrize(
    ("key", "says"),
    [
        ('kind = "printr"', '"kind".*"printr"'),
        ("failed = { when = { verdct = 'x' } }", '"failed".*"verdct"'),
        ("failed = {}", '"failed" tests nothing'),
        ('columns.q = { from = "took", shape = "cobol" }', "one of sql, mysql, document"),
    ],
)
def test_a_slip_in_those_keys_is_named(write, key, says):
    declaration = f"template = '{{time:iso}} {{took}}'\ndeparture = 'time'\ndelay = 'took'\n{key}"
    with pytest.raises(traceq.TraceqError, match=says):
        traceq.read(
            write("2026-05-01T10:00:01Z 5ms\n", "a.log"), format=str(write(declaration, "a.toml"))
        )


def test_an_applications_own_quick_failures_did_queue():
    assert traceq.read(SAMPLES / "shop.log.gz").never_queued is None


def test_refusals_and_files_hide_neither_the_workers_nor_their_utilization(nginx):
    table = traceq.simulate("M/M/2", arrival_rate=12, service_mean=0.1, jobs=1200, seed=1).round(3)
    served = list(zip(table["departure"], table["departure"] - table["arrival"], strict=True))
    moments = np.random.default_rng(0).uniform(1, 90, 600).round(3)
    others = [
        (at, 0, "/a", 429) if n % 2 else (at, 0.001, "/a.css") for n, at in enumerate(moments)
    ]
    alone = traceq.analyze(nginx(sorted(served)))
    mixed = traceq.analyze(nginx(sorted(served + others)))
    assert (mixed.system.servers, mixed.failures.count) == (2, 300)
    assert mixed.utilization == pytest.approx(alone.utilization, rel=0.01)
    assert mixed.capacity.throughput == pytest.approx(1.5 * alone.capacity.throughput, rel=0.02)


def test_workers_that_are_inferred_from_one_status_come_with_a_warning():
    result = traceq.analyze(SAMPLES / "shop.log.gz", where="status=5xx")
    assert [each.code for each in result.warnings] == ["shared-servers"]


def test_cached_pages_never_queued_but_the_shortest_of_ordinary_requests_did(nginx):
    table = traceq.simulate("M/M/2", arrival_rate=25, service_mean=0.04, jobs=1200, seed=1).round(3)
    served = list(zip(table["departure"], table["departure"] - table["arrival"], strict=True))
    assert traceq.read(nginx(sorted(served))).never_queued is None
    cached = [(at, 0) for at in np.random.default_rng(0).uniform(1, 45, 500).round(3)]
    result = traceq.analyze(nginx(sorted(served + cached)))
    assert result.observation.trace.never_queued.sum() == pytest.approx(500, rel=0.1)
    assert result.system.servers == 2
