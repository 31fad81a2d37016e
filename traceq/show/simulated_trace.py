"""A simulated trace as CSV."""

from typing import BinaryIO

import pyarrow as pa
from pyarrow import csv

from traceq.core.arrays import arrow_array
from traceq.core.files import spreadsheet_text
from traceq.replay.simulation import OUTCOMES, Simulated

_ROWS = 1 << 17


def write_csv(run: Simulated, stream: BinaryIO) -> None:
    decimal = pa.decimal64(18, run.decimals)
    served = None if run.abandoned is None else ~run.abandoned
    columns = {
        name: arrow_array(ticks, served if name.startswith("start") else None).view(decimal)
        for name, ticks in run.instants.items()
    }
    if run.job_class is not None:
        names = pa.array([spreadsheet_text(each.name) for each in run.system.classes])
        columns["class"] = names.take(arrow_array(run.job_class))
    if run.server is not None:
        columns["server"] = arrow_array(run.server, served)
    if served is not None:
        columns["outcome"] = pa.array(OUTCOMES).take(arrow_array(served.view("int8")))
    stream.write((",".join(columns) + "\n").encode())
    options = csv.WriteOptions(include_header=False, batch_size=16_384)
    for rows in pa.table(columns).to_batches(_ROWS):
        # Arrow writes to memory, so that a closed pipe or a full disk is an ordinary error here.
        text = pa.BufferOutputStream()
        csv.write_csv(rows, text, options)
        stream.write(text.getvalue())
