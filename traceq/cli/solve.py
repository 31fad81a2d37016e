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


@click.command("solve", cls=Command)
@click.argument("file")
@click.option("--quantum", metavar="TIME", help="The longest turn under round robin.")
@json_option
@click.option("--markdown", is_flag=True, help="Print the solution as Markdown.")
@plot_option
@report_option
@trace_options
def command(
    file: str, as_json: bool, markdown: bool, plot: str | None, report: str | None, **options: Any
) -> None:
    """Work out a small trace step by step, in exact fractions.

    For a table of arrivals and service times, --discipline may also be sjf, srtf or round-robin.

    \b
    Example:
      traceq solve jobs.csv --from 0 --to 15 --report solution.html
    """
    from traceq.api.solve import solve

    if as_json and markdown:
        raise click.UsageError("Give --json or --markdown, not both.")
    output.check_plot(plot, [file])
    output.check_report(report, [file])
    result = solve(file, **given(options))
    output.write_plot(result, plot, result.observation.trace.reading.paths)
    output.write_report(result, report, result.observation.trace.reading.paths)
    output.show(result, as_json, result.to_markdown() if markdown else None)
