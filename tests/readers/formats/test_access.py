import gzip
import json
import random

import pytest

from traceq import TraceqError, read
from traceq.readers.sources import blocks


def line(second, tail, request="GET /a HTTP/1.1", agent="probe/1.0", head="192.0.2.1 - -"):
    stamp = f"01/May/2026:10:{second // 60:02}:{second % 60:02} +0000"
    return f'{head} [{stamp}] "{request}" 200 612 "-" "{agent}" {tail}'.rstrip()


def busy(tail, stamped):
    """Overlapping requests, written as they finish. `tail` spells a duration in seconds."""
    chance = random.Random(1)
    jobs = [(n / 10, 0.03 + chance.expovariate(3)) for n in range(400)]
    return [
        line(int(start + length * (stamped == "end")), tail(length))
        for start, length in sorted(jobs, key=sum)
    ]


@pytest.mark.parametrize(
    "tail",
    [
        "1.250",
        '"1.250"',
        '"203.0.113.9, 10.0.0.1" 1.250 1.251 .',
        "0.400 1.250",
        "0.100, 0.300 1.250",
        "0.100 : 0.300 1.250 10.0.0.1:80 : 10.0.0.2:80",
        "- 1.250 77 2.50",
        'rt=1.250 uct="0.001" uht="0.200, 0.100" urt="-"',
        "upstream_response_time=1.251 request_time=1.250",
        "request_time:1.250",
        "77 1.250 [shop-web-80] [] 10.0.0.1:80, 10.0.0.2:80 0, 9 0.500, 0.700 502, 200 5f2c",
        "1.250s",
    ],
)
def test_nginx_stamps_the_end_in_seconds(log, tail):
    found = log(line(5, tail))
    assert found.jobs == [(3.75, 5)]
    assert found.format.endswith("nginx")
    assert not found.warnings


def test_a_list_of_upstreams_does_not_shift_the_duration(log):
    tails = ["0.100 0.500", "- 0.250", "0.100, 0.200 0.750", "0.100 : 0.200, 0.300 1.000"]
    found = log(*(line(10 * n, tail) for n, tail in enumerate(tails, 1)))
    assert found.jobs == [(9.5, 10), (19.75, 20), (29.25, 30), (39, 40)]


@pytest.mark.parametrize(
    "odd",
    [
        {"head": "2001:db8::1 - -"},
        {"head": "192.0.2.1 - Jo Doe"},
        {"head": "192.0.2.1, 10.0.0.1 - -"},
        {"agent": r"a \x22b\x22 9.999"},
        {"agent": r"a \" 9.999 \"b\\"},
        {"agent": "é [x] | y"},
        {"request": r"\x16\x03\x01"},
        {"request": ""},
        {"request": 'GET /"raw" HTTP/1.1'},
    ],
)
def test_odd_fields_among_plain_lines(log, odd):
    found = log(line(1, "0.500"), line(2, "0.500"), line(3, "0.250", **odd))
    assert found.jobs == [(0.5, 1), (1.5, 2), (2.75, 3)]


def test_a_virtual_host_before_the_client(log):
    found = log(line(1, "0.500", head="shop.example:443 192.0.2.1 - -"))
    assert (found["host"], found["client"]) == (["shop.example:443"], ["192.0.2.1"])


def test_the_finer_stamp_wins(log):
    assert log(line(5, "1.250 1777629605.875")).jobs == [(4.625, 5.875)]
    assert log(line(5, "250000 1777629605875001")).jobs == [(5.875001, 6.125001)]


@pytest.mark.parametrize(
    "written",
    [
        "time:01/May/2026:12:00:05 +0200\treq:GET /a HTTP/1.1\tstatus:404\treqtime:1.250\tua:a b",
        "time:[01/May/2026:10:00:05 +0000]\turi:/a\tstatus:404\trequest_time:1.250",
        'ts=2026-05-01T10:00:05+00:00 method=GET uri="/a" status=404 request_time=1.250',
        "192.0.2.1 | [01/May/2026:10:00:05 +0000] | GET /a HTTP/1.1 | 404 | 1.250",
        '192.0.2.1 [2026-05-01T10:00:05+00:00] rt=1.250 "GET /a HTTP/1.1" 404',
        '{"time_local": "01/May/2026:10:00:05 +0000", "uri": "/a", "status": 404, "rt": 1.25}',
        '{"msec": 1777629605.000, "request": "GET /a HTTP/1.1", "status": "404", '
        '"request_time": "1.250", "upstream_response_time": "1.251"}',
        '{"nginx": {"time": "2026-05-01T10:00:05Z", "request_uri": "/a?b", "status": 404, '
        '"request_time": 1.250}}',
    ],
)
def test_named_fields(log, written):
    found = log(written, written)
    assert (found.format, found.jobs) == ("nginx", [(3.75, 5)] * 2)
    assert (found["path"][0], found["status"][0]) == ("/a", "404")
    assert not found.warnings


def test_json_with_the_escapes_of_a_plain_log_and_other_records(log):
    record = '{"time_iso8601":"2026-05-01T10:00:05Z","request":"%s","request_time":"0.500"}'
    found = log(record % "GET / HTTP/1.1", record % r"GET /\x22 HTTP/1.1", '{"msg":"ready"}')
    assert (found["path"], found.rejected) == (["/", '/"'], 0)


def test_upstream_times_alone_are_summed_with_a_warning(log):
    found = log(line(1, "0.500"), line(2, "-"), line(3, "0.125, 0.250 : 0.125"))
    assert found.jobs == [(0.5, 1), (2.5, 3)]
    assert "$request_time" in found.warnings["upstream-time"]


@pytest.mark.parametrize(
    "tail", ["1250000", "**1/1250000**", "1 1250000", "80 1250000", "D=1250000"]
)
def test_apache_stamps_the_start_in_microseconds_and_says_so(log, tail):
    found = log(line(5, tail))
    assert (found.format, found.jobs) == ("apache", [(5, 6.25)])
    assert "microseconds" in found.warnings["assumed-unit"]


def test_the_order_of_lines_tells_apache_from_gunicorn(log):
    apache = log(*busy(lambda length: round(length * 1e6), "start"))
    assert (apache.format, apache.warnings) == ("apache", {})
    gunicorn = log(*busy(lambda length: round(length * 1e6), "end"))
    assert gunicorn.format == "gunicorn"
    assert all(departure.is_integer() for _, departure in gunicorn.jobs)


def test_seconds_beside_a_stamp_of_the_start_are_not_nginx(log):
    found = log(*busy("{:.3f}".format, "start"))
    assert all(arrival.is_integer() for arrival, _ in found.jobs)


def test_milliseconds_are_not_taken_for_microseconds(log):
    with pytest.raises(TraceqError, match="--duration-unit"):
        log(*busy(lambda length: round(length * 1e3), "end"))
    # Stamps of the start step back as often as only milliseconds explain.
    found = log(*busy(lambda length: round(length * 1e3), "start"))
    assert found.jobs[0][0] == 0
    assert 0.3 < sum(end - start for start, end in found.jobs) / 400 < 0.4


def test_a_java_servers_whole_numbers_are_not_taken_for_microseconds(log):
    with pytest.raises(TraceqError, match="--duration-unit"):
        log(line(5, "1250 http-nio-8080-exec-3"), line(6, "380 http-nio-8080-exec-1"))


def test_the_format_can_be_named(log):
    found = log(line(5, "1250000"), format="gunicorn", duration_unit="us")
    assert (found.jobs, found.warnings) == ([(3.75, 5)], {})
    assert log(line(5, "2"), delay="field10", duration_unit="s", format="apache").jobs == [(5, 7)]


def test_gunicorns_decimal_seconds_and_traefiks_text(log):
    assert log(line(5, "1.250000")).jobs == [(3.75, 5)]
    found = log(line(5, '7 "web@docker" "http://10.0.0.2:80" 1250ms'), line(9, "8 - - 0ms"))
    assert (found.format, found.jobs) == ("traefik", [(5, 6.25), (9, 9)])


@pytest.mark.parametrize(
    "tail",
    [
        lambda n: "",
        lambda n: '"-"',
        lambda n: "443",
        lambda n: f"{90000 + n}",
        lambda n: f"{300 + n % 2} 850",
        lambda n: f"{32768 + n * 7919 % 28000}",
    ],
    ids=["nothing", "forwarded", "port", "connection", "sizes", "client's port"],
)
def test_a_log_with_no_duration_is_refused_with_the_line_to_add(log, tail):
    with pytest.raises(TraceqError, match=r"(?s)log_format.*\$request_time.*LogFormat.*%D"):
        log(*(line(n, tail(n), agent="ab"[n % 2]) for n in range(40)))


def test_lines_from_before_the_duration_was_added(log):
    found = log(*(line(n, "") for n in range(9)), *(line(n, "0.500") for n in (11, 12, 13)))
    assert found.jobs == [(10.5, 11), (11.5, 12), (12.5, 13)]
    assert "9 lines" in found.warnings["foreign-lines"]


def test_foreign_damaged_and_half_written_lines_are_counted(log):
    good = [line(n, "0.500") for n in range(1, 5)]
    error = '2026/05/01 10:00:02 [error] 7#7: *1 open() failed, request: "GET /x HTTP/1.1"'
    found = log("Starting", *good[:2], error, "", good[0][:70], *good[2:], good[0][:-1], end="")
    assert (len(found.jobs), found.rejected) == (4, 2)
    assert "line 9: the last line is half written" in found.warnings["rejected-rows"]
    assert "2 lines" in found.warnings["foreign-lines"]


@pytest.mark.parametrize(
    "wrap",
    [
        "May  1 10:00:09 web nginx: {}".format,
        "2026-05-01T10:00:09.123456+00:00 web nginx[12]: {}".format,
        "<190>1 2026-05-01T10:00:09Z web nginx 12 - - {}".format,
        "2026-05-01T10:00:09.123456789Z stdout F {}".format,
        "2026-05-01T10:00:09.123456789Z {}".format,
        "\x1b[36mweb-1  |\x1b[0m {}".format,
        "[pod/web-5d/nginx] 2026-05-01T10:00:09.1Z {}".format,
        lambda inner: json.dumps({"log": inner + "\n", "time": "2026-05-01T10:00:09.1Z"}),
        lambda inner: json.dumps({"MESSAGE": inner, "_PID": "12"}),
    ],
)
@pytest.mark.parametrize(
    "inner", [line(5, "1.250"), '{"msec":"1777629605.000","uri":"/a","request_time":1.250}']
)
def test_a_collectors_wrapping_and_its_stamp_are_ignored(log, wrap, inner):
    found = log(wrap("ready"), wrap(inner), wrap(inner))
    assert (found.jobs, found["path"]) == ([(3.75, 5)] * 2, ["/a"] * 2)


@pytest.mark.parametrize(
    ("target", "route"),
    [
        ("/users/17/orders/9?page=2", "/users/:id/orders/:id"),
        ("/1/2/3/", "/:id/:id/:id/"),
        ("/v2/files/3f2a9c1e-77aa-4b0c-9d11-0123456789ab.pdf", "/v2/files/:id.pdf"),
        ("https://shop.example/commit/9fceb02d0ae598e95dc9", "/commit/:id"),
        ("/oauth2/s3/i18n/app.js", "/oauth2/s3/i18n/app.js"),
    ],
)
def test_routes(log, target, route):
    assert log(line(1, "0.500", f"GET {target} HTTP/1.1"))["route"] == [route]


def test_rotated_files_in_many_blocks(write, monkeypatch):
    monkeypatch.setattr(blocks, "SAMPLE_BYTES", 2000)
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 3000)
    lines = [line(n, "0.500", agent='a \\"b' if n % 7 else "c") + "\r\n" for n in range(300)]
    write(gzip.compress("".join(lines[:200]).encode()), "access.log.2.gz")
    write("", "access.log.1")
    trace = read(str(write("".join(lines[200:]), "access.log")) + "*")
    assert len(trace.arrival) == 300
    assert set(trace.departure - trace.arrival) == {trace.clock.per_unit // 2}


def test_the_coarse_clock_warning_gives_the_configuration(cli, write):
    path = write("\n".join(line(n // 3, "0.020") for n in range(90)))
    assert "$request_time $msec';" in cli("analyze", path).stderr


def test_a_table_that_quotes_requests_stays_a_table(log):
    found = log("in\tout\twhat", "1\t2\t[01/May/2026:10:00:05 +0000] GET / HTTP/1.1")
    assert found.jobs == [(1, 2)]


def test_the_request_time_is_found_when_the_upstreams_comes_first(log):
    found = log(*(line(n, "0.500 0.500") for n in range(1, 30)), line(40, "0.495 0.500"))
    assert found.jobs[-1] == (39.5, 40)


def test_what_a_container_prints_before_its_first_request(log):
    lines = ["Configuration complete; ready for start up", "starting; wait", line(5, "1.250")]
    assert log(*lines).jobs == log(*(f"web-1  | {each}" for each in lines)).jobs == [(3.75, 5)]


def test_small_whole_numbers_may_be_milliseconds_so_the_unit_is_asked_for(log):
    lines = [line(3 * n, 80 + n * 397 % 900) for n in range(60)]
    with pytest.raises(TraceqError, match="--duration-unit"):
        log(*lines)
    assert log(*lines, duration_unit="ms", departure="time").jobs[1] == (2.523, 3)


def test_bursts_that_end_together_show_that_the_numbers_are_not_milliseconds(log):
    found = log(*(line(20 * (n // 10), 300 + n * 397 % 9000) for n in range(80)))
    assert (found.format, found.jobs[0]) == ("apache", (0, 0.0003))


def test_morgans_bare_milliseconds_are_not_silently_taken_for_seconds(log):
    tails = [f"{0.4 + n * 7 % 20 / 10:.3f}" for n in range(20)]
    unsure = log(*(line(9 * n, tail) for n, tail in enumerate(tails)))
    assert "--duration-unit" in unsure.warnings["assumed-unit"]
    node = log(*(line(9 * n, tail, head="::ffff:10.0.0.1 - -") for n, tail in enumerate(tails)))
    assert node.jobs[0] == (-0.0004, 0)


def test_microseconds_win_over_the_whole_seconds_beside_them(log):
    written = (
        "time:[01/May/2026:10:00:05 +0000]\treq:GET / HTTP/1.1\treqtime_microsec:2500000\treqtime:2"
    )
    assert log(written).jobs == [(5, 7.5)]


def test_a_named_list_of_upstream_times_at_the_end_of_a_line(log):
    lines = [line(1, "urt=0.500"), line(3, "urt=0.125 : 0.125")]
    assert log(*lines).jobs == [(0.5, 1), (2.75, 3)]
    assert log(*(each + " " for each in lines)).jobs == [(0.5, 1), (2.75, 3)]


def test_a_path_and_a_status_make_a_request(log):
    assert log(*(f"2026-05-01 10:00:0{n} c{n} /a 200 0.250" for n in (1, 4))).jobs == [
        (0.75, 1),
        (3.75, 4),
    ]
