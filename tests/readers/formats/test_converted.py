"""A declared format is known in any container."""

import io
import json

import pandas as pd
import pytest

from tests.readers.formats.test_declarations import check
from tests.readers.reading import trace_of, workbook
from traceq.readers.formats import catalog, index

LAYOUTS = [
    (f"{name}-{number}", each)
    for name in index.files()
    for number, each in enumerate(catalog.shipped(name))
    if each.sample
]
OF_JSON = [pytest.param(x, id=name) for name, x in LAYOUTS if x.json and not x.records]
OF_TABLES = [pytest.param(x, id=name) for name, x in LAYOUTS if x.header]


def flattened(found, mark):
    text = found.sample.strip()
    records = json.loads(text) if text[0] == "[" else list(map(json.loads, text.splitlines()))
    return pd.json_normalize(records, sep=mark)


def assert_read_as_declared(source, found):
    trace = trace_of(source, strict=True)
    assert trace.reading.format == found.name
    # The shape of MongoDB's query is taken from its line, which a table lacks.
    check(trace, [{key: job[key] for key in job if key != "query"} for job in found.expect])


@pytest.mark.parametrize("found", OF_JSON)
def test_a_json_log_flattened_into_a_table(found):
    frame = flattened(found, ".")
    assert_read_as_declared(frame.to_csv(index=False), found)
    assert_read_as_declared(frame, found)
    assert_read_as_declared(frame.to_json(orient="records"), found)


def test_the_parts_of_a_path_may_be_joined_by_any_mark():
    (found,) = catalog.shipped("google-lb")
    frame = flattened(found, "_").astype(object).fillna("")
    assert_read_as_declared(frame.to_csv(index=False, sep=";"), found)
    assert_read_as_declared(workbook(log=[list(frame), *frame.to_numpy().tolist()]), found)


@pytest.mark.parametrize("found", OF_TABLES)
@pytest.mark.parametrize("lines", [False, True])
def test_a_table_saved_as_json(found, lines):
    mark = max(",|\t", key=found.sample.splitlines()[0].count)
    frame = pd.read_csv(io.StringIO(found.sample), sep=mark, dtype=str, keep_default_na=False)
    assert_read_as_declared(frame.to_json(orient="records", lines=lines), found)


def test_a_table_that_only_shares_some_names_is_a_table():
    trace = trace_of("logger,duration,arrival\nana,2,1\n")
    assert trace.reading.format == "csv"
