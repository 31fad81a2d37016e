from typing import Any

import click

from traceq.cli import output
from traceq.cli.options import (
    Command,
    given,
    json_option,
    plot_option,
    reading_options,
    report_option,
    selection_options,
)


@click.command("stages", cls=Command)
@click.argument("files", nargs=-1, required=True)
@click.option("--load", metavar="FACTOR", help="Replay with cases coming this many times as fast.")
@click.option(
    "--use-servers", metavar="STAGE=N", multiple=True, help="Replay with N servers at a stage."
)
@click.option("-o", "--output", "path", metavar="FILE", help="Write the table of stages as CSV.")
@json_option
@plot_option
@report_option
@click.option("-v", "--verbose", is_flag=True, help="List every stage.")
@selection_options
@reading_options
def command(
    files: tuple[str, ...],
    path: str | None,
    as_json: bool,
    plot: str | None,
    report: str | None,
    verbose: bool,
    **options: Any,
) -> None:
    """Show where the time of cases goes, and which stage is the bottleneck.

    \b
    Example:
      traceq stages clinic.csv --use-servers Doctor=4
    """
    from traceq.api.stages import stages
    from traceq.show.text.stages import text

    output.check_plot(plot, files)
    output.check_report(report, files)
    output.check_table(path, "this table", files)
    result = stages(list(files), **given(options))
    paths = result.observation.trace.reading.paths
    if path is not None:
        output.write_table(result.to_frame(), path, paths)
    output.write_plot(result, plot, paths)
    output.write_report(result, report, paths)
    output.show(result, as_json, None if as_json else text(result, verbose))
