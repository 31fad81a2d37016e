"""The lines that begin in a range of a file's bytes. Ranges that tile a file share no line."""

from __future__ import annotations

import io
from collections.abc import Iterator

from traceq.core.errors import TraceqError
from traceq.readers import limits
from traceq.readers.layout import Layout
from traceq.readers.sources.blocks import Text
from traceq.readers.sources.inputs import Input, Stream


class RecordCut(TraceqError):
    """A range ends inside a record of several lines, so the file has to be read whole."""


def lines_in(source: Input, part: range, layout: Layout) -> Iterator[bytes]:
    """Blocks of whole lines, as `Text.blocks` gives them for the whole file."""
    assert source.path is not None
    with open(source.path, "rb") as file:
        if part.start:
            file.seek(part.start - 1)
            file.readline(limits.LINE_BYTES)
        data = file.read(max(0, part.stop - file.tell()))
        if data and not data.endswith(b"\n"):
            data += file.readline(limits.LINE_BYTES)
        more = bool(file.read(1))
    text = Text(Stream(io.BytesIO(data), source.name), "utf-8")
    block = b""
    for block in text.blocks(0 if part.start else layout.skip, layout.cut):
        yield block
    if more and block and (block[-1:] != b"\n" or (layout.cut and layout.cut(block) < len(block))):
        raise RecordCut(f"{source.name} cannot be read in parts.")
