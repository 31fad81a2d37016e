import json

import pytest

from traceq import TraceqError

ZERO = 1777629600
#: Id, parent, service, kind, and start and end in seconds: a front end that calls a back end.
SPANS = [
    ("a", "", "front", "server", 0, 4),
    ("b", "a", "front", "client", 1, 3),
    ("c", "b", "back", "server", 1.5, 2.5),
]


def otlp(spans=SPANS, kind={"server": 2, "client": 3, "internal": 1}.get, number=str):
    def resource(own, parent, service, role, start, end):
        span = {"traceId": "t", "spanId": own, "parentSpanId": parent, "name": own.upper()}
        span["kind"] = kind(role)
        span["startTimeUnixNano"] = number(ZERO * 10**9 + int(start * 1e9))
        span["endTimeUnixNano"] = number(ZERO * 10**9 + int(end * 1e9))
        span["attributes"] = [
            {"key": "url.path", "value": {"stringValue": "/a/1"}},
            {"key": "http.response.status_code", "value": {"intValue": number(200)}},
        ]
        named = {"attributes": [{"key": "service.name", "value": {"stringValue": service}}]}
        return {"resource": named, "scopeSpans": [{"spans": [span]}]}

    return {"resourceSpans": [resource(*span) for span in spans]}


def jaeger():
    spans = [
        {
            "traceID": "t",
            "spanID": own,
            "operationName": own.upper(),
            "processID": service,
            "startTime": int((ZERO + start) * 1e6),
            "duration": int((end - start) * 1e6),
            "references": [{"refType": "CHILD_OF", "spanID": parent}] * bool(parent),
            "tags": [
                {"key": "span.kind", "value": kind},
                {"key": "http.url", "value": "http://x/a/1"},
                {"key": "http.status_code", "value": 200},
            ],
        }
        for own, parent, service, kind, start, end in SPANS
    ]
    processes = {name: {"serviceName": name} for name in ("front", "back")}
    return {"data": [{"traceID": "t", "spans": spans, "processes": processes}]}


def zipkin():
    return [
        {
            "traceId": "t",
            "id": own,
            "parentId": parent,
            "name": own.upper(),
            "timestamp": int((ZERO + start) * 1e6),
            "duration": int((end - start) * 1e6),
            "kind": kind.upper(),
            "localEndpoint": {"serviceName": service},
            "tags": {"http.path": "/a/1", "http.status_code": "200"},
        }
        for own, parent, service, kind, start, end in SPANS
    ]


FILES = {
    "otlp": json.dumps(otlp()),
    "otlp lines": "\n".join(json.dumps(otlp([span])) for span in SPANS),
    "otlp names": json.dumps(otlp(kind=lambda k: f"SPAN_KIND_{k.upper()}", number=int), indent=1),
    "jaeger": json.dumps(jaeger(), indent=1),
    "zipkin": json.dumps([zipkin()]),
}


@pytest.mark.parametrize("name", FILES)
def test_server_spans_are_the_jobs_and_nesting_is_pointed_out(log, name):
    found = log(FILES[name])
    assert (found.format, found.jobs) == (name.split()[0], [(0, 4), (1.5, 2.5)])
    assert (found["route"], found["status"]) == (["/a/:id"] * 2, ["200"] * 2)
    assert '--where "service=front"' in found.warnings["nested-spans"]


@pytest.mark.parametrize("name", FILES)
def test_choosing_a_service_or_a_kind(log, name):
    back = log(FILES[name], where="service=back")
    assert (back.jobs, back.warnings) == ([(1.5, 2.5)], {})
    assert log(FILES[name], where="kind=client").jobs == [(1, 3)]


def test_with_no_server_spans_all_are_jobs(log):
    spans = [("a", "", "x", "internal", 0, 1), ("b", "", "x", "client", 2, 3)]
    found = log(json.dumps(otlp(spans)))
    assert (found.jobs, found.warnings) == ([(0, 1), (2, 3)], {})


def test_damage(log):
    unended = json.dumps(otlp([("z", "", "x", "server", 1, -ZERO)]))
    found = log(FILES["otlp lines"], unended, FILES["otlp"][:90], end="")
    assert (len(found.jobs), found.rejected) == (2, 2)
    with pytest.raises(TraceqError, match="not valid JSON"):
        log(FILES["jaeger"][:-30])
    with pytest.raises(TraceqError, match="not laid out"):
        log('{"resourceSpans": [{"scopeSpans": [{"spans": [7]}]}]}')


@pytest.mark.parametrize("number", [str, int])
def test_lines_are_parsed_by_arrow_and_agree_with_the_document(log, monkeypatch, number):
    whole = log(json.dumps(otlp(number=number), indent=1))
    monkeypatch.setattr("traceq.readers.formats.tracing.json", None)
    lines = log(*(json.dumps(otlp([span], number=number)) for span in SPANS))
    assert lines.jobs == whole.jobs
    for column in ("service", "name", "kind", "parent_id", "status", "route", "method"):
        assert lines[column] == whole[column]
