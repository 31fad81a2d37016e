"""The `stages` command."""

from typing import Any

import click

import traceq
from traceq.cli.options import (
    Command,
    output_options,
    reading_options,
    selection_options,
)
from traceq.cli.output import Output, check_file, write_table


@click.command(cls=Command)
@click.argument("files", nargs=-1, required=True)
@click.option("--load", metavar="FACTOR", help="Replay with cases coming this many times as fast.")
@click.option(
    "--use-servers", metavar="STAGE=N", multiple=True, help="Replay with N servers at a stage."
)
@click.option(
    "--speed",
    metavar="[STAGE=]FACTOR",
    multiple=True,
    help="Replay with service this many times as fast, at one stage or at all.",
)
@click.option(
    "--hours", metavar="TIMES", help="When it is open: 9-17, or 'Mon-Fri 8-18, Sat 9-13'."
)
@click.option("-o", "--output", "path", metavar="FILE", help="Write the table of stages as CSV.")
@output_options
@click.option("-v", "--verbose", is_flag=True, help="List every stage.")
@selection_options
@reading_options
def stages(files: tuple[str, ...], output: Output, path: str | None = None, **options: Any) -> None:
    """Show where the time of cases goes, and which stage is the bottleneck.

    \b
    Example:
      traceq stages clinic.csv --use-servers Doctor=4
    """
    from traceq.show.text.stages import text

    output.check(files)
    check_file(path, files, "this table", "csv")
    result = traceq.stages(list(files), **options)
    inputs = result.observation.trace.reading.paths
    if path is not None:
        write_table(result.to_frame(), path, inputs)
    output.write_files(result, inputs)
    output.show(result, lambda: text(result, output.verbose))
