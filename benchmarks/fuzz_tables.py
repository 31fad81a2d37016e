"""Feed the readers damaged tables and times: each must give a trace or a TraceqError, quickly.

    python benchmarks/fuzz_tables.py --seconds 120 --seed 0

A failure is printed with its seed, and `case(seed)` gives its bytes and options again.
"""

import argparse
import io
import random
import sys
import time
import traceback
import warnings
from contextlib import suppress

import traceq
from traceq.core.errors import TraceqError
from traceq.readers.timestamps.single_value import parse_instant

#: The CPU seconds that one small input may take.
LIMIT = 5

NAMES = [
    "arrival,departure",
    "id,arrival,start,departure",
    "date,Time in,Time out",
    "arrival,service",
    "timestamp,latency_ms",
    "IAT,Service (mm:ss)",
    "a,b,c",
    "run,start,end,wait",
    "id,event,t",
    "Arrival (min),wait_s,service_h",
    "date,time,requests,p99",
    "x_start,x_end",
    "Day,Arrival,AM,Exit",
]
CELLS = [
    "{n}",
    "{n}.{m}",
    "{n},{m}0",
    "-{n}",
    "{n}e{m}",
    "{h}.{m}",
    "{h}{m}",
    "{h}:{m}",
    "{h}:{m}:{m}",
    "{m}:{m}.5",
    "{h}:{m} PM",
    "2026-03-{d} {h}:{m}",
    "2026-03-{d}T{h}:{m}:{m}.{n}+02:00",
    "{d}/03/2026 {h}:{m}",
    "{d}.03.26",
    "2603{d}",
    "202603{d}",
    "{d} Mar {h}:{m}",
    "17753796{m}{m}1",
    "17753796{m}.{n}",
    "46095.{n}",
    "{n}ms",
    "{h}h{m}",
    "PT{n}M",
    "{n}-{h}:{m}:{m}",
    "10.0.{n}.{n}",
    "１{n}：{m}",
    "arrive",
    "leave",
    "NA",
    "AM",
    "0",
]
NOISE = [
    *(bytes([byte]) for byte in b"\"',;|\t\r\n\0 #:.-e09\xff"),
    *(text.encode() for text in ("9" * 25, "1e308", "inf", "²", "٣", "\ufeff", "Total", "sep=;\n")),
]
OPTIONS = {
    "arrival": [1, 2],
    "departure": [2, 3],
    "service": [2, 3],
    "date": [1],
    "run": [1],
    "events": ["1,2,3"],
    "unit": ["ns", "min", "wk"],
    "duration_unit": ["ms", "h"],
    "decimal": ["comma", "point"],
    "day_first": [True],
    "time_format": ["%H.%M", "%y%m%d", "%j %H", "%s"],
    "tz": ["Europe/Berlin"],
    "where": ["1=1"],
}


def cell(chance: random.Random, form: str, row: int) -> str:
    """A value in one of the `CELLS` forms, which tends to grow with the row."""
    n = row + chance.randrange(3)
    return form.format(n=n, h=f"{(9 + n // 9) % 24:02}", m=f"{n * 7 % 60:02}", d=f"{n % 28 + 1:02}")


def damaged(chance: random.Random, data: bytes) -> bytes:
    """The bytes with a few pieces replaced by noise."""
    for _ in range(chance.choice([0, 0, 1, 2, 8])):
        at = chance.randrange(len(data) + 1)
        data = data[:at] + chance.choice(NOISE) + data[at + chance.choice([0, 1, 9]) :]
    return data


def case(seed: int) -> tuple[bytes, dict[str, object]]:
    """An input and its reading options."""
    chance = random.Random(seed)
    names, usual = chance.choice(NAMES).split(","), chance.choice(CELLS)
    forms = [usual if chance.random() < 0.85 else chance.choice(CELLS) for _ in names]
    rows = [
        [cell(chance, form, row + 2 * column) for column, form in enumerate(forms)]
        for row in range(chance.choice([0, 1, 2, 6, 6, 12, 30]))
    ]
    mark = chance.choice([",", ",", ";", "\t", " | ", "  ", " "])
    text = "".join(mark.join(row) + "\n" for row in [names, *rows][chance.random() < 0.1 :])
    data = text.encode(chance.choice(["utf-8"] * 9 + ["utf-16"]))
    flags = chance.sample(list(OPTIONS), chance.choice([0, 0, 0, 1, 1, 3]))
    options = {flag: chance.choice(OPTIONS[flag]) for flag in flags}
    return chance.randbytes(80) if chance.random() < 0.02 else damaged(chance, data), options


def check(seed: int) -> bool:
    """Whether the case gives a trace. It raises on anything but a sound trace or a TraceqError."""
    data, options = case(seed)
    began, trace = time.process_time(), None
    with warnings.catch_warnings(), suppress(TraceqError):
        warnings.simplefilter("error", RuntimeWarning)
        trace = traceq.read(io.BytesIO(data), **options)
        assert len(trace) and (trace.arrival <= trace.departure).all()
        chance = random.Random(seed)
        typed = damaged(chance, cell(chance, chance.choice(CELLS), 3).encode())
        parse_instant(typed.decode(errors="replace"), trace.clock, "--from", int(trace.arrival[0]))
    assert time.process_time() - began < LIMIT, "too slow"
    return trace is not None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120, help="of CPU time")
    parser.add_argument("--seed", type=int, default=0, help="the first one")
    given = parser.parse_args()
    seed, read, failures = given.seed, 0, set()
    while time.process_time() < given.seconds:
        try:
            read += check(seed)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            if (place.filename, place.lineno) not in failures:
                print(f"seed {seed}: {case(seed)!r:.300}\n{traceback.format_exc(-3)}")
            failures.add((place.filename, place.lineno))
        seed += 1
    print(f"{seed - given.seed:,} inputs, {read:,} read, {len(failures)} kinds of failure")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
