"""Damaged, oversized and hostile input."""

import csv
import gzip
import io
import json
import random
import re
import tracemalloc

import pandas as pd
import pytest

from tests.readers.reading import refusal, rezipped, table, trace_of, warnings, workbook
from tests.readers.tables.test_dialects import written
from traceq.core.errors import TraceqError
from traceq.readers import limits

FRAME = pd.DataFrame({"id": list("abcd"), "arrival": [0, 1, 2.5, 4], "departure": [2, 3, 5, 9]})
BOOK = workbook(a=[list(FRAME), *FRAME.to_numpy().tolist()])
WHOLE = [
    BOOK,
    FRAME.to_parquet(),
    FRAME.to_json(orient="records").encode(),
    FRAME.to_json(orient="records", lines=True).encode(),
    FRAME.to_csv().encode(),
    FRAME.to_string().encode(),
    b"Date;In;Out;Wait\n14.03.26;9:15 AM;9:20;1:05\n15.03.26;11:55;12:05 PM;2 min\n",
    b"interarrival,service\n0,1e3\n2,5\n",
]
SPLICES = [
    b'"',
    b"\n",
    b"\r",
    b"\0",
    b",",
    b"\xff",
    b"e999",
    b"9" * 30,
    b"-",
    b":",
    b"{",
    b"\xd9\xa3",
]


def damaged(seed):
    chance = random.Random(seed)
    data = bytearray(chance.choice(WHOLE) if seed % 3 else written(seed)[0][:1500])
    for _ in range(chance.randint(1, 5)):
        at, noise = chance.randrange(len(data) + 1), chance.randbytes(1)
        data[at : at + chance.choice([0, 1, 1, 20])] = chance.choice([b"", noise, *SPLICES])
    return bytes(data[: chance.randrange(len(data) + 1)] if chance.random() < 0.2 else data)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(300))
def test_damaged_bytes_give_a_sound_trace_or_traceqs_own_error(seed):
    try:
        trace = trace_of(damaged(seed))
    except TraceqError as error:
        assert not re.search("[\x00-\t\x0b-\x1f]", str(error))
    else:
        assert len(trace) and (trace.arrival <= trace.departure).all()


REPEATED_ROW = b'<table:table-row table:number-rows-repeated="99999999"'


def ods():
    FRAME.to_excel(saved := io.BytesIO(), engine="odf")
    return saved.getvalue()


class Endless(io.RawIOBase):
    """A stream that repeats itself for ever, so that only a limit can end the reading."""

    def __init__(self, head, repeated):
        self.head, self.repeated = head, repeated

    def read(self, size):
        head, self.head = self.head, b""
        return head or self.repeated * (size // len(self.repeated) + 1)


@pytest.fixture
def small_limits(monkeypatch):
    for name in ("LINE_BYTES", "DOCUMENT_BYTES", "FREE_BYTES"):
        monkeypatch.setattr(limits, name, 2**22)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Endless(b"arrival,departure\n1,2\n", b"x"), "line of over"),
        (lambda: Endless(b"", b"1"), "line of over"),
        (lambda: Endless(b"[", b'{"arrival": 1},\n'), "read whole"),
        (
            lambda: gzip.compress(b"arrival,departure\n") + gzip.compress(b"1,2\n" * 2**18) * 999,
            "unpacks",
        ),
        (lambda: rezipped(BOOK, b"<sheetData>", b"<sheetData>" + b" " * 2**23), "unpacks"),
        (lambda: rezipped(BOOK, b'r="C5"', b'r="XFD1048576"'), "spans over"),
        (lambda: rezipped(ods(), b"<table:table-row", REPEATED_ROW), "unpacks"),
        (lambda: "a," * 20_000 + "\n" + "1," * 20_000, "columns"),
        (lambda: "[" * 100_000, "nested"),
        (lambda: ('{"a":' * 70 + "1" + "}" * 70 + "\n") * 2, "nested"),
        (lambda: json.dumps([dict.fromkeys(range(20_000), 1)]), "keys"),
    ],
)
def test_input_past_a_limit_is_refused_in_bounded_memory(small_limits, make, cause):
    source = make()
    tracemalloc.start()
    try:
        assert cause in refusal(source)
        assert tracemalloc.get_traced_memory()[1] < 2**27
    finally:
        tracemalloc.stop()


def test_a_deeply_nested_line_far_down_does_no_harm():
    line = '{"arrival": 1, "departure": 2}\n'
    deep = '{"arrival": 1, "departure": 2, "x": ' + "[" * 300_000 + "]" * 300_000 + "}\n"
    trace = trace_of(line * 10_000 + deep)
    assert len(trace) + trace.reading.rejected == 10_001


def test_too_many_runs_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "RUNS", 3)
    assert "over 3 values" in refusal(FRAME, run="id")


def test_more_than_half_rejected_is_a_wrong_reading():
    rows = ["1,2", "4,3", "6,5"]
    assert trace_of(table("arrival,departure", *rows[:2])).reading.rejected == 1
    assert "2 of 3 rows" in refusal(table("arrival,departure", *rows))
    assert "--strict" in refusal(table("arrival,departure", *rows[:2]), strict=True)


def test_control_codes_reach_no_message():
    shown = warnings(trace_of("arrival,departure\n1,2\n2,3\n3,\x1b[2J\u202e4\n"))["rejected-rows"]
    assert 'line 4: "\\x1b[2J\\u202e4" in column "departure"' in shown
    assert "\x1b" not in refusal("a\x1b[2J,b\n\x1b[31mx,y\n")


def test_the_file_of_rejects_holds_no_formula_or_control_code(tmp_path):
    path = tmp_path / "rejects.csv"
    text = table("=name,arrival,departure", "a,1,2", "b,2,3", "@SUM(A1),4,-3", "\x1b[2J,5,=1+1")
    trace_of(text, rejects=path)
    header, *rows = csv.reader(io.StringIO(path.read_text()))
    assert header == ["file", "line", "reason", "'=name", "arrival", "departure"]
    assert [[row[1], *row[3:]] for row in rows] == [
        ["4", "'@SUM(A1)", "4", "-3"],
        ["5", "\\x1b[2J", "5", "'=1+1"],
    ]


def test_rejects_are_never_written_over_the_input(write):
    path = write(text := "arrival,departure\n1,2\n")
    assert "is an input" in refusal(path, rejects=path)
    assert path.read_text() == text
