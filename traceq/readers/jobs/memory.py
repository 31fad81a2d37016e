"""Refusing an input that will not fit in memory, before the kernel ends the process."""

from __future__ import annotations

import re
from collections import Counter

from traceq.core.errors import TraceqError
from traceq.core.memory import free_memory
from traceq.readers.jobs.plan import Part
from traceq.readers.sources.inputs import Input

#: Bytes that measuring needs at its peak, for each time that a job has.
_BYTES_PER_TIME = 32
# Fewer rows than this fit anywhere, and are too few to tell the size of the whole.
_FEWEST_ROWS = 500_000


class Budget:
    """Projects the memory that the inputs will need from the share of them that has been read.

    A byte of Parquet or gzip holds many times the jobs that a byte of text does, so each kind of
    file is projected only from its own kind.
    """

    def __init__(self, inputs: list[Input]) -> None:
        self._free, self._rows = free_memory(), 0
        #: By kind: the files' bytes, how many of them are read, and the memory that those need.
        self._size: Counter[str | None] = Counter()
        self._read: Counter[str | None] = Counter()
        self._needed: Counter[str | None] = Counter()
        for each in inputs:
            self._size[_kind(each)] += each.size or 0

    def spend(self, source: Input, part: Part, read: int) -> None:
        """Count a part, for which `read` more bytes of its input were read."""
        kind = _kind(source)
        self._rows += len(part.cells)
        self._read[kind] += read
        self._needed[kind] += len(part.cells) * _BYTES_PER_TIME * len(part.times)
        self._needed[kind] += sum(column.nbytes for column in part.cells.columns.values())
        needed = sum(so_far * self._scale(each) for each, so_far in self._needed.items())
        if self._rows >= _FEWEST_ROWS and self._free and needed > self._free:
            about = "about" if needed > self._needed.total() else "over"
            raise TraceqError(
                f"the input needs {about} {needed / 1e9:.2g} GB of memory, "
                f"and {self._free / 1e9:.2g} GB is free.",
                "\nAdd --cluster local to `traceq analyze` to work through it in parts.",
                place=source.name,
            )

    def _scale(self, kind: str | None) -> float:
        return max(1, self._size[kind] / self._read[kind]) if self._read[kind] else 1


def _kind(source: Input) -> str | None:
    """A file's ending, unless it is a rotated log's number or date. None if it is no file."""
    if source.size is None:
        return None
    ending = re.search(r"\.[a-z]\w*$", str(source.path).lower())
    return ending[0] if ending else ""
