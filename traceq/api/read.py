"""`read`: the jobs in a file."""

from __future__ import annotations

from typing import Any, Unpack

from traceq.api.calls import public, warn
from traceq.api.options import ReadKeywords
from traceq.core.trace import Trace
from traceq.readers.jobs.loading import load
from traceq.readers.options import ReadOptions


@public
def read(source: Any, **options: Unpack[ReadKeywords]) -> Trace:
    """The jobs in a source, to be read once and given to several functions.

    Columns that hold no times are kept, for `by` and `where`. Each doubt about the reading, such
    as rejected rows, is issued as a `TraceqWarning`.

    Example:
      >>> visits = pd.DataFrame({"in": [0, 1, 5], "out": [2, 4, 6]})
      >>> trace = traceq.read(visits, arrival="in", departure="out", unit="min")
      >>> trace.to_frame()["delay"].tolist()
      [2.0, 3.0, 1.0]
    """
    trace = load(source, ReadOptions.of(options), keep=None)
    warn(trace.reading.warnings)
    return trace
