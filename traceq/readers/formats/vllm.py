"""vLLM's benchmark result, which has a list for each column, with an item for each request."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from traceq.core.errors import ResultWarning, TraceqError
from traceq.readers.arrow import strings
from traceq.readers.layout import Cells, Field, Layout, Wanted
from traceq.readers.logparse.declaration import Declaration
from traceq.readers.options import ReadOptions
from traceq.readers.tables.json_records import load_document
from traceq.readers.tables.sample import Sample

#: Each column, and the list that holds it.
_LISTS = {
    "start_time": "start_times",
    "ttft": "ttfts",
    "input_len": "input_lens",
    "output_len": "output_lens",
}
_NAMES = (*_LISTS, "latency", "success")


def layout(found: Declaration, sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout of one result, or of several that were appended to one file."""
    if not sample.head.lstrip().startswith(b"{"):
        return None
    return Layout(
        found.name,
        _NAMES,
        partial(_parse, sample.name, found.configure),
        {"arrival": Field("start_time", "s"), "delay": Field("latency", "s")},
        document=True,
        place="request",
        noun=found.noun,
    )


def _parse(name: str, remedy: str, data: bytes, wanted: Wanted) -> Cells:
    document = load_document(data, name)
    results = document if isinstance(document, list) else [document]
    try:
        requests = [request for result in results for request in _requests(result)]
    except (AttributeError, LookupError, TypeError, ValueError):
        cause = "it does not give a start, a ttft and itls for each request."
        raise TraceqError(cause, remedy, place=name, code="refused-format") from None
    timed = [number for number, request in enumerate(requests) if float(request["latency"]) > 0]
    columns = {key: strings(str(request[key]) for request in requests) for key in wanted}
    cells = Cells(columns, range(len(requests)), len(requests))
    if len(timed) == len(requests):
        return cells
    cause = (
        f"{len(requests) - len(timed):,} of the {len(requests):,} requests failed before their "
        "first token. They have no duration, so the figures are those of the others."
    )
    warning = ResultWarning("untimed-failures", cause, place=name)
    return replace(cells, warnings=(warning,)).take(np.array(timed, np.int64))


def _requests(result: dict[str, Any]) -> list[dict[str, Any]]:
    errors = result.get("errors") or [""] * len(result["ttfts"])
    rows = zip(*(result[key] for key in _LISTS.values()), result["itls"], errors, strict=True)
    requests = []
    for *cells, gaps, error in rows:
        request = dict(zip(_LISTS, cells, strict=True))
        # The client's clock counts nanoseconds, so further digits are only those of floats.
        request["start_time"] = f"{float(request['start_time']):.9f}"
        request["latency"] = f"{math.fsum(map(float, [request['ttft'], *gaps])):.9f}"
        request["success"] = "false" if error else "true"
        requests.append(request)
    return requests
