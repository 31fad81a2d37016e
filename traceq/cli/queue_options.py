"""The options that describe a queue, which `model` and `simulate` share."""

import re
from collections.abc import Callable
from typing import Any

import click

from traceq.cli.options import given
from traceq.cli.output import warn
from traceq.core.errors import ResultWarning, TraceqError, printable

_DESCRIPTION = (
    (
        "--arrival-rate",
        "RATE",
        "Jobs per unit of time: 0.8, 1/6, 10/h. With users, of each idle one.",
    ),
    ("--arrival-scv", "SCV", "Variance ÷ mean² of the times between arrivals."),
    ("--interarrival", "DIST", "Distribution of the times between arrivals, written as --service."),
    ("--service-mean", "TIME", "Mean service time: 2, 1/6, 4min."),
    ("--service-rate", "RATE", "Jobs that one server can finish per unit of time."),
    ("--service-scv", "SCV", "Variance ÷ mean² of the service times."),
    ("--service-second-moment", "M2", "Mean square of the service times: 4, 16min^2."),
    (
        "--service",
        "DIST",
        "Distribution of service times, like 'lognormal(mean=20ms,scv=1.5)': exponential, "
        "deterministic, uniform, erlang, gamma, hyperexponential, lognormal, pareto, discrete, "
        "or 'empirical(FILE)' for those of a trace.",
    ),
    ("--discipline", "NAME", "Order of service: fcfs (the default), lcfs, priority or shared."),
    ("--frame", "TIME", "Length of a frame, for Geo/Geo."),
    ("--patience", "TIME", "Mean time after which a waiting job gives up (model only)."),
)
_EMPIRICAL = re.compile(r"\s*empirical\s*\(\s*(?:file\s*=)?(.+)\)\s*", re.IGNORECASE)
_VALUES = re.compile(r"values\s*=.*|[\d.][\w./]*(\s*:\s*[\d.][\w./]*)+")


def queue_options(command: Callable[..., Any]) -> Callable[..., Any]:
    command = click.option(
        "--priority",
        metavar="NAME:RATE:MEAN:SCV",
        multiple=True,
        help="A class of jobs. Repeat it, highest priority first.",
    )(command)
    for flag, metavar, text in reversed(_DESCRIPTION):
        command = click.option(flag, metavar=metavar, help=text)(command)
    return click.argument("kendall")(command)


def trace_files(options: dict[str, Any]) -> dict[str, str]:
    """The options that take their times from a trace, with its file."""
    files = {}
    for name in ("service", "interarrival"):
        found = _EMPIRICAL.fullmatch(options[name] or "")
        if found and not _VALUES.fullmatch(found[1].strip()):
            files[name] = found[1].strip()
    return files


def with_traces(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were set, with each `empirical(FILE)` replaced by that trace's times."""
    chosen = given(options)
    for name, path in trace_files(options).items():
        chosen[name] = _observed(path, name)
    return chosen


def _observed(path: str, name: str) -> object:
    import numpy as np

    from traceq.measure.observation import observe
    from traceq.theory.notation import Observed

    observation = observe(path)
    ticks = observation.sample("service")
    if name == "interarrival":
        ticks = np.concatenate([np.diff(run.trace.arrival) for run in observation.runs]) * 1.0
    if observation.too_coarse or ticks is None or not len(ticks):
        raise TraceqError(
            f"--{name}: {printable(path)} does not show its {name} times. It needs more jobs or "
            "finer stamps; or name a distribution, such as lognormal(mean=20ms,scv=1.5)."
        )
    warn(observation.trace.reading.warnings)
    if (
        name == "service"
        and observation.system is not None
        and observation.system.source != "measured"
    ):
        message = (
            f"{path} holds no service times. They are inferred, taking the system as "
            f"{observation.system.discipline}; traceq analyze shows why."
        )
        warn([ResultWarning("inferred-service", message)])
    return Observed(ticks / observation.trace.clock.per_unit, observation.trace.clock.unit)
