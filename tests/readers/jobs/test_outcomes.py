"""Four callers of one agent, as exports record them. The second gives up after 40 s."""

import pytest

import traceq
from tests.readers.reading import refusal, table, trace_of, warnings

DAY = "2026-03-02 "
CAME = ["09:00:01", "09:00:11", "09:00:31", "09:05:01"]
ANSWERED = ["09:00:01", "", "09:01:41", "09:05:01"]
ENDED = ["09:01:41", "09:00:51", "09:02:11", "09:06:01"]
TALKED_UNTIL, HUNG_UP = [*ENDED[:1], "", *ENDED[2:]], ["", ENDED[1], "", ""]
WAITS, TALK = [0, 40, 70, 0], [100, "", 30, 60]


def sheet(columns):
    def cell(value):
        return DAY + value if ":" in str(value) else str(value)

    rows = (",".join(map(cell, row)) for row in zip(*columns.values(), strict=True))
    return table(",".join(columns), *rows)


def second(gave_up, served):
    return [served, gave_up, served, served]


STAMPS = {"queued": CAME, "answered": ANSWERED, "ended": ENDED}
DURATIONS = {"arrival": CAME, "wait (s)": WAITS}


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (STAMPS, {}),
        (STAMPS | {"outcome": second("HANG", "AGENT")}, {}),
        (
            STAMPS
            | {"answered": [*ANSWERED[:1], ENDED[1], *ANSWERED[2:]], "abandoned": second(1, 0)},
            {},
        ),
        (STAMPS | {"ended": TALKED_UNTIL, "call_abandoned": HUNG_UP}, {}),
        (STAMPS | {"ended": TALKED_UNTIL, "time to abandon (s)": second(40, "")}, {}),
        (STAMPS | {"ended": TALKED_UNTIL, "x": HUNG_UP}, {"abandon": "x"}),
        (STAMPS | {"ended": TALKED_UNTIL, "wait (s)": WAITS, "status": second("LWBS", "Done")}, {}),
        (
            {
                "start": CAME,
                "answer": ANSWERED,
                "end": ENDED,
                "disposition": second("NO ANSWER", "ANSWERED"),
            },
            {},
        ),
        (DURATIONS | {"talk (s)": TALK}, {}),
        (DURATIONS | {"talk (s)": [100, 0, 30, 60], "Answered (Y/N)": second("N", "Y")}, {}),
        (DURATIONS | {"talk (s)": TALK, "answered": second(0, 1)}, {}),
        (DURATIONS | {"talk (s)": [100, 0, 30, 60], "code": second(7, 2)}, {"outcome": "code=7,8"}),
    ],
)
def test_the_caller_who_gave_up_leaves_then_and_is_never_served(columns, options):
    result = traceq.analyze(trace_of(sheet(columns), **options), within="1min")
    outcomes = result.outcomes
    assert (result.input.open, outcomes.served, outcomes.abandoned) == (0, 3, 1)
    assert (outcomes.wait_abandoned, outcomes.served_within) == (40, 0.5)
    assert (result.delay.mean, result.wait.mean) == (300 / 4, 110 / 4)
    assert result.service.mean == pytest.approx(190 / 3)
    assert result.little.queue.population == pytest.approx(110 / 360)
    assert result.little.queue.throughput_x_delay == pytest.approx(110 / 360)


def test_a_time_of_zero_is_a_step_that_never_happened():
    served = [f"9:0{n}:01,9:0{n}:11,9:0{n}:11,9:0{n}:31" for n in range(4)]
    lost = [f"9:1{n}:01,9:1{n}:21,0:00:00,0:00:00" for n in range(3)]
    result = traceq.analyze(trace_of(table("q_start,q_exit,ser_start,ser_exit", *served, *lost)))
    assert (result.input.jobs, result.input.rejected, result.outcomes.abandoned) == (7, 0, 3)
    assert result.delay.mean == pytest.approx((4 * 30 + 3 * 20) / 7)


def test_those_whose_wait_is_not_recorded_are_counted_and_named():
    columns = {"Date": ["2026-03-02"] * 4, "Time": [" " + time for time in CAME]}
    columns |= {"Answered (Y/N)": second("N", "Y"), "Speed of answer in seconds": [0, "", 70, 0]}
    columns["AvgTalkDuration"] = [" 00:01:40", "", " 00:00:30", " 00:01:00"]
    trace = trace_of(sheet(columns).replace(DAY, ""))
    outcomes = traceq.analyze(trace).outcomes
    assert (trace.open, outcomes.abandoned_share) == (0, 0.25)
    assert outcomes.wait_abandoned is outcomes.patience_p50 is None
    assert "how long 1 job waited" in warnings(trace)["untimed-abandonment"]


def test_a_row_that_contradicts_itself_is_shown():
    source = sheet(STAMPS | {"outcome": ["abandoned", "abandoned", "answered", "answered"]})
    assert "1 row (first: line 2)" in warnings(trace_of(source))["contradictory-outcomes"]
    assert traceq.analyze(trace_of(source)).outcomes.abandoned == 1
    assert traceq.analyze(trace_of(source, outcome="outcome")).outcomes.abandoned == 2
    unstarted = trace_of(sheet(STAMPS | {"outcome": ["answered"] * 4}))
    assert "line 3" in warnings(unstarted)["contradictory-outcomes"]
    assert traceq.analyze(unstarted).outcomes is None


def test_service_rounded_to_zero_is_not_giving_up():
    rows = [f"{10 * n},1,{n % 3}" for n in range(30)]
    assert traceq.analyze(trace_of(table("arrival,wait,service", *rows))).outcomes is None


def test_values_that_say_nothing_are_refused_with_a_remedy():
    message = refusal(sheet(STAMPS | {"code": second("K", "L")}), outcome="code")
    assert '--outcome "code=K"' in message
