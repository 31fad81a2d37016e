"""Load generators and batch systems: JMeter, k6, sacct and the Standard Workload Format."""

import json

import pandas as pd
import pytest

from traceq import TraceqError, read


@pytest.mark.parametrize(
    "lines",
    [
        ["timeStamp,elapsed,label,responseCode", '1777629601000,250,"a, b",500'],
        ['1777629601000,250,"a, b",500,Oops,Group 1-1,text,false,10,1,1,240'],
        [
            '<?xml version="1.0" encoding="UTF-8"?>\n<testResults version="1.2">',
            '<httpSample t="250" lt="9" ts="1777629601000" s="false" lb="a, b" rc="500" rm="x">',
            '  <httpSample t="100" lt="9" ts="1777629601000" s="true" lb="a, b-0" rc="302"/>',
            "</httpSample>\n</testResults>",
        ],
    ],
)
def test_jmeter(log, lines):
    found = log(*lines)
    assert (found.format, found.jobs, found["status"]) == ("jmeter", [(1, 1.25)], ["500"])
    assert not found.warnings


def test_jmeters_traps_are_pointed_out(log):
    header = "timeStamp,elapsed,label"
    ends = log(header, *(f"{1777629601000 + 11 * n},{100 + n % 2 * 400},a" for n in range(50)))
    assert "--departure timeStamp" in ends.warnings["assumed-arrival"]


def test_jmeters_sub_results_are_left_out_but_not_labels_that_end_in_a_number(log):
    labels = ["a", "a-0", "a-1", "a-1-0", "step", "step-1", "page-0"]
    lines = ["TIMESTAMP;ELAPSED;LABEL", *(f"1777629601000;{n};{a}" for n, a in enumerate(labels))]
    assert log("Second attempt", *lines)["LABEL"] == ["a", "step", "step-1", "page-0"]
    assert log(*lines, where="LABEL=a-1").jobs == [(1, 1.002)]


def test_jmeters_transactions_are_the_jobs_only_without_their_samples(log):
    header = "timeStamp,elapsed,label,responseMessage"
    parent = '1777629601000,500,Visit,"Number of samples in transaction : 1, number of failing"'
    assert log(header, parent).jobs == [(1, 1.5)]
    assert log(header, "1777629601000,250,Home,OK", parent).jobs == [(1, 1.25)]


def test_a_dataframe_of_jmeter_results():
    trace = read(pd.DataFrame({"timeStamp": [1777629601000], "elapsed": [250]}))
    assert (trace.departure - trace.arrival) / trace.clock.per_unit == [0.25]


@pytest.fixture(params=["dataframe", "parquet"])
def typed(request, tmp_path):
    """Reads columns as a DataFrame, or as a Parquet file."""

    def read_columns(**columns):
        frame = pd.DataFrame(columns)
        if request.param == "dataframe":
            return read(frame)
        frame.to_parquet(tmp_path / "results.parquet")
        return read(tmp_path / "results.parquet")

    return read_columns


def delays(trace):
    return ((trace.departure - trace.arrival) / trace.clock.per_unit).tolist()


def codes(trace):
    return [warning.code for warning in trace.reading.warnings]


def test_a_typed_table_of_jmeters_transactions_alone_has_jobs(typed):
    message = ["Number of samples in transaction : 1, number of failing samples : 0"]
    trace = typed(timeStamp=[1777629601000], elapsed=[500], label=["a"], responseMessage=message)
    assert delays(trace) == [0.5]


def test_a_typed_table_of_jmeters_end_stamps_is_pointed_out(typed):
    stamps = [1777629601000 + 11 * n for n in range(50)]
    assert codes(typed(timeStamp=stamps, elapsed=[100, 500] * 25)) == ["assumed-arrival"]


@pytest.mark.parametrize("metric", ["grpc_req_duration", "ws_session_duration"])
def test_a_typed_table_of_k6_needs_no_http_requests(typed, metric):
    names, stamps = ["iteration_duration", metric], [1777629602000] * 2
    assert delays(typed(metric_name=names, timestamp=stamps, metric_value=[900, 250])) == [0.25]


def test_a_typed_table_of_sacct_with_an_early_job_is_pointed_out(typed):
    came = pd.to_datetime(["2026-04-20T10:00:00", *map(at, range(1, 20))])
    left = pd.to_datetime([at(minute) for minute in range(30, 50)])
    assert codes(typed(JobID=range(20), Submit=came, Start=came, End=left)) == ["partial-start"]


def test_k6_takes_one_metric(log):
    rows = [("http_reqs", 1), ("http_req_duration", 250), ("iteration_duration", 1500)]
    table = ["metric_name,timestamp,metric_value,url"]
    table += [f"{name},1777629602000,{value}.000000,http://a/b/1" for name, value in rows]
    assert (log(*table).jobs, log(*table)["route"]) == ([(1.75, 2)], ["/b/:id"])
    assert log(*table, where="metric_name=iteration_duration").jobs == [(0.5, 2)]
    points = [
        {"type": "Point", "metric": name, "data": {"time": "2026-05-01T10:00:02Z", "value": value}}
        for name, value in rows
    ]
    declared = {"type": "Metric", "metric": "http_req_duration", "data": {"type": "trend"}}
    found = log(*map(json.dumps, [declared, *points]))
    assert (found.format, found.jobs) == ("k6", [(1.75, 2)])


def at(minute):
    return f"2026-05-01T10:{minute:02}:00"


SACCT = [
    ("JobID", "JobName", "State", "Submit", "Start", "End"),
    ("7_1", "a|b", "TIMEOUT", at(0), at(1), at(5)),
    ("7_1.batch", "batch", "CANCELLED", at(1), at(1), at(5)),
    ("8", "c", "CANCELLED by 5", at(2), "None", at(3)),
    ("9", "d", "RUNNING", at(4), at(5), "Unknown"),
]


@pytest.mark.parametrize(
    "lines",
    [
        ["|".join(row) + " " for row in SACCT],
        ["|".join(row) + "|" for row in [*SACCT[:2], SACCT[0], *SACCT[2:]]],
        [",".join(row) for row in SACCT],
        ["".join(f"{c:>19} " for c in row) for row in [SACCT[0], ["-" * 19] * 6, *SACCT[1:]]],
    ],
    ids=["-P", "-p", "commas", "columns"],
)
def test_sacct_counts_jobs_not_steps(log, lines):
    found = log(*lines)
    assert (found.format, found.rejected) == ("sacct", 0)
    assert found.jobs == [(0, 300), (120, 180), (240, None)]
    assert found.starts == [60, None, 300]
    assert found["status"] == ["TIMEOUT", "CANCELLED", "RUNNING"]


def test_sacct_with_elapsed_for_an_end_or_with_no_times(log):
    found = log("JobID|State|Submit|Start|Elapsed", f"7|COMPLETED|{at(0)}|{at(1)}|1-00:00:30")
    assert found.jobs == [(0, 86490)]
    with pytest.raises(TraceqError, match="Submit,Start,End"):
        log("JobID|Partition|State|ExitCode", "7|short|COMPLETED|0:0")


def job(number, submit, wait, runtime):
    return f"{number:5} {submit:6} {wait:4}\t{runtime:5} 4 -1 -1 4 600 -1 1 3 1 -1 2 -1 -1 -1"


def test_swf_rejects_what_is_unknown(log):
    found = log("; Version: 2.2", job(1, 0, 5, 100), job(2, 9, 5, -1), job(3, 20, 85, 50))
    assert (found.format, found.jobs, found.starts) == ("swf", [(0, 105), (20, 155)], [5, 105])
    assert (found.rejected, found["queue"]) == (1, ["2", "2"])


def test_swf_without_waits_is_replayed(log):
    found = log(job(1, 0, -1, 100), job(2, 20, -1, 50))
    assert found.jobs == [(0, 100), (20, 150)]
    assert "replayed" in found.warnings


def test_a_pending_array_is_a_job_for_each_task(log):
    found = log("JobID|State|Submit|Start|End", f"7_[1-3,8,10-14:2%2]|PENDING|{at(0)}|None|Unknown")
    assert found.jobs == [(0, None)] * 7


def test_a_job_from_before_the_period_that_sacct_was_asked_for(log):
    rows = [f"{n}|COMPLETED|{at(n)}|{at(n)}|{at(n + 1)}" for n in range(20)]
    header, early = "JobID|State|Submit|Start|End", f"99|FAILED|2026-04-20T00:00:00|None|{at(5)}"
    assert not log(header, *rows).warnings
    assert "--from" in log(header, early, *rows).warnings["partial-start"]


def test_k6_stamps_a_session_at_its_start_and_leaves_out_blocked_time(log):
    header = "metric_name,timestamp,metric_value"
    assert log(header, "ws_session_duration,1777629601,2000").jobs == [(1, 3)]
    found = log(header, "http_req_blocked,1777629601,900", "http_req_duration,1777629601,100")
    assert "blocked" in found.warnings["lower-bound"]
