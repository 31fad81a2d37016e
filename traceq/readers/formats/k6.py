"""k6's results as CSV or JSON: a row for each metric of each request, stamped at its end."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from traceq.readers.arrow import matches
from traceq.readers.formats.json_access import present, records_layout
from traceq.readers.formats.web_servers import with_requests
from traceq.readers.layout import Field, Layout, RowFilter
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Format, Sample

#: The first of these that the test has is the job.
_METRICS = ("http_req_duration", "grpc_req_duration", "ws_session_duration", "iteration_duration")
_FINER = "Run k6 with K6_CSV_TIME_FORMAT=unix_micro for finer stamps."


def _layout(sample: Sample, options: ReadOptions) -> Layout | None:
    metric, stamp, value = "metric_name", "timestamp", "metric_value"
    table = sample.table if sample.given or b"metric_value" in sample.head else None
    if table is None:
        metric, stamp, value = "metric", "data.time", "data.value"
        table = records_layout(sample, lambda record: record.get("type") == "Point")
    if table is None or not {metric, stamp, value} <= set(table.names):
        return None
    asked = [c.value for c in options.conditions if c.column == metric and not c.negated]
    job = next((each for each in _METRICS if each.encode() in sample.head), _METRICS[0])
    keep = partial(_of_metric, r"\w" if asked else f"^{job}$")
    layout = replace(
        table,
        format="k6",
        roles={"departure": Field(stamp), "delay": Field(value, "ms")},
        filter=RowFilter((metric, value), keep, "rows of other metrics"),
        details=(*table.details, f"metric {', '.join(asked) or job}"),
        on_completion=True,
        finer_clock=_FINER,
    )
    return with_requests(layout)


def _of_metric(pattern: str, metrics: pa.Array, values: pa.Array) -> np.ndarray:
    return matches(metrics.cast(pa.string()), pattern) & present(values)


FORMAT = Format("k6", _layout)
