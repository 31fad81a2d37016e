import sys
from contextlib import nullcontext
from typing import Any

import click

from traceq.cli import output
from traceq.cli.options import Command, cluster_option, given, json_option, trace_options
from traceq.core.files import check_output, whole_file


@click.command("series", cls=Command)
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
def command(
    files: tuple[str, ...],
    what: str,
    every: str | None,
    path: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Write n(t), U(t), the jobs or time bins as a CSV table.

    \b
    Example:
      traceq series access.log --what bins --every 1min -o bins.csv
    """
    from traceq.api.series import tabulated
    from traceq.show import table_file

    path = None if path == "-" else path
    if path is not None:
        check_output(path, files)
        output.check_format(path, "this table", *(["json"] if as_json else ["csv", "tsv", "json"]))
    table, trace, warnings = tabulated(list(files), what, every, **given(options))
    suffix = "" if path is None else path.lower().rpartition(".")[2]
    inputs = trace.reading.paths
    with nullcontext(sys.stdout.buffer) if path is None else whole_file(path, inputs) as stream:
        if as_json or suffix == "json":
            stream.write(f"{table_file.as_json(table, trace.clock.unit, warnings)}\n".encode())
        else:
            table_file.write_csv(table, stream, "\t" if suffix == "tsv" else ",")
    output.warn(warnings)
