import re

import pytest

from tests.helpers import SAMPLES, SIX_JOBS
from traceq import verify

LINES = (SAMPLES / "haproxy_one_server.log").read_text().splitlines(keepends=True)[:1500]


def outcome(path, **options):
    result = verify(path, **options)
    return result.verdict, {check.name: check.verdict for check in result.checks}


def test_a_trace_alone_cannot_confirm_itself(write):
    assert verify(SIX_JOBS).verdict == "inconclusive"
    path = write("id,arrival,departure,delay\n1,0,3,3\n2,1,5,4\n")
    checks = {"logged-delay": "consistent", "duplicate-ids": "consistent"}
    assert outcome(path) == ("inconclusive", checks)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("arrival,departure,delay\n0,3,3\n1,5,5\n", "logged-delay"),
        ("arrival,start,departure,wait\n0,0,3,0\n1,3,5,4\n", "logged-wait"),
        ("arrival,start,departure\n0,0,3\n1,6,5\n", "start-within-stay"),
        ("id,arrival,departure\n1,0,3\n2,1,5\n2,1,5\n", "duplicate-ids"),
        ("id,arrival,departure\n1,0,3\n2,1,5\n2,6,7\n", "duplicate-ids"),
    ],
)
def test_a_contradiction_fails(write, text, name):
    verdict, checks = outcome(write(text))
    assert (verdict, checks[name]) == ("inconsistent", "inconsistent")


def test_wait_and_service_must_make_the_delay(write):
    text = "arrival,wait,service,delay\n0,0,3,3\n1,2,2,{}\n"
    assert verify(write(text.format(4))).verdict == "inconclusive"
    assert verify(write(text.format(6))).verdict == "inconsistent"


def test_rounding_is_no_contradiction(write):
    path = write("arrival,departure,delay_ms\n09:00:00,09:00:01,20\n09:00:02,09:00:02,930\n")
    assert outcome(path) == ("inconclusive", {"logged-delay": "consistent"})


def test_customers_may_come_back_and_runs_reuse_ids(write):
    assert (
        verify(write("customer,arrival,departure\na,0,3\nb,1,5\na,6,7\n")).verdict != "inconsistent"
    )
    path = write("id,day,arrival,departure\n1,a,0,3\n1,b,0,3\n")
    assert outcome(path, run="day")[1] == {"duplicate-ids": "consistent"}


def test_one_server_takes_one_job_if_the_user_names_it(write):
    text = "arrival,start,departure,server\n0,0,5,A\n1,{},6,A\n3,3,4,B\n"
    assert verify(write(text.format(2)), server="server").verdict == "inconsistent"
    assert outcome(write(text.format(2)))[1] == {"server-overlap": "inconclusive"}
    assert outcome(write(text.format(5)), server="server")[1] == {"server-overlap": "consistent"}
    assert outcome(write(text.format(2)), servers=1)[1]["system"] == "inconsistent"


@pytest.mark.parametrize(
    ("lines", "verdict"),
    [
        (LINES, "consistent"),
        (LINES[700:1100], "consistent"),
        (LINES + [line.replace(" be/", " other/") for line in LINES], "consistent"),
        (LINES[:8], "inconclusive"),
        (
            [re.sub(r"(- \d+/\d+/)(\d+)", lambda m: f"{m[1]}{int(m[2]) + 1}", x) for x in LINES],
            "consistent",
        ),
        ([re.sub(r"(- \d+/\d+/)\d+", r"\g<1>1", x) for x in LINES], "inconclusive"),
        ([line for at, line in enumerate(LINES) if at % 10], "inconsistent"),
        (LINES * 2, "inconsistent"),
    ],
)
def test_haproxys_counter(write, lines, verdict):
    assert verify(write("".join(lines), "haproxy.log")).verdict == verdict


def test_the_counter_is_not_held_against_a_selection(write):
    path = write("".join(LINES), "haproxy.log")
    assert outcome(path, where="backend_queue=0") == ("inconclusive", {})
