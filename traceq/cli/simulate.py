"""`traceq simulate`."""

import sys
from typing import Any

import click

from traceq.cli.output import check_format, warn
from traceq.cli.queue_options import queue_options, trace_files, with_traces
from traceq.core.errors import printable
from traceq.core.files import check_output, whole_file
from traceq.core.formatting import count, percent


@click.command("simulate")
@queue_options
@click.option("--jobs", default="10000", metavar="N", help="Number of arrivals [10000].")
@click.option("--seed", type=int, default=0, metavar="S", help="Same seed, same trace [0].")
@click.option("-o", "--output", metavar="FILE", help="Write the CSV here [standard output].")
def command(kendall: str, jobs: Any, seed: int, output: str | None, **options: Any) -> None:
    """Write a trace of a simulated queue, as CSV.

    \b
    Example:
      traceq simulate M/M/1 --arrival-rate 8/s --service-mean 100ms --jobs 50000 -o mm1.csv
    """
    from traceq.show.simulated_trace import write_csv
    from traceq.theory.queue_spec import describe
    from traceq.theory.simulation import run_queue

    inputs = list(trace_files(options).values())
    path = None if output == "-" else output
    if path is not None:
        check_format(path, "a simulated trace", "csv")
        check_output(path, inputs)
    run = run_queue(describe(kendall, **with_traces(options)), jobs, seed)
    if path is None:
        write_csv(run, sys.stdout.buffer)
    else:
        with whole_file(path, inputs) as stream:
            write_csv(run, stream)
        click.echo(f"wrote {count(run.admitted, 'job')} to {printable(path)}", err=True)
    if run.system.kendall.capacity is not None:
        offered = run.admitted + run.blocked
        click.echo(
            f"blocked: {run.blocked:,} of {count(offered, 'arrival')} "
            f"({percent(run.blocked / offered)}), which have no row",
            err=True,
        )
    warn(run.warnings)
