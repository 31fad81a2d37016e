"""The `compare` command."""

from typing import Any

import click

import traceq
from traceq.cli.options import Command, output_options, trace_options
from traceq.cli.output import Output
from traceq.cli.verify import EXIT_STATUS
from traceq.core.errors import TraceqError


@click.command(cls=Command)
@click.argument("files", nargs=-1, required=True, metavar="BEFORE [AFTER]")
@click.option("--at", metavar="TIME", help="Divide one log at this time; auto finds a change.")
@click.option(
    "--claim",
    metavar="LIMIT",
    multiple=True,
    help="A limit on a change, like 'p99<+10%', or on the later run, like 'failed<1%'.",
)
@click.option(
    "--by",
    metavar="COLUMN",
    multiple=True,
    help="The kinds of job to compare [route, or the like].",
)
@output_options
@trace_options
def compare(files: tuple[str, ...], output: Output, **options: Any) -> None:
    """Say what changed between two runs beyond chance, and why.

    With limits, it exits with 0 if all are kept, 1 if one is broken, and 3 if the runs cannot tell.

    \b
    Examples:
      traceq compare before.log after.log --claim 'p99<+10%' --report change.html
      traceq compare access.log --at auto
    """
    if "at" in options:
        runs: list[Any] = [list(files)]
    elif len(files) > 2:
        raise TraceqError(
            f"compare takes two runs, not {len(files):,} files.",
            "For a run of several files, give a pattern in quotes: 'before/*.log' 'after/*.log'.",
        )
    elif files == ("-", "-"):
        raise TraceqError("the two runs cannot both be standard input.", "Name a file.")
    else:
        runs = list(files)
    output.check(files)
    result = traceq.compare(*runs, **options)
    output.write_files(result, result.paths)
    output.show(result)
    click.get_current_context().exit(EXIT_STATUS[result.verdict or "consistent"])
