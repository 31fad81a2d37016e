from typing import Any

import click

from traceq.cli import output
from traceq.cli.options import (
    Command,
    given,
    json_option,
    plot_option,
    report_option,
    trace_options,
)


@click.command("whatif", cls=Command)
@click.argument("files", nargs=-1, required=True)
@click.option("--load", metavar="FACTOR", help="Arrivals come this many times as fast [1].")
@click.option("--speed", metavar="FACTOR", help="Service is this many times as fast [1].")
@click.option("--use-servers", type=int, metavar="N", help="Replay on this many servers.")
@click.option(
    "--target",
    metavar="STAT=TIME",
    help="Find the servers and the load that keep the delay within p99=250ms or mean=2s.",
)
@json_option
@plot_option
@report_option
@click.option("-v", "--verbose", is_flag=True, help="Also try other loads and servers.")
@trace_options
def command(
    files: tuple[str, ...],
    as_json: bool,
    plot: str | None,
    report: str | None,
    verbose: bool,
    **options: Any,
) -> None:
    """Replay a trace under more load, faster service or other servers.

    \b
    Example:
      traceq whatif access.log --load 1.5 --target p99=250ms
    """
    from traceq.api.whatif import whatif
    from traceq.show.text.whatif import text

    output.check_plot(plot, files)
    output.check_report(report, files)
    result = whatif(list(files), **given(options))
    output.write_plot(result, plot, result.paths)
    output.write_report(result, report, result.paths)
    output.show(result, as_json, None if as_json else text(result, verbose))
