"""Writing files: whole or not at all, never over an input, and with text kept as text."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from traceq.core.errors import TraceqError, printable

StrPath = str | os.PathLike[str]

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def check_output(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse a path that cannot be written or is one of `inputs`, before any work is done."""
    target, name = Path(path), printable(os.fspath(path))
    if os.path.isdir(target):
        raise TraceqError(f"{name} is a folder. Name a file to write.")
    if not os.path.isdir(target.parent):
        raise TraceqError(
            f"{name}: there is no folder {printable(target.parent)}. Create it first."
        )
    if os.path.isfile(target) and any(os.path.exists(s) and target.samefile(s) for s in inputs):
        raise TraceqError(f"{name} is an input, and writing would destroy it. Choose another name.")


@contextmanager
def whole_file(path: StrPath, inputs: Iterable[StrPath] = ()) -> Iterator[BinaryIO]:
    """A stream whose bytes become the file `path` only if the block ends without an error."""
    check_output(path, inputs)
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or a pipe, such as /dev/stdout, cannot be replaced.
            with open(path, "wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".traceq-{os.urandom(6).hex()}.part")
        try:
            with open(draft, "xb") as stream:
                yield stream
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise TraceqError(
            f"{printable(os.fspath(path))}: cannot write it ({error.strerror or error}). "
            "Choose another place, or make room."
        ) from error


def spreadsheet_text(text: str) -> str:
    """A user's text for a CSV cell, with an apostrophe before what a spreadsheet would run."""
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text
