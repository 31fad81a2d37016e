"""Results show what the manual names, and nothing else."""

import inspect
import re
from collections.abc import Mapping
from dataclasses import is_dataclass

import traceq
from tests.api.interface import results
from tests.helpers import ROOT, SIX_JOBS

MANUAL = (ROOT / "docs/reference/python.md").read_text("utf-8")
RESULTS = MANUAL[MANUAL.index("## Results") : MANUAL.index("## Tables")]


def shown(value):
    return {name for name in dir(value) if not name.startswith("_")}


def parts(value):
    """The records within a result, at any depth."""
    if isinstance(value, Mapping | tuple | list):
        for each in list(value.values() if isinstance(value, Mapping) else value)[:2]:
            yield from parts(each)
    elif is_dataclass(value):
        yield value
        for name in keys_of(value):
            yield from parts(getattr(value, name))


def keys_of(record):
    return {n for n, f in record.__dataclass_fields__.items() if not f.metadata.get("internal")}


def test_a_result_shows_its_keys_and_the_methods_that_the_manual_gives_it():
    common = RESULTS.partition("| function |")[0]
    for result in [*results(), traceq.read(SIX_JOBS)]:
        kind = type(result).__name__
        (row,) = re.findall(rf"^\| `\w+` \| `{kind}`.*", MANUAL, re.M)
        keys = set() if kind == "Trace" else keys_of(result)
        named = set(re.findall(r"`(\w+)[(`]", row + common))
        assert shown(result) - keys - named == set(), kind
        assert set(re.findall(r"`(\w+)\(", row)) - {"len", "cdf", "quantile"} <= shown(result)
        assert len(repr(result)) < 200


def test_the_records_within_a_result_show_only_their_keys():
    """A dataclass with properties or INTERNAL fields does so by inheriting from `Record`."""
    records = {type(each): each for result in results() for each in list(parts(result))[1:]}
    assert len(records) > 30
    for kind, record in records.items():
        assert shown(record) == keys_of(record), kind
        hidden = set(record.__dataclass_fields__) - keys_of(record)
        assert not any(re.search(rf"^\w+\(.*\b{name}=", repr(record)) for name in hidden), kind


def test_the_manual_names_exactly_what_is_public():
    rows = re.findall(r"^\| (`\w+`(?:, `\w+`)*) \| (?:`(\w+)`)?", RESULTS, re.M)
    listed = {name for functions, kind in rows for name in (*re.findall(r"\w+", functions), kind)}
    listed |= set(re.findall(r"traceq\.(\w+)", MANUAL))
    assert listed - {"", "__all__"} == set(traceq.__all__) == shown(traceq)


def test_the_keywords_that_the_manual_uses_exist():
    for name, arguments in re.findall(r"traceq\.(\w+)\(([^()]*)", MANUAL):
        parameters = inspect.signature(getattr(traceq, name)).parameters
        assert set(re.findall(r"(?:^|, )(\w+)=", arguments)) <= set(parameters)
