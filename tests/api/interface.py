"""Lists the interface, one fact a line: `python tests/api/interface.py`.

At a release, save the list in released/. The lists of earlier versions are never changed.
"""

import inspect
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import click

import traceq
from traceq.cli.main import main

SAMPLES = Path(__file__).parents[2] / "sample_traces"
LOG, SIX = SAMPLES / "haproxy_one_server.log", SAMPLES / "six_jobs.csv"
#: The keys below these follow from the data.
OPEN = {"models", "mistakes", "parameters", "columns", "groups"}
BY_LABEL = {"staff", "staff_by_weekday", "plan", "statuses", "client_errors"}
#: Below these, each key is a name from the data, and all hold the same figures.
BY_NAME = {"stages", "intervals", "plan_intervals", "by_server", "backends"}
METHODS = (
    "plot series to_dict to_html to_markdown to_frame write write_feedback "
    "against_load against_servers plan_table write_review to_string"
)


def flags():
    context = click.Context(main)
    for name in main.list_commands(context):
        for option in main.get_command(context, name).params:
            if isinstance(option, click.Option):
                for flag in option.opts:
                    yield f"traceq {name} {flag}" + " VALUE" * (not option.is_flag)


def positions(name, function):
    """A parameter that can be given by position must keep its place as well as its name."""
    yield f"{name}()"
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind != each.VAR_KEYWORD:
            yield f"{name}() takes {each.name}"
        if each.kind == each.POSITIONAL_OR_KEYWORD:
            yield f"{name}() argument {place + 1} is {each.name}"


def keys(path, result, data):
    """Each JSON key, and whether the result has it as an attribute too."""
    if isinstance(data, list) and data:
        yield from keys(f"{path}[]", result[0], data[0])
    for key, value in data.items() if isinstance(data, dict) else ():
        yield f"{path}.{key}"
        if isinstance(result, Mapping):
            inner = result[key]
        else:
            inner = getattr(result, key, getattr(result, f"{key}_", ...))
        if inner is not ... and key not in OPEN:
            yield f"{path}.{key} is an attribute"
            if key in BY_NAME and isinstance(value, dict):
                yield from keys(f"{path}.{key}", list(inner.values()), list(value.values()))
            elif key not in BY_LABEL:
                yield from keys(f"{path}.{key}", inner, value)


@cache
def results():
    """One or more results of each kind, which between them fill most keys."""
    with tempfile.TemporaryDirectory() as folder:
        return [*_results(Path(folder)), *_comparisons()]


def _comparisons():
    yield traceq.compare(SAMPLES / "counter.csv", SAMPLES / "counter.csv", claim="mean<+10%")
    yield traceq.verify(metrics=SAMPLES / "metrics.json.gz")


def _results(folder):
    yield traceq.analyze(LOG)
    yield traceq.analyze(LOG, where=["status=200", "status=999"])  # It has a warning.
    yield traceq.verify(LOG, gauge=SAMPLES / "haproxy_one_server_gauge.csv")
    yield traceq.whatif(LOG, load=1.1, speed=1, use_servers=2, target="p99=1s")
    yield traceq.model("M/M/1", arrival_rate=0.5, service_mean=1, pool=2)
    yield traceq.solve(SIX, window=(0, 15))
    yield traceq.exercise(out=folder / "week", count=2, seed=1)
    yield traceq.grade(folder / "week/key/answers.csv", exercise=folder / "week")
    yield traceq.analyze(SAMPLES / "calls.csv", within="20s")
    yield traceq.stages(SAMPLES / "clinic.csv.gz", use_servers={"Doctor": 4})
    yield traceq.formats("nginx")


def facts():
    found = list(flags())
    for name in traceq.__all__:
        value = getattr(traceq, name)
        found += positions(name, value) if inspect.isfunction(value) else [f"class {name}"]
    for result in results():
        kind = type(result).__name__
        found += keys(kind, result, result.to_dict())
        for method in METHODS.split():
            if hasattr(result, method):
                found += positions(f"{kind}.{method}", getattr(result, method))
        if hasattr(result, "to_frame"):
            found += [f"{kind}.to_frame() has column {name}" for name in result.to_frame()]
    for what in ("population", "work", "busy", "jobs", "bins", "profile"):
        found += [f"series {what} has column {name}" for name in traceq.series(LOG, what)]
    return found


if __name__ == "__main__":
    print("\n".join(dict.fromkeys(facts())))
