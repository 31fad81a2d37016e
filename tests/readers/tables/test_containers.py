import gzip
import io
import json
import zipfile
from datetime import datetime, time, timedelta

import pandas as pd
import pyarrow as pa
import pytest

from tests.readers.reading import (
    TWO,
    delays,
    jobs_in,
    refusal,
    rezipped,
    times,
    trace_of,
    warnings,
    workbook,
)
from traceq.readers.text_table import read_table

HEADER = ["No", "Arrival", "Departure"]
NUMBERS = pd.DataFrame(TWO, columns=["arrival", "departure"])
STAMPS = pd.DataFrame(
    {"arrival": ["2026-03-14 09:00", "2026-03-14 09:05"], "departure": ["2026-03-14 09:10", None]}
).apply(pd.to_datetime)
STAMPED = [("2026-03-14T09:00:00", "2026-03-14T09:10:00"), ("2026-03-14T09:05:00", None)]


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
def test_date_cells(engine):
    STAMPS.to_excel(saved := io.BytesIO(), engine=engine)
    assert jobs_in(saved.getvalue()) == STAMPED


def test_time_cells_beside_typed_times():
    rows = [[1, time(9), time(9, 5, 1, 500_000)], [2, "9.10", time(9, 20)], [3, time(9, 30), 9.45]]
    assert delays(workbook(a=[["Bank"], [], HEADER, *rows])) == [301.5, 600, 900]


def test_duration_cells():
    rows = [["Arrival", "Duration"], [datetime(2026, 3, 14, 9), timedelta(hours=26)]]
    assert delays(workbook(a=rows)) == [26 * 3600]


def test_other_sheets_are_noted_and_can_be_chosen():
    other = [["id", "arrival", "delay"], [1, 3, 1]]
    book = workbook(notes=[["read me"]], Mon=[HEADER, [1, 1, 2]], Tue=other)
    assert times(trace := trace_of(book)) == [(1, 2)]
    assert '"Tue"' in warnings(trace)["other-sheets"]
    assert jobs_in(book, sheet="tue") == jobs_in(book, sheet=3) == [(3, 4)]
    assert '"Mon"' in refusal(book, sheet="Wed")


def test_a_formula_gives_its_saved_result_or_a_warning():
    book = workbook(a=[HEADER, [1, 1, "=B2+3"]])
    assert "unsaved-formulas" in warnings(trace_of(book))
    assert jobs_in(rezipped(book, rb"</f><v ?/>|</f><v></v>", b"</f><v>4</v>")) == [(1, 4)]


def test_a_formula_whose_saved_result_is_empty_text_draws_no_warning():
    book = workbook(a=[HEADER, [1, 1, 2], [None, '=""']])
    assert not warnings(trace_of(rezipped(book, rb'<c r="B3"', b'<c r="B3" t="str"')))


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inside", content)
    return packed.getvalue()


def test_whatever_can_be_read_can_be_read_inside_a_zip():
    rows = [["arrival", "departure"], *TWO]
    frame = pd.DataFrame(TWO, columns=rows[0])
    for content in (frame.to_parquet(), workbook(a=rows), gzip.compress(frame.to_csv().encode())):
        assert jobs_in(zipped(content)) == TWO
    assert "archives within archives" in refusal(zipped(zipped(zipped(zipped("a,b")))))


@pytest.mark.parametrize("key", ["arrival", "localEndpoint"])
def test_a_document_that_would_not_fit_in_memory_is_refused(monkeypatch, key):
    record = {"traceId": "1", "timestamp": 1777629600000000, key: 1, "departure": 2}
    document = json.dumps([record] * 20_000)
    monkeypatch.setattr("traceq.readers.tables.json_records.free_memory", lambda: 5_000_000)
    assert "JSON Lines" in refusal(document)


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table", "values"])
def test_json_as_pandas_writes_it(orient):
    assert jobs_in(STAMPS.to_json(orient=orient, date_format="iso")) == STAMPED


@pytest.mark.parametrize(
    "document",
    [
        [["arrival", "departure"], *TWO],
        {"columns": ["arrival", "departure"], "rows": TWO},
        {"arrival": [1.5, 2], "departure": [4, 5.25]},
    ],
)
def test_json_as_rows_or_as_columns(document):
    assert jobs_in(json.dumps(document)) == TWO


@pytest.mark.parametrize(("indent", "between"), [(None, "\n"), (None, ",\n"), (1, "\n")])
def test_one_object_after_another_with_nested_keys(indent, between):
    records = [{"t": {"start": 1.5, "end": 4}}, {"t": {"start": 2, "end": "5.25"}}]
    assert jobs_in(between.join(json.dumps(each, indent=indent) for each in records)) == TWO


def test_the_jobs_need_not_be_a_documents_longest_list():
    issues = [{"fields": {"created": "2026-03-14", "resolutiondate": "2026-03-15"}}]
    assert delays(json.dumps({"names": [{"a": 1}] * 9, "issues": issues})) == [86400]


def test_parquet_with_nested_columns(write):
    assert jobs_in(write(STAMPS.to_parquet(), "jobs.parquet")) == STAMPED
    assert jobs_in(pd.DataFrame({"t": NUMBERS.to_dict("records")}).to_parquet()) == TWO


@pytest.mark.parametrize(
    "dtype", ["float32", "Float64", "object", "str", "category", "double[pyarrow]", "Sparse[float]"]
)
def test_numbers_of_any_dtype(dtype):
    assert jobs_in(NUMBERS.astype(dtype)) == TWO


@pytest.mark.parametrize(
    "frame",
    [
        STAMPS.astype("datetime64[s]"),
        STAMPS.astype("object"),
        STAMPS.astype("category"),
        STAMPS.apply(lambda column: column.dt.to_period("min")),
        STAMPS.set_index("arrival"),
        pa.table(STAMPS),
    ],
)
def test_stamps_of_any_dtype(frame):
    assert jobs_in(frame) == STAMPED


@pytest.mark.parametrize("dtype", ["timedelta64[ms]", "category", "object"])
def test_timedeltas_keep_their_unit(dtype):
    frame = STAMPS[["arrival"]].assign(duration=pd.to_timedelta(["1.5s", "2D"]).astype(dtype))
    assert delays(frame) == [1.5, 2 * 86400]


def test_a_frames_zone_is_kept():
    frame = STAMPS.apply(lambda column: column.dt.tz_localize("Europe/Berlin"))
    assert jobs_in(frame)[0][0] == "2026-03-14T09:00:00+01:00"


@pytest.mark.parametrize(
    "source", [NUMBERS.to_dict("list"), NUMBERS.to_dict("records"), pd.DataFrame(TWO)]
)
def test_plain_records(source):
    assert jobs_in(source) == TWO


def test_several_files_are_one_trace(write, tmp_path):
    first = write("arrival,departure\n2,5.25\n", "a.csv")
    write("Departure;Arrival\n4;1,5\n", "b.csv")
    write("", "c.csv")
    assert jobs_in([first, tmp_path / "*.csv"]) == TWO
    assert "not one trace" in refusal([first, write("arrival,departure\n9:00,9:10\n", "d.txt")])


def test_standard_input(cli):
    result = cli("analyze", "-", "--json", stdin=NUMBERS.to_csv().encode("utf-16"))
    assert json.loads(result.stdout)["delay"]["mean"] == 2.875


def test_any_table_can_be_read_as_text(write):
    table = read_table(write("Answers\n\nid;value\n007;1,5\n008;x\n"))
    assert table.cells[table.find("ID")].to_pylist() == ["007", "008"]
    assert table.lines.tolist() == [4, 5]
    assert table.numbers("value")[0] == 1.5
