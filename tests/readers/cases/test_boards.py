import io

import pandas as pd
import pytest

import traceq
from tests.readers.reading import table, trace_of, warnings

DAY = 86400
BOARD = table(
    "ID,Backlog,In Progress,Review,Done,Notes,Due Date,Status",
    "A,2026-03-01,2026-03-03,2026-03-06,2026-03-07,,2026-04-01,Done",
    "B,2026-03-02,,2026-03-05,2026-03-10,,2026-04-01,Done",
    "C,2026-03-02,2026-03-04,,,,2026-04-01,Open",
    "D,,2026-03-04,,2026-03-05,,2026-04-01,Done",
)


def frame():
    return pd.read_csv(io.StringIO(BOARD))


def test_a_stage_lasts_until_the_next_date_that_is_filled():
    result = traceq.stages(frame())
    means = {name: each.delay.mean / DAY for name, each in result.stages.items()}
    assert means == pytest.approx({"Backlog": 7 / 3, "In Progress": 2, "Review": 3})
    assert [each.share for each in result.stages.values()] == pytest.approx([5 / 15, 4 / 15, 0.4])
    assert (result.cases.unfinished, result.cases.with_skips, result.bottleneck) == (1, 2, None)


def test_work_in_progress_is_set_beside_the_finished_cases():
    work = traceq.stages(frame(), to="2026-03-09").work_in_progress
    assert [(each.case, each.stage, each.age / DAY) for each in work.oldest] == [
        ("B", "Review", 7),
        ("C", "In Progress", 7),
    ]
    assert (work.delay_p85 / DAY, work.older_than_p85) == (pytest.approx(5.25), 2)


def test_a_ticket_that_skips_a_column_has_not_given_up():
    result = traceq.analyze(trace_of(BOARD))
    assert (result.input.jobs, result.delay.mean, result.outcomes) == (4, 5 * DAY, None)
    assert not warnings(trace_of(BOARD))
    flagged = traceq.analyze(frame()[:3], arrival="Backlog")
    assert (flagged.outcomes, flagged.service.count) == (None, 1)
    assert "unserved-jobs" not in [each.code for each in flagged.warnings]


def test_columns_and_dates_out_of_order_and_a_second_last_column():
    text = table(
        "Done,Rejected,To Do,Doing",
        *(f"2026-03-1{n},,2026-03-0{n},2026-03-0{n + 1}" for n in range(1, 5)),
        "2026-03-09,,2026-03-05,2026-03-03",
        ",2026-03-04,2026-03-01,",
    )
    result = traceq.stages(trace_of(text))
    assert (list(result.stages), result.cases.unfinished) == (["To Do", "Doing"], 0)
    assert result.cases.delay.mean == pytest.approx((4 * 10 + 6 + 3) / 6 * DAY)


def test_a_boards_word_in_the_name_of_a_stamp_makes_no_board():
    row = "2026-03-01 09:00,2026-03-01 09:05,2026-03-01 09:10"
    assert not trace_of(table("queued_at,build_start,build_end", row)).visits


def test_one_queue_is_no_board():
    row = "2026-03-01 09:00,2026-03-01 09:05,2026-03-01 09:10"
    with pytest.raises(traceq.TraceqError, match="no stages"):
        traceq.stages(io.StringIO(table("arrival,start,departure", row)))


def stage_means(text, **options):
    result = traceq.stages(io.StringIO(text), **options)
    return {name: each.delay.mean for name, each in result.stages.items()}


def test_a_spreadsheets_day_numbers_are_a_boards_dates():
    text = table("ID,Backlog,In Progress,Done", "A,46082,46084,46088", "B,46083,46084,46086")
    assert stage_means(text) == {"Backlog": 1.5 * DAY, "In Progress": 3 * DAY}
    assert traceq.analyze(trace_of("Created,Resolved\n46082,46085\n")).delay.mean == 3 * DAY


def test_the_day_of_a_case_is_not_its_first_stage_nor_a_slip_its_last():
    rows = [
        f"2026-03-02,2026-03-02 0{n}:00,2026-03-02 0{n}:10,2026-03-02 0{n}:30" for n in range(1, 7)
    ]
    slip = "2026-03-02,2026-03-02 08:00,2026-03-02 08:10,2026-03-02 08:05"
    means = stage_means(table("Date,Entry,Triage,Completion", *rows, slip))
    assert means == pytest.approx({"Entry": 600, "Triage": 6 * 1200 / 7})


def test_an_entry_and_an_exit_for_each_station():
    header = "Arrival,Saw_Entry,Saw_Exit,Drill_Entry,Drill_Exit"
    result = traceq.stages(io.StringIO(table(header, "0,0,4,4,9", "1,4,8,9,14", "2,8,9,,")))
    parts = {name: (each.wait.mean, each.service.mean) for name, each in result.stages.items()}
    assert parts == {"Saw": (3, 3), "Drill": (0.5, 5)}
    assert result.cases.delay.mean == pytest.approx((9 + 13 + 7) / 3)


def test_durations_that_add_up_to_the_total_are_stages():
    header = "arrival,triage_min,doctor_min,pharmacy_min,total_time_min"
    rows = "2026-03-02 09:00,5,20,5,30", "2026-03-02 09:10,7,30,3,40"
    assert stage_means(table(header, *rows)) == {
        "triage_min": 360,
        "doctor_min": 1500,
        "pharmacy_min": 240,
    }
    with pytest.raises(traceq.TraceqError, match="no stages"):
        stage_means(table(header, *(row + "0" for row in rows)))
