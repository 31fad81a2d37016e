"""Comparisons and patterns in --where."""

import pandas as pd
import pytest

import traceq

TABLE = pd.DataFrame(
    {
        "arrival": range(5),
        "departure": range(1, 6),
        "status": ["200", "404", "500", "503", "-"],
        "page": ["/a", "/a*", "/ab/c", "/A.b", "<none>"],
        "opened": ["2026-04-30", "2026-05-01T09:00", "2026-05-01 18:00", "2026-05-02", ""],
        "wait>5": ["y", "n", "n", "n", "n"],
    }
)


def chosen(*where):
    columns = {"arrival": "arrival", "departure": "departure"}
    return traceq.read(TABLE, where=list(where), **columns).to_frame()["arrival"].tolist()


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        (["status>=500"], [2, 3]),
        (["status > 500"], [3]),
        (["status<500"], [0, 1]),
        (["status<=500", "status>200"], [1, 2]),
        (["status>=400", "status!=503"], [1, 2]),
        (["status=5xx"], [2, 3]),
        (["status=5XX", "status=200"], [0, 2, 3]),
        (["status!=50x"], [0, 1, 4]),
        (["page=/ab*"], [2]),
        (["page=*.b"], [3]),
        (["page=/a.*"], [3]),
        (["page!=/*"], [4]),
        (["page=/a*"], [1]),
        (["page=<none>"], [4]),
        (["wait>5=y"], [0]),
        (["opened<=2026-05-01"], [0, 1, 2]),
        (["opened>2026-05-01T12:00"], [2, 3]),
    ],
    ids=str,
)
def test_the_rows_that_conditions_choose(where, rows):
    assert chosen(*where) == rows


@pytest.mark.parametrize(
    ("where", "says"),
    [
        ("status>600", "no job has a value > 600"),
        ("page>5", "holds no numbers"),
        ("status>5ms", "only with a number or a date"),
        ("page=/z*", r'no job has "/z\*"'),
        ("status", "put < and > in quotes"),
        (">=5", "COLUMN=VALUE"),
    ],
)
def test_a_condition_that_chooses_nothing_says_why(where, says):
    with pytest.raises(traceq.TraceqError, match=says):
        chosen(where)
