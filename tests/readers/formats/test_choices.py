"""What is read where a file holds several formats, or records that are no jobs."""

import pytest

from traceq import TraceqError, read

GIN = '[GIN] 2026/05/01 - 10:00:05 | 200 | 250ms | 192.0.2.1 | GET "/a"'
QUERY = "2026-05-01 10:00:05.500 UTC [7] LOG:  duration: 500.000 ms  {}: SELECT 1"


def test_the_format_with_most_jobs_is_read_and_the_other_named(log):
    lines = [QUERY.format("statement"), GIN, GIN]
    assert "--format postgresql" in log(*lines).warnings["several-formats"]
    assert log(*lines).jobs == [(4.75, 5)] * 2
    queries = log(*lines, format="postgresql")
    assert (queries.jobs, queries.trace.reading.noun) == ([(5, 5.5)], "queries")
    assert "only the slow queries" in queries.warnings["slow-only"]


@pytest.mark.parametrize("first", ["app: Starting process with command", "Starting process now"])
def test_a_sentence_with_words_for_times_is_no_header(log, first):
    assert log(first, "Listening on 5000", GIN, GIN).jobs == [(4.75, 5)] * 2


def test_what_is_left_out_can_be_asked_for(log):
    lines = [QUERY.format(step) for step in ("parse", "bind", "bind", "execute")]
    assert len(log(*lines).jobs) == 1
    assert len(log(*lines, where="step=bind").jobs) == 2


def test_a_cut_first_line_is_no_job(log):
    squid = "1777629605.500    250 192.0.2.1 TCP_MISS/200 734 GET http://a/ - HIER_NONE/- -"
    found = log(squid[3:], squid, squid)
    assert (found.jobs, found.rejected) == ([(5.25, 5.5)] * 2, 1)


def test_ltsv_whose_labels_vary(log):
    line = "time:2026-05-01T10:00:05Z\tmethod:GET\turi:/a\tapptime:"
    found = log(line + "0.250", line + "0.500", line + "0.125", line + "-\treqtime:0.001")
    assert found.jobs == [(4.5, 5), (4.75, 5), (4.875, 5)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\0\0\0\0\x063.14.3\0\0\0\x1acom.example.Shop", "Gatling"),
        (b'[{"pid":1,"ts":5,"ph":"X","dur":2},\n{"pid":1,"ts":6,"ph":"X","dur":2}]', "Chrome"),
        (b"2026-05-01 10:00:05 UTC [7] LOG:  checkpoint complete: total=1.1 s\n", "min_duration"),
        (b"May  1 10:00:01 a b: arrival,departure\nMay  1 10:00:01 a b: 1,2\n", "table.*syslog"),
        (b"response-time,DNS+dialup,DNS,status-code\n0.25,0.1,0.1,200\n", "hey"),
    ],
)
def test_known_files_that_hold_no_jobs_are_refused_by_name(write, content, message):
    with pytest.raises(TraceqError, match=message):
        read(write(content, "some.log"))
