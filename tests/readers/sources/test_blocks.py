"""Files of many blocks: what the sample did not show, and the fast path."""

import subprocess
import sys

import numpy as np
import pytest

from tests.readers.reading import table, trace_of, warnings
from traceq.core.errors import TraceqError
from traceq.readers.sources import blocks
from traceq.readers.tables import delimited

COUNT = 40_000


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 2**17)


def rows(prefix=""):
    return [f"{prefix}{n + 10};{n};{n + 2}" for n in range(COUNT)]


@pytest.mark.parametrize("prefix", ["", "job-"])
@pytest.mark.parametrize(
    "odd", ["# 7;1;2", "Total;1;2", "Total 2026;1;2", ";;", "id;arrival;departure"]
)
def test_furniture_far_down_a_file_is_left_out(prefix, odd):
    lines = rows(prefix)
    lines.insert(30_000, odd)
    trace = trace_of(table("id;arrival;departure", *lines), strict=True)
    assert np.array_equal(trace.arrival, np.arange(COUNT))


def test_a_late_decimal_and_a_late_fault_are_found():
    lines = rows()
    lines[30_000], lines[35_000] = "x;30000,25;30002", "y;soon;1"
    trace = trace_of(table("id;arrival;departure", *lines))
    assert trace.clock.label(trace.arrival[30_000]) == 30000.25
    assert 'line 35002: "soon"' in warnings(trace)["rejected-rows"]


def test_quoted_line_ends_survive_the_edges_of_blocks():
    lines = [f'"a\n{n};0;1\nb";{n};{n + 2}' for n in range(COUNT // 2)]
    trace = trace_of(table("note;arrival;departure", *lines), strict=True)
    assert np.array_equal(trace.arrival, np.arange(COUNT // 2))


@pytest.mark.parametrize("line", ["{0},{0},{0}.5", "job-{0:02},{0},{0}.5", '"{0}","{0}","{0}.5"\r'])
def test_clean_blocks_are_not_split_into_lines(monkeypatch, line):
    split = []
    original = delimited.split_lines
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 2**18)
    monkeypatch.setattr(delimited, "split_lines", lambda b: split.append(b) or original(b))
    assert len(trace_of(table("job,arrival,departure", *map(line.format, range(COUNT))))) == COUNT
    assert not any(b"20000.5" in block for block in split)


def test_plain_csv_is_read_without_pandas(write):
    path = write("job,arrival,departure\n1,2026-03-14T09:00,2026-03-14T09:05\n")
    code = "import sys, traceq; traceq.read(sys.argv[1]); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, path]).returncode == 0


def test_a_first_comma_after_the_sample_is_judged_as_one_in_it():
    def last_delay(usual):
        lines = [f"{n % 90};{usual}" for n in range(3000)]
        trace = trace_of(table("arrival;delay", *lines, "95;2,500"))
        return (trace.departure[-1] - trace.arrival[-1]) / trace.clock.per_unit

    assert last_delay(3) == last_delay(3000) == 2.5
    with pytest.raises(TraceqError, match="--decimal"):
        last_delay(300)
