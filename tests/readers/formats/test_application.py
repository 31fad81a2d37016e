"""Logs that applications write their own way."""

import json
import re
import shlex

import pytest

from traceq import TraceqError
from traceq.readers.sources import blocks

#: Each job's start and length in seconds. Their ends are in order.
JOBS = [(1, 0.25), (2, 1.5), (3.5, 0.125), (4, 2), (7, 0.5), (8, 0.375)]
STAYS = [(start, start + length) for start, length in JOBS]
START_UP = [
    "2026-05-01 10:00:00.000 INFO Loaded 12 plugins in 640 ms with timeout=30s",
    "2026-05-01 10:00:00.500 WARN no cache, retrying in 5 seconds",
]


def written(*styles):
    """The jobs' lines. One that begins with > is written when its job starts."""
    lines = []
    for n, (start, length) in enumerate(JOBS):
        for style in styles:
            at = start if style[0] == ">" else start + length
            clock = f"10:00:{at:06.3f}"
            values = {
                "time": f"2026-05-01 {clock}",
                "iso": f"2026-05-01T{clock}Z",
                "epoch": 1777629600 + at,
                "ms": round(length * 1000),
                "s": length,
                "span": f"00:00:{length:010.7f}",
                "go": f"{length}s" if length > 1 else f"{length * 1000:g}ms",
                "n": n + 1,
                "status": ("200 OK", "404 Not Found", "500 Server Error")[n % 3],
                "end": ("completed", "failed")[n == 4],
                "user": ("ana", "ben", "chi")[n % 3],
            }
            lines.append(
                (at, re.sub(r"<(\w+)>", lambda m, v=values: str(v[m[1]]), style.lstrip(">")))
            )
    return [line for _, line in sorted(lines, key=lambda each: each[0])]


@pytest.mark.parametrize(
    "styles",
    [
        ["<time> INFO [worker-<n>] request /a/<n> took <ms>ms"],
        ["[<time>: INFO/Pool-1] Task mail.send[<n>] <end> in <s> seconds: None"],
        ["<time> INFO <user> fetched the report in <s>s"],
        ['<time> INFO {"user": "<user>"} request took <ms>ms'],
        ["<time> INFO call with timeout 30s finished in <ms>ms"],
        ["<time> INFO id=<n> completed_in=<ms>ms"],
        ["<time> INFO GET /a?timeout=9s <status> <ms> ms"],
        ["<iso> \x1b[32mGET /a <status>\x1b[0m <go>"],
        ["<time> | 200 | <go> | 192.0.2.1 | GET | /a"],
        ['ts=<iso> level=info msg="request <end>" db_ms=3 duration=<go> ttl=60s'],
        ["<time> INFO task <n>: wait time: <n>ms, total time: <ms>ms"],
        ["<time> INFO order <n> done. Elapsed: <span>"],
        ["<time> INFO 请求 <n> 耗时：<ms>毫秒"],
        ["<time> info: Shop.Hosting[2]\n      Order <n> handled in <ms> ms"],
        ["<time> DEBUG db: query took <n>ms"] * 3 + ["<time> INFO api: request took <ms>ms"],
        ["<time> WARN retrying in <n> seconds"] * 2 + ["<time> INFO job <n> done in <s>s"],
        ["<time> INFO search: POST /a/_search [status:200 request:<s>s]"],
        ["<time> INFO <ms> ms: (planning: 1, waiting: 0) in session <n>"],
        ["<time> WARN slow call: starttimems=177762960<n>000 processingtimems=<ms>"],
        ['[<time>] INFO: request done\n    res: {\n      "status": 200\n    }\n    took: <ms>ms'],
        ["><time> INFO task <n> submitted", "<time> INFO task <n> <end>"],
        ["><time> INFO client <n> connected", "<time> INFO client <n> disconnected"],
        ["><time> INFO START request id=r<n>", "<time> INFO END request id=r<n>"],
        ["><iso> Received job <n>", "><iso> Processing job <n>", "<iso> Job <end> for job <n>"],
    ],
    ids=lambda styles: styles[-1],
)
def test_the_main_kind_of_line_is_taken(log, styles):
    found = log(*START_UP, *written(*styles))
    assert (found.format, found.jobs) == ("application", STAYS)
    assert set(found.warnings) == {"assumed-lines"}


@pytest.mark.parametrize(
    "style",
    [
        '{"level":"info","ts":<epoch>,"msg":"served","http":{"durationMs":<ms>}}',
        '{"timestamp":"<iso>","level":"info","message":"GET /a <status> - <ms>ms"}',
        '{"time":"<iso>","job":"mail","elapsed_s":<s>}',
        '>{"started_at":"<iso>","level":"info","took":"<go>"}',
    ],
)
def test_json_records_with_no_duration_are_not_open_jobs(log, style):
    other = json.dumps({"time": "2026-05-01T10:00:00Z", "note": "ready"})
    assert log(other, *written(style), other).jobs == STAYS


@pytest.mark.parametrize(
    "style",
    [
        "<time> INFO the system clock is wrong by <s> seconds",
        "<time> INFO bound to an address, renewal in <ms> seconds",
        "<time> WARN the replica is <ms> ms behind",
        "<time> INFO the entry is stale, age <ms>s",
        "<time> INFO unit <n> consumed <s>s CPU time",
        "<time> INFO file <n> last changed 2026-05-01 09:00:0<n>",
    ],
)
def test_ages_plans_and_differences_are_not_durations(log, style):
    with pytest.raises(TraceqError, match="do not say how long"):
        log(*written(style))


def test_the_time_since_the_program_began_is_no_duration(log):
    lines = [f"2026-05-01 10:00:{3 * n:02} INFO step {n} elapsed={3 * n}.2s" for n in range(1, 15)]
    with pytest.raises(TraceqError, match="do not say how long"):
        log(*lines)


def test_a_wrappers_timestamp_serves_lines_that_have_none(log):
    assert log(*written('{"log":"GET /a <status> <ms> ms\\n","time":"<iso>"}')).jobs == STAYS


def test_a_few_lines_of_a_database_do_not_hide_the_applications(log):
    ready = "db-1  | 2026-05-01 10:00:00.000 UTC [1] LOG:  database system is ready"
    assert log(ready, *written("web-1  | <time> INFO request took <ms>ms")).jobs == STAYS


def test_tickets_in_json_are_a_table(log):
    row = {"created": "2026-05-01T10:00:00Z", "severity": "high", "message": "a", "duration_s": 5}
    assert log(json.dumps(row), json.dumps(row)).jobs == [(0, 5)] * 2


def test_a_table_in_json_keeps_its_open_jobs(log):
    rows = [{"time": f"2026-05-01T10:00:0{n}Z", "duration_ms": n or None} for n in range(4)]
    assert log(*map(json.dumps, rows)).jobs[:2] == [(0, None), (1, 1.001)]


@pytest.mark.parametrize(
    ("texts", "seconds"),
    [
        (["1,250 ms", "80 ms", "7 ms"], [1.25, 0.08, 0.007]),
        (["1,250 ms", "0,5 ms", "12,25 ms"], [0.00125, 0.0005, 0.01225]),
        (["9.5e-05 seconds", "1m2.5s", "40µs"], [0.000095, 62.5, 0.00004]),
    ],
)
def test_spellings_of_durations(log, texts, seconds):
    found = log(*(f"2026-05-01 10:{n + 1}0:00 INFO import took {t}" for n, t in enumerate(texts)))
    assert [end - start for start, end in found.jobs] == pytest.approx(seconds)


@pytest.mark.parametrize(
    "text",
    ["2 minutes and 3.5 seconds", "2 min, 3.5 sec", "0h 2m 3s 500ms", "0:02:03.5", "02:03.500"],
)
@pytest.mark.parametrize("cue", ["took", "finished in"])
def test_a_duration_of_several_terms_is_their_sum(log, cue, text):
    assert log(f"2026-05-01 10:02:05 INFO the build {cue} {text}").jobs == [(1.5, 125)]


def test_the_warning_says_how_to_choose_otherwise(log):
    lines = written("<time> INFO request took <ms>ms", "<time> INFO query took <n>00ms user=<user>")
    said = log(*lines).warnings["assumed-lines"]
    assert "--where 'line_kind=query took'" in said
    assert "--arrival timestamp" in said
    queries = log(*lines, where="line_kind=query took")
    assert (queries.jobs[0], queries["user"][0]) == ((1.15, 1.25), "ana")
    assert log(*lines, arrival="timestamp").jobs[0] == (1.25, 1.5)


def test_stamps_that_step_back_are_of_the_start(log):
    jobs = [(n / 10, 0.05 + n * 7 % 11 / 10) for n in range(200)]
    lines = [f"2026-05-01 10:00:{a:06.3f} INFO job took {b:.2f}s" for a, b in sorted(jobs, key=sum)]
    assert [start for start, _ in log(*lines).jobs] == [start for start, _ in jobs]


def test_a_bare_number_needs_a_unit(log):
    lines = written("<time> INFO job done duration=<ms>")
    with pytest.raises(TraceqError, match="--duration-unit"):
        log(*lines)
    assert log(*lines, duration_unit="ms").jobs == STAYS


def test_a_log_that_cannot_be_read_shows_the_pattern_that_reads_it(log):
    lines = written("<time> INFO order <n> has been shipped, t=<ms>")
    with pytest.raises(TraceqError, match="order 1 has been shipped") as caught:
        log(*lines)
    _, pattern, _, unit = shlex.split(str(caught.value).splitlines()[-1])
    assert log(*lines, log_format=pattern, duration_unit=unit).jobs == STAYS


def test_durations_with_no_timestamps_and_a_start_up_with_no_jobs_are_refused(log):
    with pytest.raises(TraceqError, match="no timestamps"):
        log(*written("GET /a <status> <ms> ms - 612"))
    with pytest.raises(TraceqError, match="how long"):
        log(*START_UP, *written("<time> INFO cache of the shop is warm"))


def test_jobs_that_begin_after_a_long_start_up(log, monkeypatch):
    monkeypatch.setattr(blocks, "SAMPLE_BYTES", 2000)
    assert log(*START_UP * 30, *written("<time> INFO request took <ms>ms") * 30).jobs == sorted(
        STAYS * 30
    )


@pytest.mark.parametrize("prefix", ["", "web-1  | 2026-05-01T11:00:00.5Z "])
def test_pairs_and_headings_reach_across_blocks(log, monkeypatch, prefix):
    monkeypatch.setattr(blocks, "SAMPLE_BYTES", 1500)
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 150)
    events = [(n, f"job {n} started") for n in range(50)]
    events += [(n + 3.5, f"job {n} finished") for n in range(50) if n != 20]
    found = log(*(f"{prefix}2026-05-01T10:00:{t:04.1f}Z {text}" for t, text in sorted(events)))
    assert found.jobs == [(n, n + 3.5) for n in range(50) if n != 20]
    assert any(re.search(r"never ends \(1\)", each) for each in found.trace.reading.details)
    entries = [
        f"# Time: 2026-05-01T10:00:{n:02}Z\n# Query_time: 0.5 \nSELECT 1;" for n in range(60)
    ]
    found = log(*(prefix + line for entry in entries for line in entry.split("\n")))
    assert found.jobs == [(n - 0.5, n) for n in range(60)]
    assert not prefix or set(found["pod"]) == {"web-1"}


def later(seconds):
    return f"2026-05-01 {10 + seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}.000 INFO"


@pytest.mark.parametrize(
    "chores",
    [
        [
            f"{later(20 * n * n)} Link recovered after {20 * (2 * n - 1) - 1} seconds"
            for n in range(1, 30)
        ],
        [f"{later(60 * n)} registry sync took {3 + n % 7}ms" for n in range(1, 30)],
    ],
    ids=["gaps", "by the clock"],
)
def test_commoner_heartbeats_are_not_the_jobs(log, chores):
    assert log(*written("<time> INFO import took <ms>ms"), *chores).jobs == STAYS


def test_queries_that_lie_inside_jobs_are_their_parts(log):
    query = "<time> DEBUG query took <n>ms"
    assert log(*written(query, query, query, "<time> INFO import took <ms>ms")).jobs == STAYS


def test_tasks_and_the_runs_that_hold_them_are_two_kinds(log):
    tasks = written("<time> INFO - TaskInstance Finished: task_id=t<n>, run_duration=<s>")
    run = "2026-05-01 10:00:09.000 INFO - DagRun Finished: dag_id=a, run_duration=8.5"
    assert log(*tasks, run).jobs == STAYS


def test_a_line_that_says_received_gives_the_wait(log):
    lines = []
    for n in range(6):
        task = f"Task mail.send[{n:08}-0000-4000-8000-000000000000]"
        lines += [
            f"{later(20 * n)} {task} received",
            f"{later(20 * n + 1 + 2 * n)} {task} succeeded in {n + 1}.0s",
        ]
    found = log(*lines)
    assert found.trace.to_frame()["wait"].tolist() == list(range(6))
    assert set(found["task"]) == {"mail.send"}
    assert log(*lines, delay="duration").jobs == [(21 * n, 22 * n + 1) for n in range(6)]


@pytest.mark.parametrize("text", ["worker <n> is on port 8080", "at offset <n>00", "code=<ms>"])
def test_a_last_number_that_is_no_duration_is_not_advised(log, text):
    with pytest.raises(TraceqError, match="how long") as caught:
        log(*written(f"<time> INFO the consumer says {text}"))
    assert "--log-format" not in str(caught.value)
