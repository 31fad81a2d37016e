"""Logs that real servers wrote, against what their client saw.

Each server ran on the loopback address and was sent the same 40 requests, about four a second. A
request named how long to sleep: 14.628 s in all, and 2.834 s at the most. recorded/client.csv has
the time at which the client got the answer to the longest one. Lines and parts of lines
that named folders or the kernel were removed.
"""

import csv
from pathlib import Path

import pytest

from traceq import TraceqError, read

RECORDED = Path(__file__).parent / "recorded"
with (RECORDED / "client.csv").open() as file:
    CLIENT = {row["server"]: row for row in csv.DictReader(file)}
#: morgan's milliseconds look like nginx's seconds.
OPTIONS = {"morgan": {"duration_unit": "ms"}}


@pytest.mark.parametrize("server", CLIENT)
def test_a_servers_log_agrees_with_its_client(server):
    trace = read(RECORDED / f"{server}.log", **OPTIONS.get(server, {}))
    clock = trace.clock
    delays = (trace.departure - trace.arrival) / clock.per_unit
    assert len(delays) == 40
    assert 14.628 <= delays.sum() < 14.628 * 1.03
    # A timestamp may be a second early. Taken for the wrong end, it would be 2.8 s out.
    ended = (int(trace.departure[delays.argmax()]) + clock.origin) / clock.per_unit
    assert -1.5 < ended % 86400 - float(CLIENT[server]["longest_ended"]) % 86400 < 0.1


def test_milliseconds_with_three_decimals_are_not_taken_for_seconds():
    with pytest.raises(TraceqError, match="--duration-unit"):
        read(RECORDED / "morgan.log")


def test_postgresqls_unnamed_parse_and_bind_steps_are_no_queries():
    trace = read(RECORDED / "postgresql.log")
    assert len(trace) == 40
    assert 14.628 <= (trace.departure - trace.arrival).sum() / trace.clock.per_unit < 15


def test_postgresqls_epoch_time_is_preferred_to_the_start_of_the_session(log):
    line = "[413] 2026-05-01 09:00:00 UTC 1777629609.500 LOG:  duration: 500.000 ms  statement: END"
    assert log(line).jobs == [(9, 9.5)]
