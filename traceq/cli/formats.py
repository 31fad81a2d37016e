"""The `formats` command."""

import click

import traceq
from traceq.cli.options import (
    Command,
    json_option,
)
from traceq.cli.output import Output


@click.command(cls=Command)
@click.argument("name", required=False)
@json_option
def formats(output: Output, name: str | None = None) -> None:
    """List the log formats, or say how to make one server log what is needed.

    \b
    Example:
      traceq formats postgresql
    """
    output.show(traceq.formats(name))
