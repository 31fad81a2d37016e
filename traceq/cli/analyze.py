"""The `analyze` command."""

from typing import Any

import click

import traceq
from traceq.cli.options import (
    Command,
    cluster_option,
    load_test_options,
    output_options,
    trace_options,
)
from traceq.cli.output import Output


@click.command(cls=Command)
@click.argument("files", nargs=-1, required=True)
@output_options
@click.option(
    "--by",
    metavar="COLUMN",
    multiple=True,
    help="Also measure each group of this column. May be repeated.",
)
@click.option("--tolerance", metavar="SHARE", help="Gap in Little's law to accept [5%].")
@click.option("-v", "--verbose", is_flag=True, help="Print the details too.")
@load_test_options
@cluster_option
@trace_options
def analyze(files: tuple[str, ...], output: Output, **options: Any) -> None:
    """Measure a trace, check Little's law and compare it with queueing models.

    \b
    Example:
      traceq analyze jobs.csv --from 0 --to 15 --plot jobs.png
    """
    from traceq.show.text.analysis import text

    output.check(files)
    result = traceq.analyze(list(files), **options)
    output.write_files(result, result.observation.trace.reading.paths)
    output.show(result, lambda: text(result, output.verbose))
