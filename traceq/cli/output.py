"""Sends a result to standard output and its warnings to standard error."""

from __future__ import annotations

import json
import os
import shlex
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, BinaryIO

import click

from traceq.cli.progress import end_progress
from traceq.core.errors import ResultWarning, TraceqError, printable
from traceq.core.files import check_output, whole_file
from traceq.core.formatting import paragraph

_OTHER_FORMATS = (
    *("pdf", "png", "svg", "jpg", "html", "htm", "md", "docx", "xlsx", "xls", "ods", "parquet"),
    *("csv", "tsv", "json", "jsonl", "gz", "bz2", "xz", "zst", "zip"),
)


@dataclass(frozen=True)
class Output:
    """What the flags of the same names ask to be done with a result."""

    as_json: bool = False
    verbose: bool = False
    plot: str | None = None
    report: str | None = None

    def check(self, inputs: Iterable[str]) -> None:
        """Refuse a picture or a page that could not be written, before the work is done."""
        if self.plot is not None:
            from traceq.show.pictures.style import picture_type

            picture_type(self.plot)
            check_output(self.plot, inputs)
        if (path := self.report) is None:
            return
        if path in ("", "-"):
            raise TraceqError("--report needs the name of a file, such as report.html.")
        check_output(path, inputs)
        # With the name forgotten, `--report a.log b.log` would take a log for the page.
        if os.path.isfile(path) and not path.lower().endswith((".html", ".htm")):
            raise TraceqError(
                f"{printable(path)} exists and is no page. Give --report a .html name."
            )
        check_format(path, "a report", "html", "htm")

    def write_files(self, result: Any, inputs: Iterable[str]) -> None:
        """Write the result's main picture and its page, if they are asked for."""
        if self.plot is not None:
            from traceq.show.pictures.style import save

            save(result.plot(), self.plot, inputs)
            wrote(self.plot)
        if self.report is not None:
            command = shlex.join(["traceq", *click.get_current_context().meta["traceq.arguments"]])
            with whole_file(self.report, inputs) as stream:
                stream.write(result.to_html(command).encode(errors="replace"))
            wrote(self.report)

    def show(self, result: Any, text: Callable[[], str] | None = None) -> None:
        """Print a result as JSON, or as `text`, which defaults to the result's own."""
        if self.as_json:
            shown = json.dumps(result.to_dict(), indent=2, allow_nan=False)
        else:
            shown = text() if text else str(result)
        end_progress()
        click.echo(shown)
        warn(result.warnings)


def check_format(path: str, what: str, *suffixes: str) -> None:
    """Refuse a file name that promises another format than one of `suffixes`."""
    suffix = os.path.splitext(path)[1][1:].lower()
    if suffix in _OTHER_FORMATS and suffix not in suffixes:
        raise TraceqError(
            f"{printable(path)}: {what} cannot be written as .{suffix}. "
            f"End the name in {' or '.join(f'.{each}' for each in suffixes)}."
        )


def check_file(path: str | None, inputs: Iterable[str], what: str, *suffixes: str) -> None:
    """Refuse a -o file that could not be written, before the work is done."""
    if path is not None:
        check_format(path, what, *suffixes)
        check_output(path, inputs)


def file_or_stdout(path: str, inputs: Iterable[str]) -> AbstractContextManager[BinaryIO]:
    if path != "-":
        return whole_file(path, inputs)
    end_progress()
    return nullcontext(sys.stdout.buffer)


def write_table(table: Any, path: str, inputs: Iterable[str]) -> None:
    from traceq.show.table_file import write_csv

    with whole_file(path, inputs) as stream:
        write_csv(table, stream)
    wrote(path)


def wrote(path: str) -> None:
    note(f"wrote {printable(path)}")


def note(text: str) -> None:
    """Print a line on standard error."""
    end_progress()
    click.echo(text, err=True)


def warn(warnings: Iterable[ResultWarning]) -> None:
    for warning in warnings:
        lines = map(printable, warning.message.split("\n"))
        text = f"warning [{warning.code}]: " + "\n  ".join(lines)
        if sys.stderr.isatty():
            # In a file or a pipe a warning stays on its line, where it can be searched for.
            text = "\n".join(map(paragraph, text.split("\n")))
        note(text)
