"""`traceq formats`."""

import click

from traceq.cli.options import json_option
from traceq.cli.output import show


@click.command("formats")
@click.argument("name", required=False)
@json_option
def command(name: str | None, as_json: bool) -> None:
    """List the log formats, or say how to make one server log what is needed.

    \b
    Example:
      traceq formats postgresql
    """
    from traceq.api.formats import formats

    show(formats(name), as_json)
