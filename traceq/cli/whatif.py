from typing import Any

import click

from traceq.cli import output
from traceq.cli.analyze import think_option, users_option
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
@click.option("--add-servers", type=int, metavar="N", help="Add to the servers; -2 takes two away.")
@click.option("--use-users", type=int, metavar="N", help="Replay a load test with so many users.")
@users_option
@think_option
@click.option(
    "--target",
    metavar="STAT=TIME",
    help="Find the servers and the load that meet p99=250ms, wait-p80=20s or abandoned=5%.",
)
@click.option("--plan", metavar="TIME", help="Find the servers for each 30min, or 1h, of the day.")
@click.option("-o", "--output", "path", metavar="FILE", help="Write that plan as CSV.")
@json_option
@plot_option
@report_option
@click.option("-v", "--verbose", is_flag=True, help="Also try other loads and servers.")
@trace_options
def command(
    files: tuple[str, ...],
    path: str | None,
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
    if path is not None and options["plan"] is None:
        raise click.UsageError("-o writes a staffing plan. Add --plan, or leave it out.")
    output.check_table(path, "a plan", files)
    result = whatif(list(files), **given(options))
    if path is not None and result.plan:
        output.write_table(result.plan_table().round(4), path, result.paths)
    output.write_plot(result, plot, result.paths)
    output.write_report(result, report, result.paths)
    output.show(result, as_json, None if as_json else text(result, verbose))
