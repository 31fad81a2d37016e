"""Envoy, AWS's load balancers, Caddy, Traefik, IIS and CloudFront."""

import json

import pytest

from traceq import TraceqError
from traceq.readers.sources import blocks

TAIL = '"-" "probe/1.0" "5f2c" "shop.example" "10.0.0.8:80"'


@pytest.mark.parametrize(
    "rest",
    [
        f"503 UF,URX 11 22 300 290 {TAIL}",
        f'503 - via_upstream - "-" 11 22 300 290 {TAIL} inbound|80|| 127.0.0.6:5 a b - default',
        f'503 UF upstream_reset{{failure}} - "TLS error: 2 3" 11 22 300 - {TAIL} outbound|80||x',
        f'503 - "-" "-" 11 22 300 290 {TAIL} inbound|80|http|x - a b',
    ],
)
def test_envoy_and_istio(log, rest):
    found = log(
        "[2026-05-01 10:00:00.001][1][info] ready", f'[2026-05-01T10:00:00.100Z] "- - -" {rest}'
    )
    assert (found.format, found.jobs) == ("envoy", [(0.1, 0.4)])
    assert (found["status"], found["backend"]) == (["503"], ["10.0.0.8:80"])


@pytest.mark.parametrize("duration", [300, "300"])
def test_envoy_json(log, duration):
    record = {"start_time": "2026-05-01T10:00:00.100Z", "duration": duration, "path": "/a/1?b"}
    found = log(json.dumps(record | {"response_code": 0, "upstream_service_time": None}))
    assert (found.jobs, found["route"], found["status"]) == ([(0.1, 0.4)], ["/a/:id"], ["0"])


def balanced(timers, before="h2 ", after=""):
    return (
        f"{before}2026-05-01T10:00:02.000000Z app/shop/1a 192.0.2.1:4000 10.0.0.8:80 {timers} "
        f'504 - 40 300 "GET https://shop.example:443/a?b HTTP/2.0" "a \\"b\\" c" - -{after}'
    )


def test_alb_subtracts_its_stamps(log):
    after = ' tg "Root=1" "shop.example" "-" 0 2026-05-01T10:00:00.250000Z "forward" "-" "new"'
    found = log(balanced("-1 -1 -1", after=after))
    assert (found.format, found.jobs, found["path"]) == ("alb", [(0.25, 2)], ["/a"])


def test_logs_with_one_stamp_sum_their_timers(log):
    timers = "0.125 0.250 0.125"
    assert log(balanced(timers)).jobs == [(1.5, 2)]
    classic = log(*(balanced(each, "") for each in (timers, timers, "-1 -1 -1")))
    assert (classic.format, classic.jobs, classic.rejected) == ("elb", [(2, 2.5)] * 2, 1)


def caddy(duration, logger="http.log.access.log0", stamp=1777629602.5):
    request = {"method": "GET", "host": "shop.example", "uri": "/a/1", "headers": {"A": ["b"]}}
    record = {
        "ts": stamp,
        "logger": logger,
        "request": request,
        "duration": duration,
        "status": 502,
    }
    return json.dumps(record)


def test_caddy_leaves_out_its_other_loggers(log):
    found = log('{"ts":1777629600.1,"msg":"serving"}', caddy(0.25, "http.log.error"), caddy(0.25))
    assert (found.format, found.jobs, found["route"]) == ("caddy", [(2.25, 2.5)], ["/a/:id"])


def test_caddys_other_encodings(log):
    assert log(
        caddy("250ms", stamp="2026-05-01T10:00:02.5Z"), caddy("1.5s", stamp="2026-05-01T10:00:04Z")
    ).jobs == [(2.25, 2.5), (2.5, 4)]
    console = '2026/05/01 10:00:02.500\tINFO\thttp.log.access\thandled request\t{"duration": 0.25}'
    assert log(console).jobs == [(2.25, 2.5)]
    with pytest.raises(TraceqError, match="--duration-unit"):
        log(caddy(250))
    assert log(caddy(250), duration_unit="ms").jobs == [(2.25, 2.5)]


def test_traefik_counts_nanoseconds_from_the_start(log):
    record = {"StartLocal": "2026-05-01T12:00:01.000000001+02:00", "Duration": 499999999}
    record |= {"RequestMethod": "PUT", "RequestPath": "/a?b", "DownstreamStatus": 499}
    found = log('{"level":"info","msg":"ready","time":"2026-05-01T10:00:00Z"}', json.dumps(record))
    assert (found.format, found.jobs) == ("traefik", [(1.000000001, 1.5)])
    assert [found[name] for name in ("method", "path", "status")] == [["PUT"], ["/a"], ["499"]]


IIS = "#Software: Microsoft Internet Information Services 10.0"
FIELDS = "#Fields: date time cs-uri-stem sc-status time-taken"


def test_iis_follows_its_fields_from_block_to_block(log, monkeypatch):
    monkeypatch.setattr(blocks, "SAMPLE_BYTES", 200)
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 150)
    found = log(
        *(IIS, FIELDS, *["2026-05-01 10:00:01 /a 200 250"] * 30),
        *(IIS, "#Fields: date time time-taken cs-uri-stem sc-status"),
        *["2026-05-01 10:00:05 500 /b 404"] * 30,
        *("#Fields: date time cs-uri-stem sc-status", "2026-05-01 10:00:06 /c 200"),
        *(FIELDS, "2026-05-01 10:00:07 /d"),
    )
    assert (found.format, found.jobs) == ("iis", [(0.75, 1)] * 30 + [(4.5, 5)] * 30)
    assert found["status"] == ["200"] * 30 + ["404"] * 30
    assert "line 68" in found.warnings["rejected-rows"]


def test_time_taken_is_in_seconds_outside_iis(log):
    header = "#Fields: date time x-edge-location cs(User-Agent) time-taken"
    found = log("#Version: 1.0", header, "2026-05-01\t10:00:05\tFRA2\ta b\t1.250")
    assert (found.format, found.jobs) == ("w3c", [(3.75, 5)])
    with pytest.raises(TraceqError, match="--duration-unit"):
        log(FIELDS, "2026-05-01 10:00:01 /a 200 250")


def test_iis_without_time_taken_is_refused(log):
    with pytest.raises(TraceqError, match="Time Taken"):
        log(IIS, "#Fields: date time sc-status", "2026-05-01 10:00:01 200")
