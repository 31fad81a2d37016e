"""What has no `warnings` of its own issues them, so that no row is lost in silence."""

import warnings

import pandas as pd
import pytest

import traceq
from tests.helpers import jobs

DAMAGED = jobs((0, 1), (5, 2), (2, 4), (3, 6))


@pytest.mark.parametrize("function", [traceq.read, traceq.series])
def test_rejected_rows_are_warned_of_at_the_callers_line(function):
    with pytest.warns(traceq.TraceqWarning, match="1 of 4 rows was rejected") as caught:
        function(DAMAGED)
    assert [(each.message.code, each.filename) for each in caught] == [("rejected-rows", __file__)]


def test_a_table_keeps_its_warnings_and_unit():
    with pytest.warns(traceq.TraceqWarning):
        direct = traceq.series(DAMAGED, "jobs", unit="min")
    for table in (direct, traceq.analyze(DAMAGED, unit="min").series("bins")):
        assert table.attrs["unit"] == "min"
        assert [each["code"] for each in table.attrs["warnings"]] == ["rejected-rows"]


def test_a_result_holds_its_warnings_and_prints_them():
    with warnings.catch_warnings(action="error"):
        result = traceq.analyze(DAMAGED)
        traceq.series(jobs((0, 1), (2, 4)))
    for shown in (str(result), result._repr_html_()):
        assert shown.count("1 of 4 rows was rejected") == 1


def test_an_overloaded_simulation_warns():
    with pytest.warns(traceq.TraceqWarning) as caught:
        table = traceq.simulate("M/M/1", arrival_rate=2, service_mean=1, jobs=20)
    assert [str(caught[0].message)] == [each["message"] for each in table.attrs["warnings"]]


def test_writing_grades_warns_of_what_the_platform_needs(tmp_path):
    grades = traceq.grade(pd.DataFrame({"student": ["a"], "delay": [1]}), trace=jobs((0, 1)))
    with pytest.warns(traceq.TraceqWarning, match="`roster=`") as caught:
        returned = grades.write(tmp_path / "grades.csv", export="canvas")
    assert [each.message for each in returned] == [str(each.message) for each in caught]


def test_the_command_prints_each_warning_once(cli, write):
    with warnings.catch_warnings(action="error"):
        printed = cli("series", write(DAMAGED.to_csv(index=False))).stderr
    assert printed.count("1 of 4 rows was rejected") == 1
