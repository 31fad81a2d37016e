import random
import shlex

import pytest

from tests.readers.reading import delays, jobs_in, refusal, table, trace_of, warnings

CHANCE = random.Random(1)
LOW, HIGH = ([CHANCE.randint(first, first + 30) for _ in range(24)] for first in (5, 40))
STAMPS = [f"2026-03-16 09:{2 * n:02}:{LOW[n]:02}" for n in range(24)]
LATER = [f"2026-03-16 09:{2 * n + 1:02}:{LOW[n]:02}" for n in range(24)]
MINUTES = [f"2026-03-16 09:{n:02}:00" for n in range(24)]


def of(header, *columns):
    return table(header, *(",".join(map(str, row)) for row in zip(*columns, strict=False)))


def advised(text):
    """The options that the refusal of a table tells its user to add."""
    _, found, flags = refusal(text).splitlines()[-1].partition(", add --")
    words = shlex.split("--" + flags) if found else []
    return {flag[2:]: column for flag, column in zip(words[::2], words[1::2], strict=True)}


@pytest.mark.parametrize(
    "text",
    [
        of("start_mass,end_mass", LOW, HIGH),
        of("start_fuel_level,end_fuel_level", LOW, HIGH),
        of("in,out", LOW, HIGH),
        of("height,weight", sorted(LOW), sorted(HIGH)),
        of("arrival_time,fuel", sorted(LOW), HIGH),
        of("admit,los", [n % 2 for n in LOW], HIGH),
        of("src,dst", (f"10.12.{n + 10}.42" for n in LOW), (f"10.14.{n + 10}.12" for n in LOW)),
        of("TIMESTAMP,ContextTokens", STAMPS, HIGH),
        of("Submit,Timelimit", STAMPS, (f"0{n % 9}:00:00" for n in LOW)),
        of("date,temp_min,temp_max", STAMPS, LOW, HIGH),
    ],
    ids=lambda text: text.split()[0],
)
def test_a_table_of_other_things_is_refused_and_no_column_is_offered(text):
    assert advised(text) == {}


@pytest.mark.parametrize(
    "text",
    [
        of("timestamp,requests,latency_ms", MINUTES, LOW, HIGH),
        of("Start,End,Calls offered", MINUTES, MINUTES[1:], LOW),
        of("Timestamp,50%,99%,Total Median Response Time", STAMPS, LOW, HIGH, LOW),
    ],
    ids=lambda text: text.split()[0],
)
def test_a_table_of_intervals_holds_no_jobs(text):
    assert "holds no jobs" in refusal(text)


@pytest.mark.parametrize(
    ("text", "delay"),
    [
        (of("sent,db_ms", STAMPS, [250, 500] * 12), 0.375),
        (of("created_at,updated_at", STAMPS, LATER), 60),
        (of("Time,AvgTalkDuration", (s[11:] for s in STAMPS), ["00:01:00", "00:03:00"] * 12), 120),
    ],
    ids=lambda value: str(value).split()[0],
)
def test_following_the_advice_gives_the_right_delays(text, delay):
    assert sum(delays(text, **advised(text))) / 24 == pytest.approx(delay)


@pytest.mark.parametrize(
    ("text", "delay"),
    [
        (of("sent,rtt_ms", STAMPS, [250, 500] * 12), 0.375),
        (of("departure,arrival", STAMPS, LATER), 60),
        (of("placed,picked,packed,shipped", STAMPS, STAMPS, STAMPS, LATER), 60),
    ],
    ids=lambda value: str(value).split()[0],
)
def test_stamps_that_behave_like_jobs_are_read_with_a_warning(text, delay):
    assert sum(delays(text)) / 24 == pytest.approx(delay)
    assert {"assumed-columns", "assumed-arrival"} & set(warnings(trace_of(text)))


def test_results_that_were_never_filled_in_are_not_read():
    text = of("arrival,burst,turnaround,waiting", sorted(LOW), HIGH, [0] * 24, [0] * 24)
    reading = trace_of(text).reading
    assert reading.columns == {"arrival": "arrival", "service": "burst"}
    assert reading.departures == "replayed"


@pytest.mark.parametrize("header", ["Приход,Уход", "cpu_start,cpu_end", ""])
def test_numbers_that_behave_like_jobs_are_read_with_a_warning(header):
    arrivals = [20 * n + LOW[n] // 2 for n in range(24)]
    text = of(header, arrivals, (arrival + 7 for arrival in arrivals))
    assert delays(text) == [7] * 24
    assert "assumed-columns" in warnings(trace_of(text))


def test_flags_are_believed():
    assert len(jobs_in(of("in,out", LOW, HIGH), arrival="in", departure="out")) == 24


def test_a_title_with_a_comma_is_no_part_of_the_header():
    text = "Checkout load test, second attempt\n" + of("timestamp,duration", [10], [3])
    assert trace_of(text).reading.columns == {"arrival": "timestamp", "delay": "duration"}


def test_events_are_read_only_with_a_column_that_tells_jobs_apart():
    events = ["enter", "exit"] * 12
    assert "no column says whose" in refusal(of("Time,Action", STAMPS, events))
    text = of("Time,Action,badge", MINUTES, events, (f"b{n // 2}" for n in range(24)))
    assert delays(text) == [60] * 12
