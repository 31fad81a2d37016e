"""What a user's editor and type checker see."""

import inspect
import pkgutil
from dataclasses import fields

from mypy import api as mypy

import traceq
from traceq.api.options import QueueKeywords, ReadKeywords, TraceKeywords
from traceq.cli.main import main
from traceq.readers.options import ReadOptions
from traceq.theory.queue_spec import describe

PROGRAM = """\
from traceq import Analysis, analyze, model

result: Analysis = analyze("jobs.csv", window=(0, 15), unit="s", servers=1, class_="kind")
peak: int = result.population.peak
model("M/M/1", arrival_rate="10/h", service_mean=0.5).to_dict()
analyze("jobs.csv", servrs=1)
analyze("jobs.csv", day_first="yes")
result.througput
"""


def test_mypy_passes_right_calls_and_catches_wrong_ones(write):
    report, _, _ = mypy.run(["--no-error-summary", str(write(PROGRAM, "program.py"))])
    faults = [line.split(":")[1] for line in report.splitlines() if ": error:" in line]
    assert faults == ["6", "7", "8"], report


def test_the_typed_keywords_are_those_that_are_taken():
    assert set(ReadKeywords.__annotations__) == {f.name for f in fields(ReadOptions)} - {
        "progress",
        "by_stage",
    }
    assert {"kendall", *QueueKeywords.__annotations__} == set(
        inspect.signature(describe).parameters
    )
    flags = {each.name for each in main.get_command(None, "analyze").params}
    assert set(TraceKeywords.__annotations__) <= flags


def test_no_function_hides_a_module():
    assert not {each.name for each in pkgutil.iter_modules(traceq.__path__)} & set(traceq.__all__)
