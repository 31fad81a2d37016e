"""Every layout here holds the same three cases, which take 10, 6 and 8 minutes."""

import gzip

import numpy as np
import pandas as pd
import pytest

import traceq
from tests.readers.reading import delays, refusal, table, trace_of, warnings

#: Case, stage, and the minutes at which the visit was ready, started and ended.
VISITS = [
    ("a", "Desk", 0, 0, 2),
    ("a", "Doctor", 2, 3, 10),
    ("b", "Desk", 1, 1, 4),
    ("b", "Doctor", 4, 5, 7),
    ("c", "Desk", 4, 4, 5),
    ("c", "Doctor", 5, 10, 12),
]
DELAYS = [600, 360, 480]


def at(minute):
    return f"2026-03-02T09:{minute:02}:00"


def steps(header):
    return table(header, *(f"{c},{s},{at(start)},{at(end)}" for c, s, _, start, end in VISITS))


def pairs(header, words=("start", "complete")):
    rows = [
        f"{case},{stage},{word},{at(minute)}"
        for n, word in enumerate(words)
        for case, stage, _, *minutes in VISITS
        for minute in [minutes[n]]
    ]
    return table(header, *rows)


def xes(body):
    return f'<?xml version="1.0"?>\n<!-- made by hand -->\n<log xes.version="1.0">{body}</log>'


def xes_trace(case):
    events = "".join(
        f'<event><string key="concept:name" value="{stage}"><int key="concept:name" value="7"/>'
        f'</string><string key="lifecycle:transition" value="{word}"/>'
        f'<date key="time:timestamp" value="{at(minute)}Z"/></event>'
        for own, stage, _, *minutes in VISITS
        for word, minute in zip(("START", "COMPLETE"), minutes, strict=True)
        if own == case
    )
    return f'<trace><string key="concept:name" value="same"/>{events}</trace>'


DEFAULTS = '<global scope="event"><string key="concept:name" value="none"/></global>'
XES = xes(DEFAULTS + "".join(map(xes_trace, "abc")))
LAYOUTS = {
    "disco": steps("Case ID,Activity,Start Timestamp,Complete Timestamp"),
    "pm4py": steps("case:concept:name,concept:name,start_timestamp,time:timestamp"),
    "bupar activities": steps("patient,handling,start,complete"),
    "bupar events": pairs("patient,handling,registration_type,time"),
    "lifecycle": pairs("case:concept:name,concept:name,lifecycle:transition,time:timestamp"),
    "simulator": pairs("id,station,event,time", ("begin", "end")),
    "xes": XES,
    "xes.gz": gzip.compress(XES.encode()),
    "xes in utf-16": XES.encode("utf-16"),
    "xes with a classifier": XES.replace(
        '<string key="concept:name" value="D', '<string key="a b" value="D'
    ).replace(DEFAULTS, """<classifier name="x" keys="'a b' lifecycle:transition"/>"""),
    "xes with bpaf states": XES.replace("lifecycle:transition", "lifecycle:state")
    .replace("START", "Open.Running.InProgress")
    .replace("COMPLETE", "Closed.Completed"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_case_is_one_job_and_waits_lie_between_its_steps(name):
    trace = trace_of(LAYOUTS[name])
    assert delays(LAYOUTS[name]) == DELAYS
    assert any("traceq stages" in detail for detail in trace.reading.details)
    doctor = traceq.stages(trace).stages["Doctor"]
    assert (doctor.visits, doctor.wait.mean, doctor.service.mean) == (3, 140, 220)


SIMMER = "name,start_time,end_time,activity_time,resource,replication"
CIW = "id_number,node,arrival_date,waiting_time,service_start_date,service_time,exit_date"
RECORDS = {
    "simmer": table(SIMMER, *(f"{c},{r},{e},{e - b},{s},1" for c, s, r, b, e in VISITS)),
    "ciw": table(CIW, *(f"{c},{s},{r},{b - r},{b},{e - b},{e}" for c, s, r, b, e in VISITS)),
    "vidigi": table(
        "entity_id,event_type,event,time",
        *(f"{c},queue,{s}_wait_begins,{r}" for c, s, r, _, _ in VISITS),
        *(f"{c},resource_use,{s}_begins,{b}" for c, s, _, b, _ in VISITS),
        *(f"{c},resource_use_end,{s}_over,{e}" for c, s, _, _, e in VISITS),
        *(f"{c},arrival_departure,depart,{e}" for c, s, _, _, e in VISITS[1::2]),
    ),
}


@pytest.mark.parametrize("name", RECORDS)
def test_the_records_of_simulators(name):
    assert delays(RECORDS[name]) == [10, 6, 8]
    doctor = traceq.stages(trace_of(RECORDS[name])).stages["Doctor"]
    assert (doctor.wait.mean, doctor.service.mean) == pytest.approx((7 / 3, 11 / 3))


def test_runs_keep_cases_of_one_name_apart_and_a_repeated_open_visit_counts_once():
    rows = RECORDS["simmer"].splitlines()[1:]
    text = table(SIMMER, *rows, *(row[:-1] + "2" for row in rows), "c,5,NA,NA,Doctor,1")
    assert delays(text) == [10, 6, 8] * 2


def test_a_case_that_never_departs_in_vidigi_is_unfinished():
    assert trace_of(RECORDS["vidigi"] + "d,queue,Desk_wait_begins,11\n").open == 1


def test_with_one_stamp_a_stage_has_the_time_since_the_event_before():
    rows = [f"{c},{len(s)},{at(end)},2020-01-01" for c, s, _, _, end in VISITS]
    stages = traceq.stages(trace_of(table("CaseID,Activity,Timestamp,case:start", *rows))).stages
    assert [(each.delay.mean, each.wait) for each in stages.values()] == [(0, None), (360, None)]


def test_starts_that_copy_the_ends_and_statuses_for_transitions_tell_no_service():
    copied = [f"{c},{s},{at(end)},{at(end)}" for c, s, _, _, end in VISITS]
    words = ["In Progress", "Wait - User", "Closed"] * 2
    named = [
        f"{c},{s},{word},{at(end)}" for (c, s, *_, end), word in zip(VISITS, words, strict=True)
    ]
    assert trace_of(table("case,activity,start,end", *copied)).visits.kind == "events"
    assert trace_of(table("case,activity,lifecycle,time", *named)).visits.kind == "events"


def test_a_status_lasts_until_the_next_and_only_a_final_one_ends_the_case():
    rows = [("a", "Open", 0), ("a", "Review", 4), ("a", "Done", 5), ("b", "Open", 1)]
    rows += [("b", "Review", 3)]
    text = table("issue,status,time", *(f"{c},{s},{at(minute)}" for c, s, minute in rows))
    result = traceq.stages(trace_of(text))
    assert {name: s.delay.mean for name, s in result.stages.items()} == {"Open": 180, "Review": 60}
    assert result.work_in_progress.oldest[0].stage == "Review"


def test_scheduling_an_activity_and_completing_it_are_one_visit():
    text = pairs("case,activity,lifecycle,time", ("schedule", "complete"))
    result = traceq.stages(trace_of(text))
    assert [each.visits for each in result.stages.values()] == [3, 3]
    assert delays(text) == DELAYS


def test_an_end_goes_with_the_start_of_its_own_instance():
    rows = [("start", 1, 0), ("start", 2, 1), ("complete", 2, 2), ("complete", 1, 10)]
    header = "case:concept:name,concept:name,lifecycle:transition,concept:instance,time:timestamp"
    text = table(header, *(f"x,A,{word},{n},{at(minute)}" for word, n, minute in rows))
    visits = trace_of(text).visits
    assert sorted(visits.end - visits.begin) == [60, 600]


def test_work_that_is_resumed_in_the_bpaf_model_is_one_visit():
    states = ["Running.InProgress", "Running.Suspended", "Running.InProgress"]
    events = "".join(
        f'<event><string key="concept:name" value="A"/><string key="lifecycle:state" '
        f'value="{state}"/><date key="time:timestamp" value="{at(minute)}Z"/></event>'
        for minute, state in enumerate([*(f"Open.{each}" for each in states), "Closed.Completed"])
    )
    trace = trace_of(xes(f"<trace>{events}</trace>"))
    assert (trace.visits.end - trace.visits.begin).tolist() == [180]


@pytest.mark.parametrize("newest_first", [False, True])
def test_events_that_always_share_a_timestamp_keep_the_order_of_their_rows(newest_first):
    steps = [("Receive", 0), ("Sign", 5), ("Archive", 5)]
    rows = [f"{case},{stage},{at(case + minute)}" for case in (1, 2) for stage, minute in steps]
    text = table("case,activity,time", *(reversed(rows) if newest_first else rows))
    shares = {name: each.share for name, each in traceq.stages(trace_of(text)).stages.items()}
    assert shares == {"Receive": 0, "Sign": 1, "Archive": 0}


def test_ends_without_starts_and_starts_without_ends():
    rows = [("A", "complete", 0), ("A", "start", 1), ("A", "start", 2), ("A", "complete", 4)]
    rows += [("B", "schedule", 5), ("A", "complete", 8), ("A", "start", 9)]
    text = table("case,activity,lifecycle,time", *(f"x,{a},{b},{c}" for a, b, c in rows))
    visits = trace_of(text).visits
    assert sorted(zip(visits.begin, visits.end, strict=True))[:3] == [(0, 0), (1, 4), (2, 8)]
    assert (len(visits.begin), trace_of(text).open) == (4, 1)


@pytest.mark.parametrize("column", ["type", "server", "activity", "station", "resource", "status"])
@pytest.mark.parametrize("seed", range(3))
def test_a_customer_who_returns_is_no_case(column, seed):
    random = np.random.default_rng(seed)
    arrival = random.exponential(5, 200).cumsum().round(2)
    kinds = random.choice(["cash", "loan", "advice"], 200, p=[0.7, 0.2, 0.1])
    frame = pd.DataFrame({"customer_id": random.integers(0, 60, 200), column: kinds})
    frame = frame.assign(arrival=arrival, start=arrival + 1, departure=arrival + 4)
    assert traceq.analyze(frame).wait.count == 200
    with pytest.raises(traceq.TraceqError, match="--case"):
        traceq.stages(frame)
    assert len(traceq.read(frame, case="customer_id", stage=column)) == frame.customer_id.nunique()


def test_flags_and_selecting_one_stage():
    assert delays(steps("who,what,start,end"), case="who", stage=2) == DELAYS
    assert "--stage" in refusal(steps("who,what,start,end"), case="who")
    assert "--case none" in warnings(trace_of(LAYOUTS["bupar activities"]))["assumed-cases"]
    assert len(trace_of(LAYOUTS["disco"], case="none")) == 6
    assert delays(RECORDS["simmer"], where="resource=Doctor") == [8, 3, 7]


def test_a_row_without_a_case_is_rejected():
    trace = trace_of(LAYOUTS["disco"] + f",Desk,{at(1)},{at(2)}\n")
    assert (len(trace), trace.reading.rejected) == (3, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (XES[:-40], "not valid XML"),
        (XES.replace("<log", '<!DOCTYPE log [<!ENTITY a "b">]><log'), "document type"),
        (XES.replace("<log", "<!DOCTYPE log><log").encode("utf-16"), "document type"),
        (xes("<trace>" + "<list>" * 50_000), "nested too deeply"),
        (xes("<trace></trace>"), "no rows"),
        (XES.replace("?>", ' encoding="shift_jis"?>'), "UTF-8"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_xes_is_refused(text, cause):
    assert cause in refusal(text)
