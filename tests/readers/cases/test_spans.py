"""The parents of spans, and clocks that disagree."""

import io
import json

import pytest

import traceq

#: Id, parent, service, kind, and the true start and length in ms. Each call is in the middle of
#: its client's span, so that a correction can restore it exactly.
SPANS = [
    ("page", "", "front", "server", 0, 100),
    ("call", "page", "front", "client", 20, 70),
    ("stock", "call", "back", "server", 25, 60),
    ("ask", "stock", "back", "client", 30, 20),
    ("query", "ask", "store", "server", 35, 10),
]
SHARES = {"page": 0.3, "call": 0.1, "stock": 0.4, "ask": 0.1, "query": 0.1}


def zipkin(*skews):
    """A trace for each table of the milliseconds by which services' clocks are ahead."""
    spans = [
        {
            "traceId": str(number),
            "id": own,
            "parentId": parent,
            "name": own,
            "kind": kind.upper(),
            "timestamp": (1777629600_000 + 1000 * number + start + skew.get(service, 0)) * 1000,
            "duration": length * 1000,
            "localEndpoint": {"serviceName": service},
        }
        for number, skew in enumerate(skews)
        for own, parent, service, kind, start, length in SPANS
    ]
    return json.dumps(spans)


def staged(text):
    return traceq.stages(io.BytesIO(text.encode()))


def codes(result):
    return [each.code for each in result.warnings]


@pytest.mark.parametrize(
    "skew",
    [
        {},
        {"back": -80},
        {"back": 80},
        {"back": -5000, "store": -5000},
        {"back": 300, "store": 300},
        {"back": -40, "store": 700},
        {"front": 90},
    ],
    ids=str,
)
def test_clock_skew_is_corrected_and_named(skew):
    result = staged(zipkin(skew, skew))
    assert result.cases.delay.mean == pytest.approx(0.1)
    shares = {name.split()[-1]: each.share for name, each in result.stages.items()}
    assert shares == pytest.approx(SHARES)
    assert ("clock-skew" in codes(result)) == bool(skew)


def test_a_server_that_now_and_then_outlasts_its_client_is_left_alone():
    result = staged(zipkin({}, {}, {"back": 30, "store": 30}))
    assert result.cases.delay.max == pytest.approx(0.115)
    assert "clock-skew" not in codes(result)


def test_jaegers_parent_is_the_child_of_reference_in_the_same_trace():
    def span(own, start, length, *references):
        links = [dict(zip(("refType", "traceID", "spanID"), x, strict=True)) for x in references]
        times = {"startTime": (1777629600 + start) * 10**6, "duration": length * 10**6}
        return {"traceID": "t", "spanID": own, "operationName": own, "references": links, **times}

    spans = [
        span("a", 0, 10, ("FOLLOWS_FROM", "other", "z")),
        span("b", 1, 1, ("FOLLOWS_FROM", "t", "a")),
        span(
            "c",
            3,
            6,
            ("CHILD_OF", "other", "b"),
            ("FOLLOWS_FROM", "t", "b"),
            ("CHILD_OF", "t", "a"),
        ),
    ]
    result = staged(json.dumps({"data": [{"spans": spans}]}))
    assert result.cases.spans_without_parent == 0
    shares = {name: each.share for name, each in result.stages.items()}
    assert shares == pytest.approx({"a": 0.3, "b": 0.1, "c": 0.6})
