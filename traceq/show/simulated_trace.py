"""A simulated trace as CSV."""

from typing import BinaryIO

import numpy as np
import pyarrow as pa
from pyarrow import csv

from traceq.core.files import spreadsheet_text
from traceq.theory.simulation import Simulated

_ROWS = 1 << 17


def write_csv(run: Simulated, stream: BinaryIO) -> None:
    columns = {name: _array(pa.decimal64(18, run.decimals), t) for name, t in run.instants.items()}
    if run.job_class is not None:
        names = pa.array([spreadsheet_text(each.name) for each in run.system.classes])
        columns["class"] = names.take(_array(pa.int64(), run.job_class))
    if run.server is not None:
        columns["server"] = _array(pa.int64(), run.server)
    stream.write((",".join(columns) + "\n").encode())
    options = csv.WriteOptions(include_header=False, batch_size=16_384)
    for rows in pa.table(columns).to_batches(_ROWS):
        # Arrow writes to memory, so that a closed pipe or a full disk is an ordinary error here.
        text = pa.BufferOutputStream()
        csv.write_csv(rows, text, options)
        stream.write(text.getvalue())


def _array(kind: pa.DataType, values: np.ndarray) -> pa.Array:
    """Integers as Arrow sees them. `pa.array` would import pandas, which takes longer than this."""
    data = pa.py_buffer(np.ascontiguousarray(values, np.int64))
    return pa.Array.from_buffers(kind, len(values), [None, data])
