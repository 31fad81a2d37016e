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
