"""Sheets whose days are headings between the rows."""

import pytest

from tests.readers.reading import jobs_in, table, trace_of, warnings
from traceq.readers.sources import blocks

TWO_DAYS = [
    ("2026-03-16T09:00:00", "2026-03-16T09:05:00"),
    ("2026-03-16T09:10:00", "2026-03-16T09:12:00"),
    ("2026-03-17T09:01:00", "2026-03-17T09:08:00"),
    ("2026-03-17T09:11:00", "2026-03-17T09:13:00"),
]
HEADER = "No,Arrival,Departure"
FIRST, SECOND = ["1,9:00,9:05", "2,9:10,9:12"], ["1,9:01,9:08", "2,9:11,9:13"]


@pytest.mark.parametrize(
    "heading",
    [
        "2026-03-{}",
        "{}/03/2026,,",
        ",{}.03.2026,",
        '"March {}, 2026",,',
        "Date: {} March 2026,,",
        "Fecha,{}/03/2026,",
        "# 2026-03-{}",
    ],
)
@pytest.mark.parametrize("repeated", [False, True])
def test_rows_take_the_date_above_them(heading, repeated):
    first, second = heading.format(16), heading.format(17)
    lines = [HEADER, first, *FIRST, second, *SECOND]
    if repeated:
        lines = [first, HEADER, *FIRST, "", second, HEADER, *SECOND]
    assert jobs_in(table(*lines)) == TWO_DAYS


@pytest.mark.parametrize("days", [("Monday", "Tuesday"), ("Día 1", "Día 2")])
def test_days_with_no_date_are_runs(days):
    trace = trace_of(table(HEADER, f"{days[0]},,", *FIRST, f"{days[1]},,", *SECOND), strict=True)
    assert len(trace) == 4
    assert trace.reading.columns["run"] == "day"
    assert "assumed-runs" in warnings(trace)


def test_a_heading_holds_across_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 2**17)
    lines = [HEADER, "2026-03-16", *FIRST, "2026-03-17", *[SECOND[0]] * 30_000]
    assert set(jobs_in(table(*lines))[2:]) == {TWO_DAYS[2]}
