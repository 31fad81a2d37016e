"""The `series` command."""

from typing import Any

import click

from traceq.cli.options import (
    Command,
    cluster_option,
    json_option,
    trace_options,
)
from traceq.cli.output import Output, check_format, file_or_stdout, warn
from traceq.core.files import check_output


@click.command(cls=Command)
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--what",
    type=click.Choice(["population", "work", "busy", "jobs", "bins", "profile", "concurrency"]),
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
