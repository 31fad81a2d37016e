"""What must hold of any records, whatever holds them and whatever their columns are called."""

import io
import json
import random
import shlex
from datetime import datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.readers.reading import times, trace_of, warnings, workbook
from traceq import TraceqError

OPENING = datetime(2026, 3, 16, 9)
SPELLINGS = {
    "iso": lambda at: (OPENING + timedelta(seconds=at)).isoformat(),
    "clock": lambda at: (OPENING + timedelta(seconds=at)).strftime("%H:%M:%S"),
    "epoch": lambda at: 1773651600 + at,
    "number": lambda at: at,
}
SHAPES = [
    ("arrival", "departure"),
    ("arrival", "start", "departure"),
    ("arrival", "start", "departure", "delay (s)"),
    ("arrival", "delay (s)"),
    ("departure", "delay (s)"),
    ("arrival", "wait (s)", "service (s)"),
]


def records_of(seed, shape, spelling):
    """Thirty jobs of one server beside some columns that hold no times, and their true delays."""
    chance, spelled = random.Random(seed), SPELLINGS[spelling]
    arrival = free = 0
    records, delays = [], []
    for number in range(30):
        arrival += chance.randint(1, 90)
        start = max(arrival, free)
        free = start + chance.randint(5, 70)
        cells = {
            "arrival": spelled(arrival),
            "start": spelled(start),
            "departure": spelled(free),
            "wait (s)": start - arrival,
            "service (s)": free - start,
            "delay (s)": free - arrival,
        }
        others = {
            "id": f"j{number}",
            "exit": chance.choice([0, 0, 1, 137]),
            "bytes": chance.randint(1, 9000),
        }
        records.append(others | {name: cells[name] for name in shape})
        delays.append(free - arrival)
    return records, delays


def containers(records):
    frame = pd.DataFrame(records)
    yield frame.to_csv(index=False)
    yield frame[frame.columns[::-1]].to_csv(index=False, sep=";")
    yield "\n".join(map(json.dumps, records))
    yield json.dumps({"hosts": [{"name": f"h{n}", "port": n} for n in range(50)], "jobs": records})
    yield frame
    yield frame.to_parquet()
    yield workbook(log=[list(frame.columns), *frame.to_numpy().tolist()])


def delays_of(trace):
    return sorted(((trace.departure - trace.arrival) / trace.clock.per_unit).tolist())


tables = st.tuples(st.integers(0, 99), st.sampled_from(SHAPES), st.sampled_from(list(SPELLINGS)))


@settings(max_examples=5)
@given(tables)
def test_the_same_records_are_read_alike_in_every_container(drawn):
    records, delays = records_of(*drawn)
    first, *others = map(trace_of, containers(records))
    assert delays_of(first) == sorted(delays)
    for trace in others:
        assert (times(trace), trace.reading.columns) == (times(first), first.reading.columns)


@pytest.mark.parametrize("name", ["duration_ms", "rt_ms", "turnaround_ms"])
@pytest.mark.parametrize("stamped", ["start", "end"])
def test_a_logs_records_are_read_alike_as_a_table_as_json_and_as_lines(name, stamped):
    chance = random.Random(2)
    jobs = sorted(((100 * n, chance.randint(20, 900)) for n in range(120)), key=sum)
    stamps = [
        OPENING + timedelta(milliseconds=start + length * (stamped == "end"))
        for start, length in jobs
    ]
    records = [
        {"time": stamp.isoformat(timespec="milliseconds"), "level": "info", name: length}
        for stamp, (_, length) in zip(stamps, jobs, strict=True)
    ]
    sources = [
        pd.DataFrame(records).to_csv(index=False),
        "\n".join(map(json.dumps, records)),
        "\n".join(" ".join(f"{key}={cell}" for key, cell in each.items()) for each in records),
        "\n".join(
            f'192.0.2.1 - - [{each["time"]}] "GET / HTTP/1.1" 200 9 {name}={each[name]}'
            for each in records
        ),
    ]
    for trace in map(trace_of, sources):
        starts = (trace.arrival - trace.arrival[0]) * 1000 // trace.clock.per_unit
        assert starts.tolist() == list(range(0, 12_000, 100))


@settings(max_examples=25)
@given(tables, st.data())
def test_nonsense_names_give_the_same_jobs_a_warning_or_a_refusal_whose_advice_works(drawn, data):
    records, delays = records_of(*drawn)
    frame = pd.DataFrame(records)
    renamed = data.draw(st.sets(st.sampled_from(list(frame.columns)), min_size=1))
    nonsense = dict(
        zip(
            sorted(renamed),
            ["zork", "plugh", "xyzzy", "frob", "quux", "blarg", "wug"],
            strict=False,
        )
    )
    text = frame.rename(columns=nonsense).to_csv(index=False)
    try:
        trace = trace_of(text)
    except TraceqError as refusal:
        _, advised, flags = str(refusal).partition(", add --")
        words = shlex.split(f"--{flags}".replace("UNIT", "s")) if advised else []
        options = {f[2:].replace("-", "_"): c for f, c in zip(words[::2], words[1::2], strict=True)}
        assert not advised or trace_of(io.BytesIO(text.encode()), strict=True, **options)
    else:
        assert delays_of(trace) == sorted(delays) or warnings(trace)
