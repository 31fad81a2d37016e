import ciw
import pandas as pd
import pytest

import traceq
from tests.readers.reading import jobs_in, refusal, table, times, trace_of, warnings

ROWS = [
    "1,09:00:10,09:00:10,09:02:00",
    "2,09:01:00,09:02:00,09:05:30",
    "3,09:04:00,09:05:30,09:06:00",
]
JOBS = [tuple(row.split(",")[1:]) for row in ROWS]


@pytest.mark.parametrize(
    "names",
    [
        "ARRIVAL_TIME, Service Start ,departureTime",
        "Time in,Time served,Time out",
        "Time joined queue,Time reached counter,Time left",
        "Queue Entry,Queue Exit,System Exit",
        "Arrival Time,Service Time,Departure Time",
        "Check-In Time,Seen by Doctor,Check-Out Time",
        "ARRIVAL_DTTM,PROVIDER_DTTM,ED_DEPART_DTTM",
        "Created,In Progress,Resolved",
        "Backlog,Doing,Done",
        "q_start,q_exit,ser_exit",
        "Hora de llegada,Hora de atención,Hora de salida",
        "Llegada a la cola,Llegada a caja,Salida de caja",
        "Horário de chegada,Início do atendimento,Término do atendimento",
        "Heure d'arrivée,Prise en charge,Heure de départ",
        "Ankunftszeit,Bedienbeginn,Bedienende",
        "Waktu Kedatangan,Waktu Mulai Dilayani,Waktu Selesai Dilayani",
        "Waktu Antri,Waktu Pelayanan,Waktu Selesai",
    ],
)
def test_usual_names_need_no_flags_and_raise_no_doubt(names):
    trace = trace_of(table(f"No,{names}", *ROWS))
    assert (times(trace), warnings(trace)) == (JOBS, {})


@pytest.mark.parametrize("header", ["n,a,b,c", "n,Door Time,Doctor Time,Disposition Time", ""])
def test_ordered_columns_are_taken_and_said_to_be(header):
    trace = trace_of(table(header, *ROWS))
    assert times(trace) == JOBS
    assert "--arrival" in warnings(trace)["assumed-columns"]


def test_an_earlier_column_beside_start_and_end_is_pointed_out():
    trace = trace_of(table("n,Pulled,Start,End", *ROWS))
    assert "--arrival Pulled --start Start" in warnings(trace)["several-columns"]


def test_a_due_date_is_not_a_departure():
    message = refusal("Card,Start Date,Due Date\na,2026-03-01,2026-03-05\n")
    assert "no column that says when jobs leave" in message


def test_when_stuck_the_columns_are_listed_with_a_value_and_flags():
    message = refusal("colour,size\nred,3\n")
    assert all(part in message for part in ("colour", "red", "size", "--arrival", "--departure"))


def test_columns_are_named_loosely_or_by_number():
    assert jobs_in("Até,x,y\n1,9,4\n", arrival="ate", departure=3) == [(1, 4)]
    assert "The columns are" in refusal("a,b\n1,2\n", arrival="c")


@pytest.mark.parametrize(
    "text",
    [
        "arrival,wait,service\n1,2,4",
        "arrival,start,service\n1,3,4",
        "arrival,service,delay\n1,4,6",
        "departure,wait,service\n7,2,4",
        "service start,departure,wait\n3,7,2",
        "Process,AT,BT,CT\nP1,1,4,7",
    ],
)
def test_any_sufficient_set_of_columns(text):
    assert jobs_in(text) == [(1, 3, 7)]


@pytest.mark.parametrize("text", ["start,end\n1,7", "end,duration\n7,6", "start,elapsed\n1,6"])
def test_sets_with_no_arrival(text):
    assert jobs_in(text) == [(1, 7)]


def test_a_start_is_the_arrival_unless_the_waits_rule_that_out():
    assert jobs_in("start,end,wait\n3,7,2\n") == [(3, 5, 7)]
    assert jobs_in("start,end,wait\n6,7,5\n") == [(1, 6, 7)]


@pytest.mark.parametrize("name", ["Resolution time (hours)", "Time to resolve (h)", "lead_time_h"])
def test_a_tickets_time_to_resolve_is_its_delay(name):
    expected = [("2026-03-01T09:00:00", "2026-03-01T12:30:00")]
    assert jobs_in(f"Created,{name}\n2026-03-01 09:00,3.5\n") == expected


def test_an_empty_departure_column_yields_to_a_delay():
    assert jobs_in("arrival,departure,delay\n1,,3\n") == [(1, 4)]


def test_units_in_headers_are_brought_together():
    trace = trace_of("Arrival (min),latency_s\n2,30\n")
    assert (times(trace), trace.clock.unit) == ([(120, 150)], "s")


def test_a_lone_timestamp_is_the_arrival_unless_told():
    text = "timestamp,duration\n10,3\n"
    assert times(trace := trace_of(text)) == [(10, 13)]
    assert "--departure" in warnings(trace)["assumed-arrival"]
    assert jobs_in(text, departure="timestamp") == [(7, 10)]


@pytest.mark.parametrize(
    "header", ["Interarrival time,Service time", "Tiempo entre llegadas,Servicio", "TEC,TS"]
)
def test_a_workload_is_replayed(header):
    text = table(header, "0,4", "1,3", "1,1")
    assert jobs_in(text) == [(0, 0, 4), (1, 4, 7), (2, 7, 8)]
    assert jobs_in(text, servers=2) == [(0, 0, 4), (1, 1, 4), (2, 4, 5)]
    assert trace_of(text).reading.departures == "replayed"


def test_gaps_are_summed_within_each_run_however_the_runs_are_mixed():
    rows = ("a,,1", "b,10,1", "a,2,1", "c,,1", "b,20,1", "a,3,1", "c,7,1")
    jobs = jobs_in(table("run,interarrival,delay", *rows), run="run")
    assert sorted(arrival for arrival, _ in jobs) == [0, 0, 2, 5, 7, 10, 30]


def test_gaps_headed_as_arrivals_are_doubted():
    trace = trace_of(table("Arrival time,Service time", "0,4", "8,1", "1,4", "3,3", "2,2"))
    assert "--interarrival" in warnings(trace)["unordered-arrivals"]


def test_a_column_for_each_server():
    header = "Arrival,Able Begins,Able Ends,Baker Begins,Baker Ends"
    text = table(header, "0,0,5,,", "2,,,2,6", "3,5,9,,")
    assert jobs_in(text) == [(0, 0, 5), (2, 2, 6), (3, 5, 9)]


def test_two_columns_for_one_role_are_pointed_out():
    trace = trace_of("created,resolved,closed\n1,4,6\n2,5,9\n")
    assert "--departure resolved" in warnings(trace)["several-columns"]


def test_events_are_paired_by_id():
    text = table(
        "id,event,t",
        "b,leave,9",
        "a,arrive,0",
        "b,arrive,1",
        "a,start,2",
        "a,leave,3",
        "c,arrive,4",
    )
    assert jobs_in(text) == jobs_in(text, events="id,event,t")
    assert jobs_in(text, events="id,event,t") == [(0, 2, 3), (1, None, 9), (4, None, None)]


def test_where_keeps_and_drops():
    text = "type,arrival,departure\nA,1,2\nB,3,4\n"
    assert jobs_in(text, where="type=B") == jobs_in(text, where="type!=A") == [(3, 4)]
    assert '"A", "B"' in refusal(text, where="type=C")


def test_ciw_records_give_ciws_own_waits():
    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1)],
        service_distributions=[ciw.dists.Exponential(1.1)],
        number_of_servers=[1],
        queue_capacities=[3],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(100)
    records = simulation.get_all_records()
    waits = [each.waiting_time for each in records if each.record_type == "service"]
    for source in (records, pd.DataFrame(records).to_csv()):
        outcomes = traceq.analyze(trace_of(source)).outcomes
        assert (outcomes.served, outcomes.abandoned) == (len(waits), len(records) - len(waits))
        frame = trace_of(source, where="record_type=service").to_frame()
        assert frame["wait"].tolist() == pytest.approx(waits, abs=1e-9)


def test_simmer_arrivals_with_replications_and_jobs_yet_to_come():
    header = '"","name","start_time","end_time","activity_time","finished","replication"'
    rows = ['"1","c0",0,5,5,TRUE,1', '"2","c1",1,7,2,TRUE,1', '"3","c2",-1,NA,NA,FALSE,1']
    trace = trace_of(table(header, *rows, '"4","c0",0.5,NA,NA,FALSE,2'))
    assert times(trace) == [(0, 0, 5), (1, 5, 7), (0.5, None, None)]
    assert list(trace.runs()) == ["1", "2"]


def test_counts_of_arrivals_are_not_taken_for_times():
    counts = table("Hour,Arrivals,Departures", "8,5,6", "9,12,14", "10,9,11", "11,7,8", "12,3,4")
    assert "--arrival" in refusal(counts)
    assert len(jobs_in(counts, arrival="Arrivals")) == 5
    assert jobs_in(table("Arrivals,Departures", "1,4", "3,6")) == [(1, 4), (3, 6)]


def test_a_textbooks_symbol_in_brackets_is_no_unit():
    trace = trace_of("Arrival (A),Service (S),Departure (D)\n0,2,3\n")
    assert (times(trace), trace.clock.unit) == ([(0, 1, 3)], None)
