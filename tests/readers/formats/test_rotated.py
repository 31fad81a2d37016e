import pytest

from traceq import read
from traceq.core.errors import TraceqError

COMBINED = '10.0.0.1 - - [01/May/2026:10:00:05 +0000] "GET / HTTP/1.1" 200 12 "-" "curl"'
TIMED = COMBINED + " 0.250\n"
NOISE = "2026/05/01 10:00:00 [notice] 1#1: signal process started\n"


@pytest.mark.parametrize("options", [{}, {"format": "nginx"}])
@pytest.mark.parametrize("order", [1, -1])
def test_a_file_of_only_foreign_lines_is_counted(write, order, options):
    paths = [write(TIMED * 3, "a.log"), write(NOISE * 2, "a.log.1")]
    trace = read(paths[::order], **options)
    said = {warning.code: warning.message for warning in trace.reading.warnings}
    assert len(trace) == 3
    assert "2 lines are not in the nginx format" in said["foreign-lines"]


def test_requests_below_a_long_run_of_foreign_lines_are_read(write):
    assert len(read([write(TIMED * 3, "a.log"), write(NOISE * 5000 + TIMED, "a.log.1")])) == 4


def test_a_file_of_requests_with_no_duration_is_still_refused(write):
    with pytest.raises(TraceqError, match=r"a\.log\.1 does not say how long"):
        read([write(TIMED * 9, "a.log"), write(f"{COMBINED}\n" * 2, "a.log.1")])


def test_a_file_in_an_unknown_unit_does_not_borrow_that_of_the_others(write):
    older = "".join(f"{COMBINED} {ms}\n" for ms in (3, 12, 7, 25, 4))
    with pytest.raises(TraceqError, match=r"a\.log\.1"):
        read([write(TIMED * 9, "a.log"), write(older, "a.log.1")])


def test_a_field_called_upstream_does_not_make_an_ingress(log):
    assert log(COMBINED + ' upstream="10.0.0.2:80" rt=0.250').format == "nginx"


def test_a_classic_load_balancer_line_with_no_zone(log):
    line = '2026-05-01T10:00:00 lb 1.2.3.4:5 10.0.0.1:80 0.25 1.0 0.25 200 200 0 9 "GET / HTTP/1.1"'
    assert log(line).jobs == [(0, 1.5)]
