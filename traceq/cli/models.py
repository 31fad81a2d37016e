"""The commands that take a queue's parameters."""

import re
from typing import Any

import click

import traceq
from traceq.cli.options import Command, json_option, plot_option, together
from traceq.cli.output import Output, check_file, file_or_stdout, note, warn
from traceq.core.errors import ResultWarning, TraceqError, printable
from traceq.core.formatting import count, percent

_EMPIRICAL = re.compile(r"\s*empirical\s*\(\s*(?:file\s*=)?(.+)\)\s*", re.IGNORECASE)
_VALUES = re.compile(r"values\s*=.*|[\d.][\w./]*(\s*:\s*[\d.][\w./]*)+")

_queue_options = together(
    click.argument("kendall"),
    click.option(
        "--arrival-rate",
        metavar="RATE",
        help="Jobs per unit of time: 0.8, 1/6, 10/h. With users, of each idle one.",
    ),
    click.option(
        "--arrival-scv", metavar="SCV", help="Variance ÷ mean² of the times between arrivals."
    ),
    click.option(
        "--interarrival",
        metavar="DIST",
        help="Distribution of the times between arrivals, written as --service.",
    ),
    click.option("--service-mean", metavar="TIME", help="Mean service time: 2, 1/6, 4min."),
    click.option(
        "--service-rate", metavar="RATE", help="Jobs that one server can finish per unit of time."
    ),
    click.option("--service-scv", metavar="SCV", help="Variance ÷ mean² of the service times."),
    click.option(
        "--service-second-moment",
        metavar="M2",
        help="Mean square of the service times: 4, 16min^2.",
    ),
    click.option(
        "--service",
        metavar="DIST",
        help="Distribution of service times, like 'lognormal(mean=20ms,scv=1.5)': exponential, "
        "deterministic, uniform, erlang, gamma, hyperexponential, lognormal, pareto, discrete, "
        "or 'empirical(FILE)' for those of a trace.",
    ),
    click.option(
        "--discipline",
        metavar="NAME",
        help="Order of service: fcfs (the default), lcfs, priority or shared.",
    ),
    click.option("--frame", metavar="TIME", help="Length of a frame, for Geo/Geo."),
    click.option(
        "--patience",
        metavar="TIME",
        help="Mean time after which a waiting job gives up.",
    ),
    click.option(
        "--priority",
        metavar="NAME:RATE:MEAN:SCV",
        multiple=True,
        help="A class of jobs. Repeat it, highest priority first.",
    ),
    click.option(
        "--preemptive",
        is_flag=True,
        help="A higher class interrupts the job in service, which later resumes.",
    ),
    click.option(
        "--vacation",
        metavar="DIST",
        help="How long the server stays away whenever it finds no job, written as --service.",
    ),
)


@click.command(cls=Command)
@_queue_options
@click.option("--after", type=int, metavar="FRAMES", help="Geo/Geo: the state after some frames.")
@click.option("--initial", type=int, metavar="JOBS", help="Jobs present at first, for --after [0].")
@click.option("--pool", type=int, metavar="K", help="Compare K such queues, apart and joined.")
@click.option("--steps", is_flag=True, help="Show the working: formula, numbers put in, result.")
@json_option
@plot_option
def model(kendall: str, output: Output, **options: Any) -> None:
    """Solve a queueing model, such as M/G/1, M/M/3/5, M/M/1/6/6 (six users) or Geo/Geo/1.

    \b
    Example:
      traceq model M/M/3 --arrival-rate 40/h --service-mean 4min
    """
    files = _trace_files(options)
    output.check(files.values())
    result = traceq.model(kendall, **options | _observed_in(files))
    output.show(result)
    output.write_files(result, files.values())


@click.command(cls=Command)
@_queue_options
@click.option("--jobs", default="10000", metavar="N", help="Number of arrivals [10000].")
@click.option("--seed", type=int, default=0, metavar="S", help="Same seed, same trace [0].")
@click.option(
    "-o", "--output", "path", metavar="FILE", help="Write the CSV here [standard output]."
)
def simulate(kendall: str, jobs: Any, seed: int, path: str = "-", **options: Any) -> None:
    """Write a trace of a simulated queue, as CSV.

    \b
    Example:
      traceq simulate M/M/1 --arrival-rate 8/s --service-mean 100ms --jobs 50000 -o mm1.csv
    """
    from traceq.replay.simulation import run_queue
    from traceq.show.simulated_trace import write_csv
    from traceq.theory.queue_spec import describe

    files = _trace_files(options)
    if path != "-":
        check_file(path, files.values(), "a simulated trace", "csv")
    run = run_queue(describe(kendall, **options | _observed_in(files)), jobs, seed)
    with file_or_stdout(path, files.values()) as stream:
        write_csv(run, stream)
    if path != "-":
        note(f"wrote {count(run.admitted, 'job')} to {printable(path)}")
    if run.system.kendall.capacity is not None:
        offered = run.admitted + run.blocked
        note(
            f"blocked: {run.blocked:,} of {count(offered, 'arrival')} "
            f"({percent(run.blocked / offered)}), which have no row"
        )
    warn(run.warnings)


def _trace_files(options: dict[str, Any]) -> dict[str, str]:
    """The options that take their times from a trace, with its file."""
    files = {}
    for name in ("service", "interarrival"):
        found = _EMPIRICAL.fullmatch(options.get(name, ""))
        if found and not _VALUES.fullmatch(found[1].strip()):
            files[name] = found[1].strip()
    return files


def _observed_in(files: dict[str, str]) -> dict[str, Any]:
    """What stands for each `empirical(FILE)`: that trace's times."""
    return {name: _observed(path, name) for name, path in files.items()}


def _observed(path: str, name: str) -> object:
    import numpy as np

    from traceq.inference.infer import observe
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
