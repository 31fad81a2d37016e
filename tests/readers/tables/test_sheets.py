"""A workbook with a sheet a day is one study."""

import io

import pytest

import traceq
from tests.readers.reading import delays, refusal, trace_of, warnings, workbook

HEADER = ["No", "Arrival", "Departure"]
MONDAY = [HEADER, [1, "09:00", "09:02"], [2, "09:01", "09:04"]]
#: With a title, its columns in another order and spelling, and a row of totals.
TUESDAY = [
    ["Tuesday at the desk"],
    [],
    ["departure", "ARRIVAL ", "Remark"],
    ["09:05", "09:00", "slow"],
    ["09:10", "09:09"],
]


def runs(trace):
    return {label: rows.stop - rows.start for label, rows in trace.runs().items()}


@pytest.mark.parametrize("options", [{}, {"sheet": "all"}])
def test_each_sheet_of_the_same_kind_is_a_run(options):
    book = workbook(Notes=[["read me"]], Mon=MONDAY, Tue=TUESDAY, Wed=[HEADER])
    assert delays(book, **options) == [120, 180, 300, 60]
    trace = trace_of(book, **options)
    assert runs(trace) == {"Mon": 2, "Tue": 2}
    assert 'left out "Notes", "Wed"' in warnings(trace)["other-sheets"]
    # 11 minutes of delay in 4 + 10 minutes, and never a job of each day at once.
    population = traceq.analyze(io.BytesIO(book), **options).population
    assert (population.mean, population.peak) == (pytest.approx(11 / 14), 2)


def test_a_sheet_that_repeats_the_others_counts_only_if_asked_for():
    both = [*MONDAY, [3, "09:00", "09:05"], [4, "09:09", "09:10"]]
    book = workbook(Mon=MONDAY, Tue=TUESDAY, Both=both)
    assert runs(trace_of(book)) == {"Mon": 2, "Tue": 2}
    assert len(trace_of(workbook(Both=both, Mon=MONDAY, Tue=TUESDAY))) == 4
    assert len(trace_of(book, sheet="all")) == 8


def test_one_sheet_can_be_chosen_even_if_it_is_called_all():
    book = workbook(Mon=MONDAY, All=TUESDAY)
    assert delays(book, sheet="all") == [300, 60]
    assert delays(workbook(Mon=MONDAY, Tue=TUESDAY), where="sheet=Tue") == [300, 60]


def test_a_rejected_row_is_named_by_its_sheet_and_its_row_there():
    book = workbook(Mon=MONDAY, Tue=[*TUESDAY, ["soon", "09:20"]])
    assert 'sheet "Tue" row 6' in refusal(book, strict=True)


def test_runs_within_sheets_stay_apart():
    def replications(length):
        rows = [[run, at, at + length] for run in (1, 2) for at in (0, 1)]
        return [["replication", "arrival", "departure"], *rows]

    trace = trace_of(workbook(low=replications(1), high=replications(3)))
    assert runs(trace) == {"low 1": 2, "low 2": 2, "high 1": 2, "high 2": 2}


def test_flags_name_the_columns_of_all_sheets():
    book = workbook(a=[["x", "y"], [1, 2]], b=[["x", "y"], [1, 4]])
    assert delays(book, sheet="all", arrival="x", departure="y") == [1, 3]


SIDE_BY_SIDE = [
    ["Morning", None, None, None, "Afternoon"],
    [*HEADER, None, *HEADER],
    [1, "09:00", "09:02", None, 1, "14:00", "14:05"],
    [2, "09:01", "09:04"],
]


def as_csv(rows):
    return "".join(",".join(str(cell or "") for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    "source", [workbook(day=SIDE_BY_SIDE), as_csv(SIDE_BY_SIDE[1:])], ids=["xlsx", "csv"]
)
def test_tables_side_by_side_are_runs_too(source):
    assert delays(source) == [120, 180, 300]
    assert runs(trace_of(source)) == {"1": 2, "2": 1}
    assert len(trace_of(source, arrival=2, departure=3)) == 2


def test_times_that_repeat_with_nothing_between_them_are_one_jobs():
    assert len(trace_of("Start,End,Start,End\n0,1,2,3\n4,5,6,7\n")) == 2
