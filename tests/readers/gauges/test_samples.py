import gzip
import json

import pandas as pd
import pytest

from traceq import TraceqError
from traceq.core.clock import Clock
from traceq.readers.gauges.samples import read_gauge
from traceq.readers.options import ReadOptions

T = 1_790_000_000  # 2026-09-21 14:13:20 UTC


def samples(source, like=None, **choices):
    gauge = read_gauge(source, ReadOptions(), like or Clock("calendar", "s"), **choices)
    times = [float(gauge.clock.exact(tick)) for tick in gauge.ticks]
    return dict(zip(times, gauge.values.tolist(), strict=True))


def reply(*series):
    result = [
        {"metric": metric, "values": [[T + t, str(v)] for t, v in values.items()]}
        for metric, values in series
    ]
    return {"status": "success", "data": {"resultType": "matrix", "result": result}}


@pytest.mark.parametrize(
    "text",
    [
        f"time,value\n{T},2\n{T + 1},0\n{T + 2},5\n",
        f"{T} 2\n{T + 1} 0\n{T + 2} 5\n",
        f"foo,bar\n5,{T + 2}000\n2,{T}000\n0,{T + 1}000\n",
        f"id,ts,cpu,busy workers\n1,{T},0.5,2\n2,{T + 1},0.7,0\n3,{T + 2},0.1,5\n",
        f"t,requests_total,in_flight\n{T},10,2\n{T + 1},14,0\n{T + 2},30,5\n",
        f"t,web1,web2\n{T},1,1\n{T + 1},0,0\n{T + 2},2,3\n",
        f"t,host,n\n{T},a,1\n{T},b,1\n{T + 1},a,0\n{T + 1},b,0\n{T + 2},a,2\n{T + 2},b,3\n",
        f"t,n,note\n{T},2,up\n{T + 1},0,up\n{T + 2},5,slow\n{T + 3},NaN,slow\n{T + 4},,\n,3,\n",
        "Datum;Zeit;Anzahl\n21.09.2026;14:13:20;2\n21.09.2026;14:13:21;0\n21.09.2026;14:13:22;5\n",
        "when,n\n" + "".join(f"2026-09-21T16:13:2{k}+02:00,{n}\n" for k, n in enumerate("205")),
        "".join(f'{{"ts": {T + k}, "active": {n}}}\n' for k, n in enumerate("205")),
        json.dumps([{"time": T + k, "value": n} for k, n in enumerate([2, 0, 5])]),
        json.dumps(reply(({}, {0: 2, 1: 0, 2: 5, 3: "NaN", 4: "+Inf"}))),
        "time,pxname,svname,qcur,scur\n"
        + "".join(
            f"{T + k},{row},1,{n}\n"
            for k, n in enumerate("205")
            for row in ("fe,FRONTEND", "be,s1", "be,BACKEND")
        ),
    ],
)
def test_spellings_of_one_gauge(write, text):
    assert samples(write(text)) == {T: 2, T + 1: 0, T + 2: 5}


def test_a_compressed_reply_and_a_pandas_series(write):
    packed = gzip.compress(json.dumps(reply(({}, {0: 2, 0.5: 3}))).encode())
    series = pd.Series([2, 3], pd.to_datetime([T, T + 0.5], unit="s"))
    assert samples(write(packed)) == samples(series) == {T: 2, T + 0.5: 3}


def test_numbers_beside_a_trace_of_numbers_are_not_times_of_day(write):
    path = write("t,n\n" + "".join(f"9.{k},1\n" for k in range(10, 40)))
    assert list(samples(path, Clock()))[:2] == [9.1, 9.11]


PODS = reply(
    ({"__name__": "in_flight", "pod": "a"}, {0: 1, 1: 2, 2: "NaN", 3: 4, 4: 1}),
    ({"__name__": "in_flight", "pod": "b"}, {1: 10, 2: 20, 3: 30}),
    ({"__name__": "cpu_seconds", "pod": "a"}, {0: 7, 1: 7}),
)


def test_series_are_summed_where_none_has_a_hole():
    assert samples(PODS) == {T: 1, T + 1: 12, T + 3: 34, T + 4: 1}
    gauge = read_gauge(PODS, ReadOptions(), Clock("calendar", "s"))
    assert (gauge.series, gauge.missing) == (("in_flight{pod=a}", "in_flight{pod=b}"), 1)


def test_series_and_columns_can_be_chosen(write):
    assert samples(PODS, series="pod=b") == {T + 1: 10, T + 2: 20, T + 3: 30}
    path = write(f"a,b,left,right\n{T},{T + 5},1,2\n{T + 1},{T + 7},0,1\n")
    assert samples(path, series=["left", "right"], time="b") == {T + 5: 3, T + 7: 1}


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (f"t,left,right\n{T},1,2\n{T + 1},0,1\n", '--gauge-series.*"left", "right"'),
        ("time,value\n", "no samples"),
        (f"time\n{T}\n{T + 1}\n", "needs a column"),
        (f"time,state\n{T},up\n{T + 1},down\n", "no column of numbers"),
        (json.dumps(reply()), "matched no series"),
        (json.dumps(reply(({}, {0: "NaN"}))), "no sample"),
        (json.dumps(reply(({}, {0: "many"}))), "not the reply to a range query"),
        ('{"status":"error","errorType":"bad_data","error":"parse error"}', "parse error"),
        ('{"data":{"resultType":"vector","result":[]}}', "query_range"),
        (json.dumps(reply(({"__name__": "hits_total"}, {k: k for k in range(99)}))), "counter"),
    ],
)
def test_what_is_no_gauge_is_refused(write, text, says):
    with pytest.raises(TraceqError, match=says):
        samples(write(text))


def column(*cells):
    return "Time,In flight\n" + "".join(f'{T + k},"{cell}"\n' for k, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["980", "1 K", "1.1 K", "1.02 K", "12.3 K"], [980, 1000, 1100, 1020, 12300]),
        (["1.02k", "1.05k", "1,10 k"], [1020, 1050, 1100]),
        (["980", "1,020", "1,105"], [980, 1020, 1105]),
        (["4", "No data", "1.020 K", "No data", "5", "6", "7", "8"], [4, 1020, 5, 6, 7, 8]),
    ],
)
def test_a_dashboards_large_values_are_kept(write, cells, values):
    assert list(samples(write(column(*cells))).values()) == values


@pytest.mark.parametrize(
    ("cell", "says"), [("1.2 Ki", "cannot be read"), ("2 K", "rounded"), ("1.02 Mil", "rounded")]
)
def test_large_values_that_say_too_little_are_refused_not_dropped(write, cell, says):
    with pytest.raises(TraceqError, match=f"{cell}.*{says}.*Formatted data"):
        samples(write(column(*[7, 8, 9] * 10, cell, cell, cell)))


def test_a_coarse_column_that_is_not_used_does_no_harm(write):
    assert samples(write(f"t,n,memory\n{T},2,3 M\n{T + 1},0,4 M\n")) == {T: 2, T + 1: 0}


@pytest.mark.parametrize("unit", ["ms", "ns"])
@pytest.mark.parametrize("like", [Clock("calendar", "s"), Clock("number", "s")])
def test_elapsed_times_in_a_dataframe_keep_their_unit(unit, like):
    elapsed = pd.to_timedelta([0, 1.5, 90], unit="s").as_unit(unit)
    assert samples(pd.Series([2, 0, 5], elapsed), like) == {0: 2, 1.5: 0, 90: 5}
