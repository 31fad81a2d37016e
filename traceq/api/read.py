"""`read`: the jobs in a file."""

from __future__ import annotations

from typing import Any, Unpack

from traceq.api.options import ReadKeywords
from traceq.core.trace import Trace
from traceq.readers.jobs.loading import load
from traceq.readers.options import ReadOptions


def read(source: Any, **options: Unpack[ReadKeywords]) -> Trace:
    """The jobs in a file, a pattern or list of files, "-" (standard input) or a DataFrame.

    Options are the flags' names, such as `arrival="In"`, `unit="min"` or `where="type=A"`;
    `class_` stands for --class. Columns that hold no times are kept as the trace's attributes.
    """
    return load(source, ReadOptions.of(options), keep=None)
