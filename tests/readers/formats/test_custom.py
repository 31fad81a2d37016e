"""--log-format."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from traceq import TraceqError
from traceq.readers.logparse.lines import Lines
from traceq.readers.logparse.template import Template

DATE = "01/May/2026:10:00:05 +0000"


@pytest.mark.parametrize(
    ("log_format", "line"),
    [
        ("$msec|$request|$request_time", "1777629605.000|GET /a?b|c HTTP/1.1|1.250"),
        ('"$time_local" "$uri" "$request_time"', f'"{DATE}" "/a" "1.250"'),
        (
            "log_format timed escape=default '$remote_addr [$time_local] '\n"
            "    '\"$request\" $upstream_response_time ${request_time}s';",
            f'::1 [{DATE}] "GET /a HTTP/1.1" 0.100, 0.200 1.250s',
        ),
        (r'"$time_iso8601\t$uri$is_args\t$request_time"', "2026-05-01T12:00:05+02:00\t/a\t1.250"),
        (
            """'{"t":"$msec","uri":"$uri","d":$request_time}'""",
            '{"t":"1777629605.000","uri":"/a","d":1.250}',
        ),
        ("$time_local $uri $upstream_response_time", f"{DATE} /a 1.000, 0.250"),
        (
            r'LogFormat "%h %{end:}t \"%r\" %>s %T %D" timed',
            f'::1 [{DATE}] "GET /a HTTP/1.1" 200 1 1250000',
        ),
        ("%{begin:msec}t %{end:msec}t %T %U", "1777629603750 1777629605000 1 /a"),
        (
            "[%{%d/%b/%Y %T}t.%{msec_frac}t %{%z}t] %U %{ms}T",
            "[01/May/2026 12:00:03.750 +0200] /a 1250",
        ),
        ("%{sec}t.%{usec_frac}t %U%q %D", "1777629603.750000 /a?b 1250000"),
        ("%{%m/%d/%Y}t %{%T}t.%{msec_frac}t %U %D", "05/01/2026 10:00:03.750 /a 1250000"),
        ('%(h)s %(t)s "%(r)s" %({x-id}i)s %(M)s', f'::1 [{DATE}] "GET /a HTTP/1.1" - 1250'),
        ("%Ts.%ms %HU %Tu", "1777629603.750 /a 1250"),
        (
            "%{+Q}o %{-Q}ci [%tr] %b %Ta %r",
            '::1 [01/May/2026:10:00:03.750] "b" 1250 "GET /a HTTP/1.1"',
        ),
        ('pattern="%t &quot;%r&quot; %{ms}T"', f'[{DATE}] "GET /a HTTP/1.1" 1250'),
        ("[%START_TIME%] %REQ(:PATH)% %DURATION%\\n", "[2026-05-01T10:00:03.750Z] /a 1250"),
        (
            'log-format "%ci:%cp [%tr] %b/%s %TR/%Tw/%Ta %ST %hr %{+Q}r"',
            '::1:4000 [01/May/2026:10:00:03.750] app/s1 0/5/1250 200 "GET /a HTTP/1.1"',
        ),
        (
            r"^(?<msec>[\d.]+) (GET|PUT) (?P<path>[^(]+) (?P<request_time>\S+)$",
            "1777629605.000 GET /a 1.250",
        ),
        (
            r"(?P<end>\S+) took (?P<duration_ms>\d+) for (?P<url>\S+)",
            "2026-05-01T10:00:05Z took 1250 for /a",
        ),
    ],
)
@pytest.mark.parametrize("prefix", ["", "May  1 10:00:09 web app[1]: "])
def test_each_language(log, log_format, line, prefix):
    found = log(prefix + line, "something else", prefix + line, log_format=log_format)
    assert found.jobs == [(3.75, 5)] * 2
    assert found["route"] == ["/a"] * 2


@pytest.mark.parametrize(
    ("log_format", "message"),
    [
        ("[$time_local] $status $msec $request_time", 'as far as "status"'),
        ("[$time_local] $status $body_bytes_sent", r"add \$request_time"),
        ("%t %>s %b", "add %D"),
        ('pattern="%t %s %D"', "Tomcat"),
        ("[%{Date}i] %>s %D", "no stamp"),
        (' - [] ""', "single quotes"),
        ("pattern=", "has no fields"),
        (r"(?P<arrival>\S+", "missing"),
        (r"(?P<a>.)(?P<a>.)", "same name"),
        (r"(?P<arrival>x)(?=y)", "look-around"),
    ],
)
def test_refusals(log, log_format, message):
    with pytest.raises(TraceqError, match=message):
        log(f"[{DATE}] 200 612", log_format=log_format)


FIELDS = st.tuples(
    st.text("ab[]é,", min_size=1),
    st.lists(st.sampled_from(["a", " ", "\\\\", '\\"', "é", "1"])).map("".join),
    st.integers(0, 10**9).map(str),
    st.sampled_from(["\n", "\r\n", " more\n"]),
)


@given(st.lists(FIELDS, min_size=1, max_size=8))
def test_a_template_gives_back_the_fields_that_were_written(rows):
    shape = Template.of('{word} "{text}" {number:integer}')
    block = "".join('{} "{}" {}{}'.format(*row) for row in rows).encode()
    cells = Lines((shape,)).parse(block, dict.fromkeys(shape.names))
    fields = zip(*(cells.columns[name].tolist() for name in shape.names), strict=True)
    found = dict(zip(cells.lines, fields, strict=True))
    assert found == {number: row[:3] for number, row in enumerate(rows)}


def test_whole_seconds_are_a_lower_bound(log):
    line = f'::1 - - [{DATE}] "GET / HTTP/1.1" 200 9 2'
    for found in (log(line, log_format='%h - - %t "%r" %s %b %T'), log(line, duration_unit="s")):
        assert found.jobs == [(5, 7)]
        assert "whole seconds" in found.warnings["lower-bound"]
