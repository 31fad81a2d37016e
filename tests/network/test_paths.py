import io
import json
from collections import Counter

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import traceq

ZERO = 1777629600 * 10**6


def log(*rows):
    return pd.DataFrame(rows, columns=["case", "activity", "start", "end"])


def zipkin(*spans):
    """Spans as (id, parent, name, start, end), and any other keys."""
    records = [
        {"traceId": "t", "id": own, "parentId": parent, "name": name}
        | {"timestamp": ZERO + start * 10**6, "duration": (end - start) * 10**6}
        | {"localEndpoint": {"serviceName": "shop"}, **dict(*more)}
        for own, parent, name, start, end, *more in spans
    ]
    return io.StringIO(json.dumps(records))


def shares(result):
    return {name: pytest.approx(each.share) for name, each in result.stages.items()}


def test_of_parallel_steps_only_the_one_that_held_the_case_up_has_a_share():
    rows = [("A", 0, 1), ("short", 1, 3), ("long", 2, 6), ("A", 8, 10)]
    result = traceq.stages(log(*(("x", *row) for row in rows)))
    assert shares(result) == {"A": 0.5, "short": 0, "long": 0.5}
    assert (result.stages["long"].wait.mean, result.stages["A"].wait.max) == (1, 2)
    assert (result.cases.with_rework, result.cases.with_parallel_steps) == (1, 1)


@given(
    st.lists(
        st.tuples(st.integers(0, 2), st.sampled_from("ABC"), st.integers(0, 12), st.integers(1, 5)),
        min_size=1,
        max_size=14,
        unique_by=lambda row: (row[0], row[2] + row[3]),
    )
)
def test_waits_and_shares_are_those_of_a_walk_through_each_case(rows):
    rows = [(f"c{case}", stage, start, start + length) for case, stage, start, length in rows]

    def before(row):
        ended = [each for each in rows if each[0] == row[0] and each[3] <= row[2]]
        return max(ended, key=lambda each: each[3], default=None)

    def ready(row):
        return before(row)[3] if before(row) else min(e[2] for e in rows if e[0] == row[0])

    waits, path = Counter(), Counter()
    for row in rows:
        waits[row[1]] += row[2] - ready(row)
    for row in {row[0]: row for row in sorted(rows, key=lambda each: each[3])}.values():
        while row:
            path[row[1]] += row[3] - ready(row)
            row = before(row)
    for name, stage in traceq.stages(log(*rows), case="case").stages.items():
        assert stage.wait.mean * stage.visits == pytest.approx(waits[name])
        assert stage.share == pytest.approx(path[name] / path.total())
        assert stage.little.population == pytest.approx(stage.little.throughput_x_delay)


def test_the_order_of_rows_changes_nothing_even_where_stamps_tie():
    rows = [("x", "A", 0), ("x", "B", 4), ("x", "C", 4), ("y", "A", 1), ("y", "C", 2)]
    frame = pd.DataFrame([*rows, ("y", "B", 5)], columns=["case", "activity", "time"])
    results = [traceq.stages(frame.sample(frac=1, random_state=n)).to_dict() for n in range(5)]
    assert all(each == results[0] for each in results)


def test_time_that_a_simulator_spends_between_resources_is_named():
    header = ["name", "start_time", "end_time", "activity_time", "resource"]
    result = traceq.stages(
        pd.DataFrame([("x", 0, 2, 1, "A"), ("x", 5, 10, 5, "B")], columns=header)
    )
    assert shares(result) == {"A": 0.2, "B": 0.5, "(between stages)": 0.3}


def test_a_gap_before_a_child_is_the_parents_own_time():
    spans = [("1", "", "page", 0, 10), ("2", "1", "auth", 1, 3), ("3", "1", "db", 4, 9)]
    spans += [("4", "3", "disk", 5, 7), ("5", "1", "cache", 4, 6), ("6", "5", "net", 4, 6)]
    result = traceq.stages(zipkin(*spans, spans[1]))
    own = {"page": 0.3, "auth": 0.2, "db": 0.3, "disk": 0.2, "cache": 0, "net": 0}
    assert (shares(result), result.stages["auth"].visits) == (own, 1)


def test_orphans_children_that_outlive_their_parent_and_ids_that_two_sides_share():
    back = {"kind": "SERVER", "localEndpoint": {"serviceName": "back"}}
    spans = [("1", "gone", "page", 0, 6), ("2", "1", "call", 1, 5, {"kind": "CLIENT"})]
    spans += [("2", "1", "call", 2, 4, back), ("3", "2", "mail", 3, 10)]
    result = traceq.stages(zipkin(*spans))
    expected = {"shop: page": 0.1, "shop: call": 0.1, "back: call": 0.1, "shop: mail": 0.7}
    assert (shares(result), result.cases.spans_without_parent) == (expected, 1)


@pytest.mark.parametrize(
    "spans",
    [
        [("1", "2", "a", 0, 1), ("2", "1", "b", 0, 1)],
        [("1", "1", "a", 0, 1)],
        [(str(n + 1), str(n), "a", 0, 1) for n in range(1500)],
    ],
)
def test_cycles_and_absurd_nesting_are_refused(spans):
    with pytest.raises(traceq.TraceqError, match="their own ancestors"):
        traceq.stages(zipkin(*spans))
