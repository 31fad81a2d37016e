"""k6's results have a row for each metric of each request. One metric is chosen as the job."""

from __future__ import annotations

from dataclasses import replace

from traceq.readers.layout import Layout
from traceq.readers.logparse.declaration import Declaration, Rule
from traceq.readers.logparse.declared import declared
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample

#: The first of these that the test has is the job.
_METRICS = ("http_req_duration", "grpc_req_duration", "ws_session_duration", "iteration_duration")


def layout(found: Declaration, sample: Sample, options: ReadOptions) -> Layout | None:
    column = "metric" if found.json else "metric_name"
    asked = [
        each.value for each in options.conditions if each.column == column and not each.negated
    ]
    metrics = asked or [_usual_metric(sample, column)]
    roles = dict(found.roles)
    if "ws_session_duration" in metrics:
        roles = {"arrival": roles.pop("departure"), **roles}
    others = Rule("rows of other metrics", unless={column: f"^{metrics[0]}$"})
    warn = found.warn if _METRICS[0] in metrics else ()
    read = declared(replace(found, roles=roles, leave_out=(others,), warn=warn), sample, options)
    return read and replace(read, details=(*read.details, f"metric {', '.join(metrics)}"))


def _usual_metric(sample: Sample, column: str) -> str:
    """The metric that is the job unless the user chooses another."""
    shown = sample.text
    if sample.given and sample.rows is not None:
        for name in sample.given.names:
            if name.casefold() == column:
                shown = " ".join(sample.first_cells(sample.given, [name])[name].tolist())
    return next((each for each in _METRICS if each in shown), _METRICS[0])
