"""`traceq model`."""

from typing import Any

import click

from traceq.cli.options import json_option, plot_option
from traceq.cli.output import check_plot, show, write_plot
from traceq.cli.queue_options import queue_options, trace_files, with_traces


@click.command("model")
@queue_options
@click.option("--after", type=int, metavar="FRAMES", help="Geo/Geo: the state after some frames.")
@click.option("--initial", type=int, metavar="JOBS", help="Jobs present at first, for --after [0].")
@click.option("--pool", type=int, metavar="K", help="Compare K such queues, apart and joined.")
@click.option("--steps", is_flag=True, help="Show the working: formula, numbers put in, result.")
@json_option
@plot_option
def command(kendall: str, as_json: bool, plot: str | None, **options: Any) -> None:
    """Solve a queueing model, such as M/G/1, M/M/3/5, M/M/1/6/6 (six users) or Geo/Geo/1.

    \b
    Example:
      traceq model M/M/3 --arrival-rate 40/h --service-mean 4min
    """
    from traceq.api.model import model

    inputs = list(trace_files(options).values())
    check_plot(plot, inputs)
    result = model(kendall, **with_traces(options))
    show(result, as_json)
    write_plot(result, plot, inputs)
