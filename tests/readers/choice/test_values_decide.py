"""Tables whose names mislead, or say nothing. The expected values are those they were made from."""

import json
import random
from datetime import datetime, timedelta

import pandas as pd
import pytest

import traceq
from tests.readers.reading import delays, jobs_in, refusal, table, trace_of, warnings
from traceq.core.trace import NEVER, VOID

CHANCE = random.Random(3)
#: Seconds: when 24 jobs came, how long they waited, and how long their service took.
CAME = [600 * n + CHANCE.randint(0, 99) for n in range(24)]
WAITS = [CHANCE.randint(10, 60) for _ in CAME]
SERVICE = [CHANCE.randint(100, 400) for _ in CAME]
STAYS = [wait + service for wait, service in zip(WAITS, SERVICE, strict=True)]


def at(*parts):
    """The stamps that these columns of seconds add up to."""
    opening = datetime(2026, 3, 16, 9)
    return [opening + timedelta(seconds=sum(each)) for each in zip(*parts, strict=True)]


def of(header, *columns):
    return table(header, *(",".join(map(str, row)) for row in zip(*columns, strict=True)))


ARRIVED, STARTED, LEFT = at(CAME), at(CAME, WAITS), at(CAME, STAYS)
MILLIS = [1000 * each for each in STAYS]


@pytest.mark.parametrize(
    "text",
    [
        of("exit,submit,duration", [0, 0, 137] * 8, ARRIVED, (f"{each}s" for each in STAYS)),
        of("start,end,total_elapsed_time,queued_time", ARRIVED, LEFT, MILLIS, [0] * 24),
        of("Wheels In,Start,End,Wheels Out", ARRIVED, STARTED, at(CAME, WAITS, [50] * 24), LEFT),
        of("start,end,duration", ARRIVED, LEFT, [600, 700, 800] * 8),
        of("start,end,duration_s", ARRIVED, LEFT, [600, 700, 800] * 8),
        of("trip_start,trip_end,delay_min", ARRIVED, LEFT, [1, 2, 0] * 8),
        of("arrival,departure,call identifier", ARRIVED, LEFT, range(10**15, 10**15 + 24)),
        of("created,door_to_doctor_sec,los_sec", ARRIVED, WAITS, STAYS),
    ],
    ids=lambda text: text.split("\n")[0],
)
def test_a_name_does_not_stand_against_the_values(text):
    assert (delays(text), warnings(trace_of(text))) == (STAYS, {})


def test_the_steps_inside_a_job_are_not_taken_for_it():
    header = "placed_at,packing_start,packing_end,api_latency_ms,handed_over_at"
    text = of(header, ARRIVED, STARTED, at(CAME, WAITS, [50] * 24), WAITS, LEFT)
    assert delays(text) == STAYS


def test_a_total_that_equals_the_stay_gives_its_parts_their_unit():
    text = of(
        "start,end,elapsed,execution_time", ARRIVED, LEFT, MILLIS, (1000 * s for s in SERVICE)
    )
    assert trace_of(text).to_frame()["wait"].tolist() == WAITS


def test_fine_durations_beat_coarse_stamps():
    minutes = [each.replace(second=0) for each in ARRIVED]
    text = of("Start,End,Waiting (ms),Execution (ms)", minutes, minutes, WAITS, SERVICE)
    assert delays(text) == pytest.approx([each / 1000 for each in STAYS])


def test_call_records_with_no_header_are_not_read_by_their_ids():
    ids = [f"{1773651600 + came}.{n}" for n, came in enumerate(CAME)]
    frame = trace_of(of("", ARRIVED, STARTED, LEFT, STAYS, SERVICE, ids)).to_frame()
    assert (frame["wait"].tolist(), frame["service"].tolist()) == (WAITS, SERVICE)


@pytest.mark.parametrize(
    "text",
    [
        of("local,utc", ARRIVED, at(CAME, [3600] * 24)),
        of("pid,turnaround_time,waiting_time", range(24), STAYS, WAITS),
        of("logged,age_ms,Seconds", ARRIVED, [-5, 3] * 12, (each.second for each in ARRIVED)),
        of("vehicles,latency", range(10, 250, 10), WAITS),
    ],
    ids=lambda text: text.split("\n")[0],
)
def test_other_quantities_are_neither_read_nor_advised(text):
    assert ", add --" not in refusal(text)


def test_a_time_that_is_filled_where_the_departure_is_empty_is_when_the_job_gave_up():
    def every_third(stamps, kept):
        return [each if (n % 3 == 0) == kept else "" for n, each in enumerate(stamps)]

    columns = every_third(STARTED, False), every_third(LEFT, False), every_third(STARTED, True)
    result = traceq.analyze(trace_of(of("queued,answered,ended,aborted", ARRIVED, *columns)))
    assert (result.input.open, result.outcomes.abandoned) == (0, 8)
    assert result.outcomes.wait_abandoned == pytest.approx(sum(WAITS[::3]) / 8)
    due = trace_of(of("queued,answered,ended,due", ARRIVED, *columns))
    assert due.open == 8


def test_outcomes_with_no_starts_tell_only_who_gave_up():
    served = trace_of(of("arrival,departure,outcome", ARRIVED, LEFT, ["answered"] * 24))
    mixed = trace_of(of("arrival,departure,outcome", ARRIVED, LEFT, ["answered", "abandoned"] * 12))
    assert (served.start, mixed.start.tolist()) == (None, [VOID, NEVER] * 12)


def test_simmers_rejected_arrivals_were_not_served():
    rows = "a,0,5,5,TRUE", "b,1,1,0,FALSE", "c,2,8,3,TRUE", "d,7,NA,NA,FALSE"
    result = traceq.analyze(
        trace_of(table("name,start_time,end_time,activity_time,finished", *rows))
    )
    assert (result.service.mean, result.outcomes.abandoned, result.input.open) == (4, 1, 1)


def parallel_jobs(count, servers):
    """Each job's start, end and server, where the one that is free first takes the next job."""
    chance, free, jobs = random.Random(4), [0] * servers, []
    for _ in range(count):
        server = free.index(min(free))
        start = free[server] + chance.randint(0, 9)
        free[server] = start + chance.randint(20, 60)
        jobs.append((start, free[server], server))
    return zip(*jobs, strict=True)


def test_a_column_whose_names_never_hold_two_jobs_is_the_server():
    starts, ends, servers = parallel_jobs(60, 3)
    colours = random.Random(5).choices(["red", "green", "blue"], k=60)
    plugs = [f"p{each}" for each in servers]
    trace = trace_of(of("start,end,colour,zork", starts, ends, colours, plugs))
    assert trace.labels_of("server").values == ("p0", "p1", "p2")
    for header, cells in (("teller", colours), ("user", plugs)):
        assert trace_of(of(f"start,end,{header}", starts, ends, cells)).labels_of("server") is None


def test_a_few_rows_show_a_server_only_under_a_servers_name():
    rows = "A,0,5", "B,3,9", "A,8,14", "B,25,31"
    assert trace_of(table("teller_id,start,end", *rows)).labels_of("server")
    assert not trace_of(table("zork,start,end", *rows)).labels_of("server")


def test_a_column_of_nodes_is_the_size_if_the_machine_keeps_filling():
    # Jobs of 1 and 3 nodes start in pairs on 4 nodes.
    starts = [10 * (n // 2) for n in range(12)]
    submits = [min(n, start) for n, start in enumerate(starts)]
    columns = submits, starts, [each + 10 for each in starts], [1, 3] * 6
    assert trace_of(of("submit,start,end,nodes", *columns)).reading.columns["size"] == "nodes"
    assert "size" not in trace_of(of("submit,start,end,floor", *columns)).reading.columns


def test_waits_that_equal_the_whole_delay_are_noted_and_give_no_start():
    trace = trace_of(of("created,closed,wait (s)", ARRIVED, STARTED, WAITS))
    assert (trace.reading.only_waits, trace.start) == (True, None)
    assert not trace_of(of("created,closed,wait (s)", ARRIVED, LEFT, WAITS)).reading.only_waits


def test_a_table_of_nothing_but_waits_shows_the_queue():
    trace = trace_of(text := of("Visit date,Total wait (sec)", ARRIVED, WAITS))
    assert (delays(text), trace.reading.only_waits) == (WAITS, True)
    assert "queue alone" in warnings(trace)["waits-only"]


def test_a_whole_hour_beside_a_date_is_a_time_of_day():
    text = "date,hour_of_arrival,los_min\n2026-03-07,9,30\n"
    assert jobs_in(text) == [("2026-03-07T09:00:00", "2026-03-07T09:30:00")]


def test_jobs_that_follow_one_another_show_which_end_is_stamped():
    lengths = [CHANCE.randint(5, 200) for _ in range(40)]
    ends = [sum(lengths[: n + 1]) for n in range(40)]
    trace = trace_of(of("timestamp,duration_s", at(ends), lengths))
    assert (trace.reading.columns["departure"], warnings(trace)) == ("timestamp", {})


def test_the_events_of_one_queue_are_no_stages():
    events = [
        *("1,0,arrival", "1,0,join_queue", "1,0,begin_service", "2,1,arrival", "2,1,join_queue"),
        *("3,2,arrival", "3,2,balk", "2,4,renege", "1,5,end_service"),
    ]
    assert jobs_in(table("caseid,time,activity", *events)) == [
        (0, 0, 5),
        (1, None, 4),
        (2, None, 2),
    ]


def test_a_documents_jobs_are_not_its_few_phases_nor_its_longest_list():
    document = {
        "phases": [{"start": 0, "end": 50}, {"start": 50, "end": 99}],
        "hosts": [{"name": f"h{n}", "port": n} for n in range(99)],
        "calls": [{"time": str(t), "took_s": s} for t, s in zip(ARRIVED, STAYS, strict=True)],
    }
    assert delays(json.dumps(document)) == STAYS


def test_verbose_lists_the_readings_that_lost(cli, write):
    path = write(
        of("Wheels In,Start,End,Wheels Out", ARRIVED, STARTED, at(CAME, WAITS, [50] * 24), LEFT)
    )
    lost = 'arrival = "Wheels In", start = "Start", departure = "End": "Wheels Out" is later.'
    assert lost in " ".join(cli("analyze", path, "--verbose").stdout.split())
    assert "Not read as" not in cli("analyze", path).stdout


def test_flags_are_obeyed_but_the_values_can_still_warn():
    trace = trace_of(of("code,took", [0, 1] * 12, STAYS), arrival="code", delay="took")
    assert "only 0 and 1" in warnings(trace)["doubtful-columns"]


def test_an_integer_that_is_a_label_and_another_columns_number_is_not_guessed():
    frame = pd.DataFrame([[0, 1, 5], [1, 2, 9]])
    assert '"column 2" for the column labelled 1' in refusal(frame, arrival=1, departure=2)
    assert jobs_in(frame, arrival="column 2", departure="column 3") == [(1, 5), (2, 9)]
    assert jobs_in(frame, arrival=0, departure=3) == [(0, 5), (1, 9)]
    assert jobs_in(frame.set_axis([1, 2, 3], axis=1), arrival=2, departure=3) == [(1, 5), (2, 9)]


def test_dates_are_times_whatever_their_column_is_called():
    frame = pd.DataFrame({"latency": pd.to_timedelta(STAYS, unit="s")}, index=ARRIVED)
    assert delays(frame) == STAYS


def test_a_spreadsheets_numbers_for_dates_are_stamps_under_any_name():
    def serials(stamps):
        return (f"{(each - datetime(1899, 12, 30)) / timedelta(days=1):.10f}" for each in stamps)

    assert delays(of("zork,plugh", serials(ARRIVED), serials(LEFT))) == STAYS


def test_files_with_the_same_columns_are_read_alike(write):
    lengths = [5 + n * 37 % 200 for n in range(40)]
    ends = at([sum(lengths[: n + 1]) for n in range(40)])
    telling = write(of("timestamp,duration_s", ends, lengths), "1.csv")
    short = write(of("timestamp,duration_s", at([9000]), [7]), "2.csv")
    trace = traceq.read([telling, short])
    assert (len(trace), trace.reading.columns["departure"], warnings(trace)) == (
        41,
        "timestamp",
        {},
    )


def test_a_log_in_order_of_steps_may_begin_with_one_that_takes_no_time():
    came = pd.date_range("2026-03-16 09:00", periods=4000, freq="10s")
    served = came + pd.Timedelta("2s")
    steps = [("Enter", came, came), ("Serve", served, served + pd.Timedelta("5s"))]
    log = pd.concat(
        pd.DataFrame(
            {"case_id": range(4000), "activity": name, "start_time": start, "end_time": end}
        )
        for name, start, end in steps
    )
    assert traceq.stages(log).stages["Serve"].service.mean == 5
