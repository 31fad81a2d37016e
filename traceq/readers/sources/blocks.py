"""A stream of bytes as blocks of whole lines of UTF-8."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from traceq.core.errors import TraceqError
from traceq.readers import limits
from traceq.readers.layout import Layout
from traceq.readers.sources.encoding import detect_encoding, encoding_named, valid_utf8
from traceq.readers.sources.inputs import Input, Stream, document

SAMPLE_BYTES = 2**17
#: Small enough that a block's arrays stay in cache, large enough that Python's share is slight.
BLOCK_BYTES = 2**21

_CONTROLS = bytes([*range(1, 9), *range(14, 26), *range(28, 31)])
_LONE_CR = re.compile(rb"\r(?!\n)")


class Text:
    """Text whose `head` can be studied before its blocks are read, once."""

    def __init__(self, stream: Stream, encoding: str | None = None) -> None:
        self.name = stream.name
        first = stream.peek(SAMPLE_BYTES)
        self.encoding = encoding_named(encoding) if encoding else detect_encoding(first)
        self._chunks = _line_feeds(self._decoded(stream))
        self._head = b""
        #: Whether `head` is all the text there is.
        self.complete = False
        # A wide table needs more bytes to show a header and some rows.
        while len(self._head) < SAMPLE_BYTES or (
            self._head.count(b"\n") < 20 and len(self._head) < 2 * BLOCK_BYTES
        ):
            if (chunk := next(self._chunks, None)) is None:
                self.complete = True
                break
            self._head += chunk
        start = self._head[:4096]
        if (len(start) - len(start.translate(None, _CONTROLS))) > max(2, len(start) // 50):
            raise TraceqError(
                f"{self.name} is not text, a workbook or Parquet.",
                "Save it as CSV, or name its encoding with --encoding.",
            )

    @classmethod
    def of(cls, data: bytes, name: str) -> Text:
        """Text that is in memory, as UTF-8."""
        return cls(Stream(io.BytesIO(data), name), "utf-8")

    @property
    def head(self) -> bytes:
        """The first lines. Only a line of several megabytes is cut short."""
        end = len(self._head) if self.complete else self._head.rfind(b"\n") + 1
        return valid_utf8(self._head[:end] if end * 2 > len(self._head) else self._head)

    def whole(self) -> bytes:
        """All the text."""
        return valid_utf8(document(chain([self._head], self._chunks), self.name))

    def blocks(self, skip: int = 0, cut: Callable[[bytes], int] | None = None) -> Iterator[bytes]:
        """Blocks of whole lines after the first `skip`; `cut` keeps records whole too."""
        rest = b""
        head = b"".join(self._head.split(b"\n", skip)[skip:])
        for chunk in chain([head], self._chunks):
            end = chunk.rfind(b"\n") + 1
            if not end:
                rest += chunk
                if len(rest) > limits.LINE_BYTES:
                    raise TraceqError(
                        f"{self.name} has a line of over {limits.LINE_BYTES >> 20} MB.",
                        "Write one job a line.",
                    )
                continue
            block, rest = b"".join([rest, memoryview(chunk)[:end]]), chunk[end:]
            if cut and not self.complete and (end := cut(block)) < len(block):
                block, rest = block[:end], block[end:] + rest
            if block:
                yield valid_utf8(block)
        if rest:
            yield valid_utf8(rest)

    def _decoded(self, stream: Stream) -> Iterator[bytes]:
        chunks = chain([stream.read(SAMPLE_BYTES)], iter(lambda: stream.read(BLOCK_BYTES), b""))
        if self.encoding == "utf-8":
            yield from chunks
            return
        decoder = codecs.getincrementaldecoder(self.encoding)("replace")
        try:
            for chunk in chunks:
                yield decoder.decode(chunk).encode(errors="replace")
        except UnicodeError as error:
            raise TraceqError(
                f"{self.name} is not {self.encoding} text.", "Name another --encoding."
            ) from error


class RecordCut(TraceqError):
    """A range ends inside a record of several lines, so the file has to be read whole."""


def lines_in(source: Input, part: range, layout: Layout) -> Iterator[bytes]:
    """The blocks of lines that begin in a range of bytes. Ranges that tile a file share no line."""
    assert source.path is not None
    with open(source.path, "rb") as file:
        if part.start:
            file.seek(part.start - 1)
            file.readline(limits.LINE_BYTES)
        data = file.read(max(0, part.stop - file.tell()))
        if data and not data.endswith(b"\n"):
            data += file.readline(limits.LINE_BYTES)
        more = bool(file.read(1))
    block = b""
    for block in Text.of(data, source.name).blocks(0 if part.start else layout.skip, layout.cut):
        yield block
    cut = layout.cut if layout.whole_records else None
    if more and block and (block[-1:] != b"\n" or (cut and cut(block) < len(block))):
        raise RecordCut(f"{source.name} cannot be read in parts.")


def _line_feeds(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The chunks with every line ended by LF or CRLF, and without the mark that ends a DOS file."""
    held = b""
    for chunk in chunks:
        chunk = held + chunk
        body = chunk.rstrip(b"\r\x1a")
        # Whether a CR at the end stands alone is known only from the next chunk.
        chunk, held = body, chunk[len(body) :][-8:]
        if b"\r" in chunk and _has_lone_cr(chunk):
            chunk = _LONE_CR.sub(b"\n", chunk.replace(b"\r\r\n", b"\n"))
        yield chunk
    if b"\r" in held:
        yield b"\n"


def _has_lone_cr(chunk: bytes) -> bool:
    data = np.frombuffer(chunk, np.uint8)
    return bool(np.any((data[:-1] == 13) & (data[1:] != 10)))
