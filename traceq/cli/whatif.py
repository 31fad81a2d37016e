"""The `whatif` command."""

from typing import Any

import click

import traceq
from traceq.cli.options import (
    Command,
    load_test_options,
    output_options,
    trace_options,
)
from traceq.cli.output import Output, check_file, write_table


@click.command(cls=Command)
@click.argument("files", nargs=-1, required=True)
@click.option("--load", metavar="FACTOR", help="Arrivals come this many times as fast [1].")
@click.option("--speed", metavar="FACTOR", help="Service is this many times as fast [1].")
@click.option(
    "--only",
    metavar="COLUMN=VALUE",
    multiple=True,
    help="Change the load or speed of these jobs alone, such as route=/search.",
)
@click.option("--use-servers", type=int, metavar="N", help="Replay on this many servers.")
@click.option("--add-servers", type=int, metavar="N", help="Add to the servers; -2 takes two away.")
@click.option("--use-users", type=int, metavar="N", help="Replay a load test with so many users.")
@load_test_options
@click.option(
    "--target",
    metavar="STAT=TIME",
    help="Find the servers and the load that meet p99=250ms, wait-p80=20s or abandoned=5%.",
)
@click.option("--plan", metavar="TIME", help="Find the servers for each 30min, or 1h, of the day.")
@click.option("-o", "--output", "path", metavar="FILE", help="Write that plan as CSV.")
@output_options
@click.option("-v", "--verbose", is_flag=True, help="Also try other loads and servers.")
@trace_options
def whatif(files: tuple[str, ...], output: Output, path: str | None = None, **options: Any) -> None:
    """Replay a trace under more load, faster service or other servers.

    \b
    Example:
      traceq whatif access.log --load 1.5 --target p99=250ms
    """
    from traceq.show.text.whatif import text

    output.check(files)
    if path is not None and "plan" not in options:
        raise click.UsageError("-o writes a staffing plan. Add --plan, or leave it out.")
    check_file(path, files, "a plan", "csv")
    result = traceq.whatif(list(files), **options)
    if path is not None and result.plan:
        write_table(result.plan_table().round(4), path, result.paths)
    output.write_files(result, result.paths)
    output.show(result, lambda: text(result, output.verbose))
