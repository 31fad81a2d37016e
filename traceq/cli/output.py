"""Sends a result to standard output and its warnings to standard error."""

from __future__ import annotations

import json
import os
import shlex
import sys
from collections.abc import Iterable
from typing import Any

import click

from traceq.core.errors import ResultWarning, TraceqError, printable
from traceq.core.files import check_output, whole_file
from traceq.core.formatting import paragraph

_OTHER_FORMATS = (
    *("pdf", "png", "svg", "jpg", "html", "htm", "md", "docx", "xlsx", "xls", "ods", "parquet"),
    *("csv", "tsv", "json", "jsonl", "gz", "bz2", "xz", "zst", "zip"),
)


def check_format(path: str, what: str, *suffixes: str) -> None:
    """Refuse a file name that promises another format than one of `suffixes`."""
    suffix = os.path.splitext(path)[1][1:].lower()
    if suffix in _OTHER_FORMATS and suffix not in suffixes:
        raise TraceqError(
            f"{printable(path)}: {what} cannot be written as .{suffix}. "
            f"End the name in {' or '.join(f'.{each}' for each in suffixes)}."
        )


def check_plot(path: str | None, inputs: Iterable[str] = ()) -> None:
    """Refuse a --plot file that could not be written, before the work is done."""
    if path is not None:
        from traceq.show.pictures.style import picture_type

        picture_type(path)
        check_output(path, inputs)


def check_report(path: str | None, inputs: Iterable[str] = ()) -> None:
    """Refuse a --report file that could not be written, before the work is done."""
    if path is None:
        return
    if path in ("", "-"):
        raise TraceqError("--report needs the name of a file, such as report.html.")
    check_output(path, inputs)
    # With the name forgotten, `--report a.log b.log` would take a log for the page.
    if os.path.isfile(path) and not path.lower().endswith((".html", ".htm")):
        raise TraceqError(f"{printable(path)} exists and is no page. Give --report a .html name.")
    check_format(path, "a report", "html", "htm")


def check_table(path: str | None, what: str, inputs: Iterable[str]) -> None:
    """Refuse a -o file that could not be written as CSV, before the work is done."""
    if path is not None:
        check_format(path, what, "csv")
        check_output(path, inputs)


def write_table(table: Any, path: str, inputs: Iterable[str]) -> None:
    from traceq.show.table_file import write_csv

    with whole_file(path, inputs) as stream:
        write_csv(table, stream)
    click.echo(f"wrote {printable(path)}", err=True)


def write_plot(result: Any, path: str | None, inputs: Iterable[str] = ()) -> None:
    """Write the result's main picture if --plot asks for it."""
    if path is not None:
        from traceq.show.pictures.style import save

        save(result.plot(), path, inputs)
        click.echo(f"wrote {printable(path)}", err=True)


def write_report(result: Any, path: str | None, inputs: Iterable[str] = ()) -> None:
    """Write the result's page if --report asks for it."""
    if path is not None:
        command = shlex.join(["traceq", *click.get_current_context().meta["traceq.arguments"]])
        with whole_file(path, inputs) as stream:
            stream.write(result.to_html(command).encode(errors="replace"))
        click.echo(f"wrote {printable(path)}", err=True)


def warn(warnings: Iterable[ResultWarning]) -> None:
    for warning in warnings:
        lines = map(printable, warning.message.split("\n"))
        text = f"warning [{warning.code}]: " + "\n  ".join(lines)
        if sys.stderr.isatty():
            # In a file or a pipe a warning stays on its line, where it can be searched for.
            text = "\n".join(map(paragraph, text.split("\n")))
        click.echo(text, err=True)


def show(result: Any, as_json: bool, text: str | None = None) -> None:
    """Print a result as JSON, or as `text`, which defaults to the result's own."""
    if as_json:
        click.echo(json.dumps(result.to_dict(), indent=2, allow_nan=False))
    else:
        click.echo(str(result) if text is None else text)
    warn(result.warnings)
