"""Rosters and answers in the containers that a trace may come in."""

import pandas as pd
import pyarrow as pa
import pytest

from tests.helpers import SIX_JOBS
from traceq import TraceqError, exercise, grade

ROSTER = pd.DataFrame({"Student ID": ["007", "s2"], "Name": ["Ann Lee", "Bo Chan"]})


def test_an_arrow_table_is_read_as_a_dataframe_is(tmp_path):
    assert exercise(pa.table(ROSTER), out=tmp_path, seed=1).students == ["007", "s2"]
    # Six jobs depart in 15 s.
    answers = pa.table({"Student ID": ["007", "s2"], "Throughput": [0.4, 0.9]})
    grades = grade(answers, trace=SIX_JOBS, window=(0, 15))
    assert [each.score for each in grades.students] == [1, 0]


def test_a_parquet_file_is_refused_as_what_it_is(tmp_path):
    ROSTER.to_parquet(path := tmp_path / "class.parquet")
    with pytest.raises(TraceqError, match="is a Parquet file"):
        exercise(path, out=tmp_path / "week1")


@pytest.mark.parametrize("orient", ["records", "columns"])
def test_a_roster_in_json_is_not_taken_for_one_student(tmp_path, orient):
    ROSTER.to_json(path := tmp_path / "class.json", orient=orient)
    with pytest.raises(TraceqError, match="is JSON"):
        exercise(path, out=tmp_path / "week1")
