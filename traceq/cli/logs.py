"""The commands that read a log."""

from typing import Any

import click

import traceq
from traceq.cli.options import (
    Command,
    cluster_option,
    json_option,
    load_test_options,
    output_options,
    reading_options,
    selection_options,
    trace_options,
)
from traceq.cli.output import Output, check_file, check_format, file_or_stdout, warn, write_table
from traceq.core.errors import TraceqError
from traceq.core.files import check_output

EXIT_STATUS = {"consistent": 0, "inconsistent": 1, "inconclusive": 3}


@click.command(cls=Command)
@click.argument("files", nargs=-1, required=True)
@output_options
@click.option("--by", metavar="COLUMN", help="Also measure each group of this column.")
@click.option("--tolerance", metavar="SHARE", help="Gap in Little's law to accept [5%].")
@click.option("-v", "--verbose", is_flag=True, help="Print the details too.")
@load_test_options
@cluster_option
@trace_options
def analyze(files: tuple[str, ...], output: Output, **options: Any) -> None:
    """Measure a trace, check Little's law and compare it with queueing models.

    \b
    Example:
      traceq analyze jobs.csv --from 0 --to 15 --plot jobs.png
    """
    from traceq.show.text.analysis import text

    output.check(files)
    result = traceq.analyze(list(files), **options)
    output.write_files(result, result.observation.trace.reading.paths)
    output.show(result, lambda: text(result, output.verbose))


@click.command(cls=Command)
@click.argument("files", nargs=-1, required=True)
@click.option("--load", metavar="FACTOR", help="Arrivals come this many times as fast [1].")
@click.option("--speed", metavar="FACTOR", help="Service is this many times as fast [1].")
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


@click.command(cls=Command)
@click.argument("files", nargs=-1, required=True)
@click.option("--load", metavar="FACTOR", help="Replay with cases coming this many times as fast.")
@click.option(
    "--use-servers", metavar="STAGE=N", multiple=True, help="Replay with N servers at a stage."
)
@click.option("-o", "--output", "path", metavar="FILE", help="Write the table of stages as CSV.")
@output_options
@click.option("-v", "--verbose", is_flag=True, help="List every stage.")
@selection_options
@reading_options
def stages(files: tuple[str, ...], output: Output, path: str | None = None, **options: Any) -> None:
    """Show where the time of cases goes, and which stage is the bottleneck.

    \b
    Example:
      traceq stages clinic.csv --use-servers Doctor=4
    """
    from traceq.show.text.stages import text

    output.check(files)
    check_file(path, files, "this table", "csv")
    result = traceq.stages(list(files), **options)
    inputs = result.observation.trace.reading.paths
    if path is not None:
        write_table(result.to_frame(), path, inputs)
    output.write_files(result, inputs)
    output.show(result, lambda: text(result, output.verbose))


@click.command(cls=Command)
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--what",
    type=click.Choice(["population", "work", "busy", "jobs", "bins", "profile"]),
    default="population",
    help="The table to write [population].",
)
@click.option("--every", metavar="TIME", help="Interval of samples, bins or profile slots.")
@click.option("-o", "--output", "path", metavar="FILE", help="Write here, not to standard output.")
@json_option
@cluster_option
@trace_options
def series(files: tuple[str, ...], output: Output, path: str = "-", **options: Any) -> None:
    """Write n(t), U(t), the jobs or time bins as a CSV table.

    \b
    Example:
      traceq series access.log --what bins --every 1min -o bins.csv
    """
    from traceq.api.series import tabulated
    from traceq.show import table_file

    if path != "-":
        check_output(path, files)
        check_format(path, "this table", *(["json"] if output.as_json else ["csv", "tsv", "json"]))
    table, trace, warnings = tabulated(list(files), **options)
    suffix = path.lower().rpartition(".")[2]
    with file_or_stdout(path, trace.reading.paths) as stream:
        if output.as_json or suffix == "json":
            stream.write(f"{table_file.as_json(table, trace.clock.unit, warnings)}\n".encode())
        else:
            table_file.write_csv(table, stream, "\t" if suffix == "tsv" else ",")
    warn(warnings)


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
    "--claim",
    metavar="NAME=VALUE",
    multiple=True,
    help="throughput, delay, population, utilization, service, wait, p50, p90, p95 or p99.",
)
@click.option("--users", metavar="N", help="Users of a closed load test.")
@click.option("--think", metavar="TIME", help="Their mean pause between requests.")
@click.option("--tolerance", metavar="SHARE", help="Difference to accept [5%].")
@output_options
@trace_options
def verify(output: Output, files: tuple[str, ...] = (), **options: Any) -> None:
    """Check a trace against a gauge, claimed figures or a closed load test.

    Exits with 0 if they are consistent, 1 if not, and 3 if they cannot tell.

    \b
    Examples:
      traceq verify haproxy.log --gauge sessions.csv --plot gauge.png
      traceq verify --claim throughput=500/s --claim delay=20ms --claim population=100
    """
    gauge = options.get("gauge")
    if output.plot is not None and gauge is None:
        raise TraceqError("--plot draws a gauge over n(t). Add --gauge, or use traceq analyze.")
    if gauge == "-" and "-" in files:
        raise TraceqError("the log and the gauge cannot both be standard input. Name a file.")
    output.check([*files, gauge] if gauge else files)
    result = traceq.verify(list(files) or None, **options)
    output.write_files(result, result.paths)
    output.show(result)
    click.get_current_context().exit(EXIT_STATUS[result.verdict])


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
