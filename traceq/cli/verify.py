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
from traceq.core.errors import TraceqError

EXIT_STATUS = {"consistent": 0, "inconsistent": 1, "inconclusive": 3}


@click.command("verify", cls=Command)
@click.argument("files", nargs=-1)
@click.option("--gauge", metavar="FILE", help="Samples of jobs in flight: a table or Prometheus.")
@click.option(
    "--gauge-series",
    metavar="NAME",
    multiple=True,
    help="The gauge's column or metric, or LABEL=VALUE. Several are summed.",
)
@click.option("--gauge-time", metavar="COLUMN", help="The gauge's column of times.")
@click.option("--gauge-offset", metavar="TIME", help="Gauge clock minus log clock [estimated].")
@click.option(
    "--claim",
    metavar="NAME=VALUE",
    multiple=True,
    help="throughput, delay, population, utilization, service, wait, p50, p90, p95 or p99.",
)
@click.option("--users", metavar="N", help="Users of a closed load test.")
@click.option("--think", metavar="TIME", help="Their mean pause between requests.")
@click.option("--tolerance", metavar="SHARE", help="Difference to accept [5%].")
@json_option
@plot_option
@report_option
@trace_options
def command(
    files: tuple[str, ...], as_json: bool, plot: str | None, report: str | None, **options: Any
) -> None:
    """Check a trace against a gauge, claimed figures or a closed load test.

    Exits with 0 if they are consistent, 1 if not, and 3 if they cannot tell.

    \b
    Examples:
      traceq verify haproxy.log --gauge sessions.csv --plot gauge.png
      traceq verify --claim throughput=500/s --claim delay=20ms --claim population=100
    """
    from traceq.api.verify import verify

    gauge = options["gauge"]
    if plot is not None and gauge is None:
        raise TraceqError("--plot draws a gauge over n(t). Add --gauge, or use traceq analyze.")
    if gauge == "-" and "-" in files:
        raise TraceqError("the log and the gauge cannot both be standard input. Name a file.")
    output.check_plot(plot, [*files, gauge])
    output.check_report(report, [*files, *filter(None, [gauge])])
    result = verify(list(files) or None, **given(options))
    output.write_plot(result, plot, result.paths)
    output.write_report(result, report, result.paths)
    output.show(result, as_json)
    click.get_current_context().exit(EXIT_STATUS[result.verdict])
