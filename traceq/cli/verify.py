"""The `verify` command."""

from typing import Any

import click

import traceq
from traceq.cli.options import (
    Command,
    output_options,
    trace_options,
)
from traceq.cli.output import Output
from traceq.core.errors import TraceqError

EXIT_STATUS = {"consistent": 0, "inconsistent": 1, "inconclusive": 3}


@click.command(cls=Command)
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
    "--metrics",
    metavar="FILE",
    multiple=True,
    help="With no log: throughput, latency and a gauge, from Prometheus or a dashboard.",
)
@click.option("--rate-series", metavar="NAME", help="Their throughput, or count of requests.")
@click.option("--latency-series", metavar="NAME", help="Their mean latency, or histogram.")
@click.option(
    "--claim",
    metavar="NAME=VALUE",
    multiple=True,
    help="A figure like delay=20ms, or an exact limit like 'p99<250ms'. Of throughput, delay, "
    "population, failed, utilization, service, wait, max, or any percentile.",
)
@click.option("--users", metavar="N", help="Users of a closed load test.")
@click.option("--think", metavar="TIME", help="Their mean pause between requests.")
@click.option("--tolerance", metavar="SHARE", help="Difference to accept [5%].")
@output_options
@trace_options
def verify(output: Output, files: tuple[str, ...] = (), **options: Any) -> None:
    """Check a trace against a gauge, limits, claimed figures or a closed load test.

    Exits with 0 if they are consistent, 1 if not, and 3 if they cannot tell.

    \b
    Examples:
      traceq verify haproxy.log --gauge sessions.csv --plot gauge.png
      traceq verify results.jtl --claim 'p99<250ms' --claim 'failed<1%'
      traceq verify --metrics prometheus.json
      traceq verify --claim throughput=500/s --claim delay=20ms --claim population=100
    """
    gauge = options.get("gauge")
    metrics = options.get("metrics", ())
    if output.plot is not None and gauge is None and not metrics:
        raise TraceqError("--plot draws a gauge. Add --gauge or --metrics, or use traceq analyze.")
    if gauge == "-" and "-" in files:
        raise TraceqError("the log and the gauge cannot both be standard input. Name a file.")
    output.check([*files, *metrics, *([gauge] if gauge else [])])
    result = traceq.verify(list(files) or None, **options)
    output.write_files(result, result.paths)
    output.show(result)
    click.get_current_context().exit(EXIT_STATUS[result.verdict])
