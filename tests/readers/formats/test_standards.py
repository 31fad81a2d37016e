"""What formats' own sources say of them, beyond the samples in their declarations."""

import json

import pytest

from traceq import TraceqError, analyze


def at(minute):
    return f"2026-05-01T10:{minute:02}:00"


@pytest.mark.parametrize("mark", ".,")
def test_java_writes_its_locales_decimal_mark(log, mark):
    line = f"[3{mark}500s][info][gc] GC(0) Pause Young (Normal) 24M->4M(256M) 2{mark}250ms"
    assert log(line).jobs == [(3.49775, 3.5)]


def test_a_date_in_herokus_path_is_not_the_timestamp(log):
    line = (
        'May  1 10:00:0{0} shop heroku/router: at=info path="/a?t=2025-01-0{0}T00:00:00Z" '
        "dyno=web.1 connect=0ms service=1000ms status=200"
    )
    (first, _), (_, last) = log(line.format(1), line.format(5)).jobs
    assert last - first == 5


@pytest.mark.parametrize(("limit", "warned"), [(1, False), (10, True), (100, True)])
def test_perconas_sampled_log_is_pointed_out(log, limit, warned):
    entry = (
        "# Time: 2026-05-01T10:00:03.000000Z\n# Query_time: 2.0  Lock_time: 0.0\n"
        f"# Log_slow_rate_type: query  Log_slow_rate_limit: {limit}\nselect 1;"
    )
    assert ("sampled-log" in log(entry, entry).warnings) == warned


def test_postgresqls_log_duration_alone_cannot_tell_queries_from_their_steps(log):
    line = "2026-05-01 10:00:01.000 UTC [7] LOG:  {}".format
    alone = log(line("duration: 0.100 ms"), line("duration: 250.000 ms"))
    assert list(alone.warnings) == ["unnamed-steps"]
    stated = log(line("statement: select 1"), line("duration: 250.000 ms"))
    assert (stated.jobs, stated.warnings) == ([(0.75, 1)], {})


SACCT = [
    ("7", "COMPLETED", at(0), at(1), at(5), "00:04:00"),
    ("7.batch", "COMPLETED", at(1), at(1), at(5), "00:04:00"),
    ("8", "CANCELLED by 5", at(2), "None", at(3), "00:00:00"),
    ("9", "RUNNING", at(4), at(5), "Unknown", "00:01:00"),
]


@pytest.mark.parametrize("order", [(0, 1, 2, 3, 4, 5), (0, 4, 5, 3, 1, 2), (0, 3, 2, 4, 1)])
def test_sacct_with_no_header_in_any_order_of_fields(log, order):
    found = log(*("|".join(row[n] for n in order) for row in SACCT))
    assert (found.format, found.jobs) == ("sacct", [(0, 300), (120, 180), (240, None)])
    assert found.starts == [60, None, 300]


def test_sacct_with_no_header_and_two_times_says_what_it_assumed(log):
    found = log(*("|".join(row[n] for n in (0, 1, 2, 4)) for row in SACCT))
    assert "Submit and End" in found.warnings["assumed-columns"]


def test_github_actions_pages_unfinished_runs_and_failures(write):
    def page(*runs):
        keys = ("status", "conclusion", "run_started_at", "updated_at")
        return json.dumps({"workflow_runs": [dict(zip(keys, run, strict=True)) for run in runs]})

    first = page(("completed", "failure", at(0), at(5)), ("completed", "skipped", at(1), at(1)))
    second = page(("completed", "success", at(2), at(3)), ("in_progress", None, at(4), at(6)))
    result = analyze(write(first + second, "runs.json"))
    assert (result.input.jobs, result.input.open, result.delay.mean) == (3, 1, 180)
    assert result.failures.count == 1


def test_a_vllm_result_with_no_starts_is_refused_with_the_remedy(log):
    result = {"num_prompts": 1, "input_lens": [8], "output_lens": [2], "ttfts": [1], "itls": [[1]]}
    with pytest.raises(TraceqError, match="--save-detailed"):
        log(json.dumps(result))
    twice = json.dumps(result | {"start_times": [5]}), json.dumps(result | {"start_times": [9]})
    assert log(*twice).jobs == [(5, 7), (9, 11)]


@pytest.mark.parametrize("mark", [",", ";", "\t"])
def test_sacct_with_no_header_and_another_delimiter(log, mark):
    assert log(*map(mark.join, SACCT)).jobs == [(0, 300), (120, 180), (240, None)]


def test_call_records_that_a_spreadsheet_has_saved_with_its_numbers_of_days(log):
    days = ";".join(f"{46143 + (36000 + second) / 86400:.10f}" for second in (1, 5, 62))
    found = log(f"a;100;200;office;Ana;SIP/1;SIP/2;Dial;SIP/2,60;{days};61;57;ANSWERED;BILLING")
    assert (found.format, found.jobs, found.starts) == ("asterisk", [(1, 62)], [5])


def test_spaces_after_a_queue_logs_lines_lose_no_call(log):
    assert log("1777629690|1777629660.3|help|NONE|ABANDON|1|2|30 ").jobs == [(60, 90)]


def test_call_records_whose_stamps_a_spreadsheet_cut_to_minutes_go_by_their_durations(log):
    call = "Ana,100,200,default,2026/5/1 10:01,{},2026/5/1 10:01,{},NORMAL_CLEARING,5f2c0a10-0,"
    found = log(call.format("2026/5/1 10:01", "11,9"), call.format("", "30,0"))
    assert (found.jobs, found.starts) == ([(60, 71), (60, 90)], [62, None])


def test_json_that_a_server_has_put_in_quotes(log):
    line = json.dumps({"time": "2026-05-01T10:00:05Z", "level": "info", "duration_ms": 250})
    line = f"May  1 10:00:05 web app[7]: '{line}'"
    assert log(line, line).jobs == [(4.75, 5)] * 2
