"""From what the user named to streams of bytes, unpacked."""

from __future__ import annotations

import glob
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import IO, Any

import pyarrow as pa

from traceq.core.errors import TraceqError, printable
from traceq.readers import limits

#: The modules that unpack files, and how those files begin. Arrow unpacks Zstandard.
_PACKED = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", "lzma": rb"\xfd7zXZ\0"}
_ZSTANDARD = b"\x28\xb5\x2f\xfd"


@dataclass(frozen=True)
class Input:
    """One file, stream or table in memory."""

    name: str
    path: str | None = None
    #: A binary stream, a DataFrame or an Arrow table, where there is no path.
    content: Any = None

    @property
    def size(self) -> int | None:
        """Its bytes on disk, if it is a plain file."""
        return os.path.getsize(self.path) if self.path and os.path.isfile(self.path) else None


def inputs_of(source: Any) -> list[Input]:
    """The inputs that a path, a pattern, "-", a stream, a table or a list of them stands for."""
    first = source[0] if isinstance(source, list | tuple) and source else None
    if isinstance(source, dict) or isinstance(first, dict) or hasattr(first, "_fields"):
        return [Input("the records", content=_frame_of(source))]
    if isinstance(source, list | tuple):
        found = [each for part in source for each in inputs_of(part)]
        if not found:
            raise TraceqError("There is nothing to read.", "Name a file, or - for standard input.")
        # Overlapping patterns must not count a file's jobs twice.
        unique = {os.path.realpath(each.path) if each.path else id(each): each for each in found}
        return list(unique.values())
    if isinstance(source, Input):
        return [source]
    if isinstance(source, str | os.PathLike):
        return _named(os.fspath(source))
    if isinstance(source, io.TextIOBase):
        source = io.BytesIO(source.read().encode(errors="replace"))
    if isinstance(source, io.IOBase):
        return [Input("the stream", content=source)]
    if (table := _table_of(source)) is not None:
        return [Input("DataFrame", content=table)]
    if hasattr(source, "ngroups"):
        raise TraceqError(
            "Cannot read the groups of a groupby.", "Give the table itself, and its column as --by."
        )
    raise TraceqError(
        f"Cannot read a value of type {type(source).__name__}.",
        "Give a path, a list of paths, a DataFrame or a list of records.",
    )


def _table_of(source: Any) -> Any:
    """A table of pandas or of Arrow, for what any library holds a table in. Else None."""
    if hasattr(source, "iloc"):
        # A Series of durations may have the times for its index.
        return source.to_frame() if source.ndim == 1 else source
    if getattr(getattr(source, "dtype", None), "names", None):
        return _frame_of({name: source[name] for name in source.dtype.names})
    # Not asked of the source itself, since a groupby offers its columns as attributes.
    if hasattr(type(source), "collect") and hasattr(type(source), "lazy"):
        source = source.collect()
    if not (hasattr(type(source), "__arrow_c_stream__") or hasattr(source, "columns")):
        return None
    import pyarrow as pa

    try:
        return pa.table(source)
    except (pa.ArrowException, TypeError, ValueError):
        return None


def _frame_of(records: Any) -> Any:
    """A dictionary of columns, or a list of dictionaries or named tuples, as a DataFrame."""
    import pandas as pd

    try:
        return pd.DataFrame(records if isinstance(records, dict) else list(records))
    except (ValueError, TypeError, AttributeError) as error:
        raise TraceqError(
            f"The records make no table ({printable(error, 100)}).", "Give a DataFrame."
        ) from error


def _named(path: str) -> list[Input]:
    if path == "-":
        if sys.stdin is None:
            raise TraceqError("Standard input is closed.", "Name a file.")
        return [Input("standard input", content=sys.stdin.buffer)]
    shown = printable(path, 200)
    full = path if os.path.exists(path) or "\0" in path else os.path.expanduser(path)
    if os.path.isdir(full):
        pattern = printable(os.path.join(path, "*.csv"))
        raise TraceqError(f"{shown} is a folder.", f"Name the files in it, such as {pattern}.")
    paths = [full] if os.path.exists(full) else []
    if not paths and "\0" not in full:
        paths = sorted(filter(os.path.isfile, glob.glob(full, recursive=True)))
    if not paths:
        raise TraceqError("there is no such file.", "Check the name and the folder.", place=shown)
    return [Input(printable(os.path.basename(each)), each) for each in paths]


class Stream:
    """Bytes that can be looked at before they are read. Faults become TraceqErrors."""

    closed = False

    def __init__(self, raw: IO[bytes], name: str, packed: Stream | None = None) -> None:
        self._raw, self._ahead = raw, b""
        #: The compressed stream that this one unpacks, if any.
        self.packed = packed
        self.name = name
        self.taken = 0

    @property
    def position(self) -> int:
        """How many bytes of the file itself have been read."""
        return self.packed.position if self.packed else self.taken

    @property
    def layers(self) -> int:
        """How many archives and layers of compression lie around these bytes."""
        return self.packed.layers + 1 if self.packed else 0

    def peek(self, size: int) -> bytes:
        """The next `size` bytes, or all that are left, without using them up."""
        while len(self._ahead) < size and (more := self._more(size - len(self._ahead))):
            self._ahead += more
        return self._ahead[:size]

    def read(self, size: int) -> bytes:
        """The next `size` bytes, or all that are left."""
        data = self.peek(size)
        self._ahead = self._ahead[size:]
        return data

    def rest(self) -> bytes:
        """All that is left, within the limit on documents."""
        return document(iter(lambda: self.read(2**22), b""), self.name)

    def close(self) -> None:
        """Arrow closes what it unpacks, but the file belongs to whoever opened it."""

    def _more(self, size: int) -> bytes:
        try:
            data = self._raw.read(size)
        except TraceqError:
            raise
        except Exception as error:  # Each decompressor has exceptions of its own.
            cause = printable(getattr(error, "strerror", None) or error, 100)
            fault = "it is damaged or cut short" if self.packed else "reading failed"
            raise TraceqError(
                f"{fault} ({cause}).", "Get a fresh copy.", place=self.name
            ) from error
        self.taken += len(data)
        if self.taken > max(limits.FREE_BYTES, limits.EXPANSION * self.position):
            raise TraceqError(
                f"{self.name} unpacks to over {limits.EXPANSION} times its size, as no log does.",
                "If you trust it, unpack it yourself.",
            )
        return data


def document(chunks: Iterator[bytes], name: str) -> bytes:
    """The chunks joined, within the limit on documents."""
    held = io.BytesIO()
    for chunk in chunks:
        if held.tell() + len(chunk) > limits.DOCUMENT_BYTES:
            raise TraceqError(
                f"{name} has to be read whole and is over {limits.DOCUMENT_BYTES >> 20:,} MB.",
                "Save it as CSV or JSON Lines, which have no limit.",
            )
        held.write(chunk)
    return held.getvalue()


@contextmanager
def open_stream(source: Input) -> Iterator[Stream]:
    """An input's bytes, unpacked if their first few say that they are compressed."""
    with ExitStack() as stack:
        try:
            raw = stack.enter_context(open(source.path, "rb")) if source.path else source.content
        except OSError as error:
            raise TraceqError(
                f"cannot open it ({error.strerror}).", "Check its permissions.", place=source.name
            ) from error
        stream = Stream(raw, source.name)
        for _ in range(2):
            stream = unpacked(stream)
        yield stream


def unpacked(stream: Stream) -> Stream:
    """The stream with one layer of compression taken off, if it has any."""
    magic = stream.peek(10)
    for module, start in _PACKED.items():
        if re.match(start, magic):
            return Stream(import_module(module).open(stream), stream.name, stream)
    if magic.startswith(_ZSTANDARD):
        raw = pa.CompressedInputStream(pa.PythonFile(stream, "r"), "zstd")
        return Stream(raw, stream.name, stream)
    return stream
