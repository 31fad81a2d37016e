import pickle
from pathlib import Path

import pytest

from traceq import analyze
from traceq.readers.formats.haproxy import COUNTERS
from traceq.readers.formats.recognition import recognise
from traceq.readers.jobs.loading import load
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample

CAPTURE = Path(__file__).parents[3] / "sample_traces" / "haproxy_one_server.log"


def line(second, timers, state="----", server="app/s1", rest=' "GET /a/17?b HTTP/1.1"'):
    return (
        f"2001:db8::7:40001 [01/May/2026:10:00:{second}] www~ {server} {timers} 200 512 - - "
        f"{state} 9/8/7/6/+1 4/3{rest}"
    )


TWO = (line("00.100", "0/0/1/40/50"), line("00.120", "5/25/0/60/100"))


def test_service_begins_after_the_headers_and_the_queue(log):
    found = log(*TWO)
    assert found.format == "haproxy"
    assert found.jobs == [(0.1, 0.15), (0.12, 0.22)]
    assert found.starts == [0.1, 0.15]
    assert not found.warnings
    assert log(*TWO, wait="Tw").starts == [0.1, 0.145]


def test_attributes(log):
    found = log(TWO[0])
    names = ("frontend", "backend", "server", "status", "method", "path", "route", "termination")
    assert [found[name][0] for name in names] == [
        *("www~", "app", "s1", "200", "GET", "/a/17", "/a/:id", "----")
    ]


def test_counters_are_read_for_checks_only(write):
    path = write(TWO[0] + "\n")
    counters = load(path, ReadOptions(), logged=True).attributes
    assert [counters[name][0].as_py() for name in COUNTERS] == list("9876143")
    assert not load(path, ReadOptions()).attributes


def test_requests_that_got_no_server_count_but_have_no_start(log):
    found = log(
        *TWO,
        line("01.000", "0/300/-1/-1/300", "sQ--", "app/<NOSRV>"),
        line("02.000", "-1/-1/-1/-1/7", "CR--", "www/<NOSRV>", ' "<BADREQ>"'),
        line("03.000", "0/2/-1/-1/900", "SC--"),
    )
    assert found.jobs[2:] == [(1, 1.3), (2, 2.007), (3, 3.9)]
    assert found.starts[2:] == [None, None, 3.002]


@pytest.mark.parametrize(
    "rest",
    [
        ' {shop.example|a b} {text/html} "GET /a/17 HTTP/1.1"',
        ' "GET https://shop.example/a/17 HTTP/2.0" 0/0000000000000000/0/0/0 shop/TLSv1.3/AES',
        ' "GET /a/17?cut=by+syslo',
    ],
)
def test_what_follows_the_counters(log, rest):
    found = log(TWO[0], line("00.120", "5/25/0/60/100", rest=rest))
    assert found.jobs[1] == (0.12, 0.22)
    assert found["path"] == ["/a/17", "/a/17"]


def test_tcp_connections_beside_requests(log):
    tcp = "10.0.0.1:5 [01/May/2026:10:00:01.000] db pg/p1 20/1/500 86 -- 2/2/1/0/0 0/1"
    assert log(tcp).jobs == [(1, 1.5)]
    both = log(tcp, *TWO)
    assert both.starts == [0.1, 0.15, 1.02]
    assert both["backend"] == ["app", "app", "pg"]


def test_the_common_log_format_is_not_taken_for_apache(log):
    found = log(
        '10.0.0.1 - - [01/May/2026:10:00:01 +0000] "GET / HTTP/1.1" 200 630 "" "" 57372 139 '
        '"www" "app" "s1" 0 30 0 60 94 ---- 1 1 0 0 0 0 0 "" "" '
    )
    assert (found.format, found.jobs, found.starts) == ("haproxy", [(1, 1.094)], [1.03])


def test_logasap_is_pointed_out(log):
    found = log(line("00.100", "0/0/0/28/+28").replace(" 512 ", " +74 "))
    assert found.jobs == [(0.1, 0.128)]
    assert "logasap" in found.warnings["lower-bound"]


def test_any_prefix_and_the_proxys_other_messages(log):
    found = log(
        "Proxy www started.",
        "10.0.0.9:4 [01/May/2026:10:00:00.001] www/1: SSL handshake failure",
        *(f"lb-1.log:[HAPROXY][3]: {each}" for each in TWO),
    )
    assert found.jobs == [(0.1, 0.15), (0.12, 0.22)]
    assert "2 lines" in found.warnings["foreign-lines"]


def test_the_capture_agrees_with_its_own_timers():
    timers = [line.split()[4].split("/") for line in CAPTURE.read_text().splitlines()]
    result = analyze(CAPTURE).to_dict()
    for figure, index in (("wait", 1), ("delay", 4)):
        mean = sum(int(each[index]) for each in timers) / len(timers) / 1000
        assert result[figure]["mean"] == pytest.approx(mean)
    assert result["system"]["servers"] == 1


def test_a_pickled_layout_reads_any_block_alone():
    prefixed = [f"May  1 10:00:00 lb haproxy[7]: {each}\n".encode() for each in TWO]
    layout = pickle.loads(pickle.dumps(recognise(Sample("a", prefixed[0]), ReadOptions())))
    cells = layout.cells(prefixed[1], dict.fromkeys(["TR+Tw", "route"]))
    assert [column.tolist() for column in cells.columns.values()] == [[30], ["/a/:id"]]


def test_slow_clients_are_not_passed_off_as_a_queue(log):
    slow = line("00.100", "400/0/0/50/450")
    assert "--wait Tw" in log(slow).warnings["slow-clients"]
    assert not log(slow, wait="Tw").warnings


def test_a_total_that_holds_idle_time_is_pointed_out(log):
    written = "[01/May/2026:10:00:00.100] 4000/0/4200 200"
    assert "keep-alive" in log(written, log_format="[%t] %Tq/%Tw/%Tt %ST").warnings["idle-time"]
