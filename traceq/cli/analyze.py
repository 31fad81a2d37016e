from typing import Any

import click

from traceq.cli import output
from traceq.cli.options import (
    Command,
    cluster_option,
    given,
    json_option,
    plot_option,
    report_option,
    trace_options,
)

users_option = click.option(
    "--users", type=int, metavar="N", help="A load test's users, if its log does not name them."
)
think_option = click.option("--think", metavar="TIME", help="Their mean pause after each answer.")


@click.command("analyze", cls=Command)
@click.argument("files", nargs=-1, required=True)
@json_option
@plot_option
@report_option
@click.option("--by", metavar="COLUMN", help="Also measure each group of this column.")
@click.option("--tolerance", metavar="SHARE", help="Gap in Little's law to accept [5%].")
@click.option("-v", "--verbose", is_flag=True, help="Print the details too.")
@users_option
@think_option
@cluster_option
@trace_options
def command(
    files: tuple[str, ...],
    as_json: bool,
    plot: str | None,
    report: str | None,
    verbose: bool,
    **options: Any,
) -> None:
    """Measure a trace, check Little's law and compare it with queueing models.

    \b
    Example:
      traceq analyze jobs.csv --from 0 --to 15 --plot jobs.png
    """
    from traceq.api.analyze import analyze
    from traceq.show.text.analysis import text

    output.check_plot(plot, files)
    output.check_report(report, files)
    result = analyze(list(files), **given(options))
    output.write_plot(result, plot, result.observation.trace.reading.paths)
    output.write_report(result, report, result.observation.trace.reading.paths)
    output.show(result, as_json, None if as_json else text(result, verbose))
