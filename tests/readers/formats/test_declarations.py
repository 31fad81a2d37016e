"""The formats that come with traceq: each reads its own sample, however that was saved."""

import json
import math
import pickle
from datetime import UTC, datetime

import pytest

from traceq import read
from traceq.core.trace import NEVER
from traceq.core.units import SECONDS
from traceq.readers.formats import catalog, index
from traceq.readers.formats.recognition import recognise
from traceq.readers.logparse.declaration import declarations
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample

SAMPLED = [
    pytest.param(name, each, id=f"{name}-{number}")
    for name in index.files()
    for number, each in enumerate(catalog.shipped(name))
    if each.sample
]
#: Those whose lines a collector may wrap.
LINES = [
    each
    for each in SAMPLED
    for found in each.values[1:]
    if found.noun in ("requests", "queries", "jobs")
    and index.files()[each.values[0]].parent.name
    in ("web_servers", "proxies", "databases", "applications")
    and found.reader != "w3c"
]


def check(trace, expected):
    assert len(trace) == len(expected)
    clock = trace.clock
    for row, job in enumerate(expected):
        arrival, departure = int(trace.arrival[row]), int(trace.departure[row])
        found = {
            "arrival": (arrival + clock.origin) / clock.per_unit,
            "delay": (departure - arrival) / clock.per_unit,
        }
        if trace.start is not None:
            start = int(trace.start[row])
            found["wait"] = math.nan if start == NEVER else (start - arrival) / clock.per_unit
        for key, value in job.items():
            if isinstance(value, str):
                assert str(trace.attributes[key][row]) == value
                continue
            if isinstance(value, datetime):
                value = value.replace(tzinfo=UTC).timestamp()
            assert found[key] * SECONDS[clock.unit] == pytest.approx(
                value, abs=1e-6 if key == "arrival" else 1e-12, rel=0, nan_ok=True
            )


@pytest.mark.parametrize(("name", "found"), SAMPLED)
def test_a_sample_is_recognised_and_read_as_it_states(write, name, found):
    path = write(found.sample + "\n", "sample.log")
    for options in ({}, {"format": name}):
        trace = read(path, strict=True, **options)
        check(trace, found.expect)
        assert trace.reading.format == {"ltsv": "nginx"}.get(name, found.name)


@pytest.mark.parametrize(("name", "found"), LINES)
@pytest.mark.parametrize(
    "wrap",
    [
        "May  1 10:00:59 web app[12]: {}".format,
        "[pod/web-5d/app] 2026-05-01T10:00:59.123456789Z {}".format,
        lambda line: json.dumps({"log": line + "\n", "time": "2026-05-01T10:00:59.1Z"}),
    ],
    ids=["syslog", "kubectl", "docker"],
)
def test_a_collectors_wrapping_changes_nothing(write, name, found, wrap):
    text = "".join(wrap(line) + "\r\n" for line in found.sample.splitlines())
    check(read(write(text, "sample.log"), strict=True), found.expect)


@pytest.mark.parametrize("name", index.files())
def test_a_declaration_is_valid_and_says_what_the_manual_needs(name):
    layouts = declarations(index.files()[name].read_text("utf-8"), name, name)
    assert layouts[0].title
    assert layouts[0].configure
    assert layouts[0].refuse or (layouts[0].sample and layouts[0].stamp and layouts[0].duration)
    assert all(bool(each.sample) == bool(each.expect) for each in layouts)
    for key in ("header", "signature"):
        indexed = {tuple(marks) for owner, marks in index.marks(key) if owner == name}
        assert indexed == {getattr(each, key) for each in layouts} - {()}


@pytest.mark.parametrize(("name", "found"), SAMPLED[::3])
def test_a_layout_can_be_sent_to_another_process(name, found):
    text = found.sample.encode() + b"\n"
    layout = pickle.loads(pickle.dumps(recognise(Sample("a", text), ReadOptions())))
    assert len(layout.cells(text.split(b"\n", layout.skip)[-1], {})) == len(found.expect)
