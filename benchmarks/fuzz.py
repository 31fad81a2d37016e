"""Feed each parser damaged input: it must give a result or a TraceqError, quickly.

    python benchmarks/fuzz.py [PARSER...] --seconds 180 --seed 0

A failure is printed with its parser and seed, and `PARSERS[parser](seed)` repeats it. Most inputs
come from the generators of the property tests.
"""

import argparse
import io
import json
import random
import re
import runpy
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import traceq
from traceq.core.errors import TraceqError
from traceq.readers.formats import catalog, index
from traceq.readers.timestamps.single_value import parse_instant

ROOT = Path(__file__).parent.parent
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
NUMBERS = "0 1 -1 0.5 2 7 1000 1000000000 1e-9 1e-320 1e308 1e999 nan inf 0.0"
RELATIONS = "= = = < < <= > >= ≤ <+ <+ >-"
AMOUNTS = f"{NUMBERS} 0.1 0.25 0.9 1.5 3 5 10 20 40 50 75 99.9"
CLAIMS = [
    ["p99 p(95) p0 p99.99 p999 max mean wait service", RELATIONS, AMOUNTS, "ms s s min %"],
    ["throughput", RELATIONS, AMOUNTS, "/s /h k/s %"],
    ["failed abandoned utilization population", RELATIONS, AMOUNTS, "% % 0"],
]
CONDITIONS = [
    ["route", "= != ==", "/r1 /r2 /r* * *1 /R1 (blank) [ \\ /r1,/r2"],
    ["status", "= != < >=", "5xx 2XX 200 500 500.0 9xx"],
    ["born", "= != < >=", "2026-05-03 2026-13 2026-05-03T09:00 2026*"],
    ["bytes arrival 7 0 99 nothing", "= != < <= > >= ~", NUMBERS],
]
FORMULAS = "0 -1 1/0 9**9**9 sqrt(-1) log(0) exp(999) a.b p(-1) {x} M/M/0 M/M/1/0 D/G/9 () time min"
JSON_VALUES = f'null true [] {{}} "" "NaN" "+Inf" "-5" "0" "1e308" "x" [1] {NUMBERS}'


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


@cache
def tests(path: str) -> dict:
    """What a module of tests defines."""
    return runpy.run_path(ROOT / "tests" / path)


def read(data: bytes, **options: object) -> traceq.Trace | None:
    """A sound trace, or None for a TraceqError."""
    began, trace = time.process_time(), None
    with warnings.catch_warnings(), suppress(TraceqError):
        warnings.simplefilter("error", RuntimeWarning)
        trace = traceq.read(io.BytesIO(data), **options)
        assert len(trace) and (trace.arrival <= trace.departure).all()
    assert time.process_time() - began < LIMIT, "too slow"
    return trace


def tables(seed: int) -> bool:
    """Tables and their timestamps, and a time typed after --from."""
    data, options = case(seed)
    if (trace := read(data, **options)) is None:
        return False
    chance = random.Random(seed)
    typed = damaged(chance, cell(chance, chance.choice(CELLS), 3).encode())
    with suppress(TraceqError):
        parse_instant(typed.decode(errors="replace"), trace.clock, "--from", int(trace.arrival[0]))
    return True


def spoilt(chance: random.Random, data: bytes) -> bytes:
    return tests("readers/formats/test_own_declarations.py")["damaged"](data, chance)


def sample(chance: random.Random) -> tuple[str, bytes]:
    """A format that comes with traceq, and the sample in its declaration."""
    found = [(name, each.sample) for name in index.files() for each in catalog.shipped(name)]
    name, text = chance.choice([each for each in found if each[1]])
    return name, text.encode() + b"\n"


def formats(seed: int) -> bool:
    """Damaged logs of every known format."""
    name, data = sample(chance := random.Random(seed))
    data = spoilt(chance, data * chance.choice([1, 2, 30]))
    return read(data, format=chance.choice([name, None])) is not None


def declarations(seed: int) -> bool:
    """Damaged declarations, on sound logs."""
    name, data = sample(chance := random.Random(seed))
    with tempfile.TemporaryDirectory() as folder:
        own = Path(folder, "own.toml")
        own.write_bytes(spoilt(chance, index.files()[name].read_bytes()))
        return read(data, format=str(own)) is not None


def lines(seed: int) -> bool:
    """Damaged logs that applications write their own way."""
    module, chance = tests("readers/formats/test_application.py"), random.Random(seed)
    styles = chance.choice(module["test_the_main_kind_of_line_is_taken"].pytestmark[0].args[1])
    text = "\n".join([*module["START_UP"], *module["written"](*styles)])
    return read(damaged(chance, spoilt(chance, text.encode()))) is not None


def fast_paths(seed: int) -> bool:
    """The quick parsers of text and JSON, against the general ones."""
    module = tests("readers/logparse/test_fast_paths.py")
    return module["check_text" if seed % 2 else "check_json"](seed) > 0


def answers(seed: int) -> bool:
    """What students type."""
    module, chance = tests("classroom/answers/test_statements.py"), random.Random(seed)
    pieces = chance.choices(module["PIECES"].split(), k=chance.randrange(14))
    text = damaged(chance, chance.choice(["", " "]).join(pieces).encode()).decode(errors="replace")
    test = module["test_any_text_gets_a_mark_or_a_review_in_bounded_time"]
    test.hypothesis.inner_test(text, chance.choice([1] * 8 + [12, 200]))
    return True


def typed(chance: random.Random, parts: list[str]) -> str:
    """An option's text, with a word from each of the `parts`, and perhaps damaged."""
    text = chance.choice([""] * 5 + [" "]).join(chance.choice(words.split()) for words in parts)
    if chance.random() < 0.7:
        return text
    return damaged(chance, text.encode()).decode(errors="replace")


def shown(command: Callable, *sources: object, **options: object) -> bool:
    """Whether a command gives a result, which must then print and be valid JSON."""
    began = time.process_time()
    result = None
    with warnings.catch_warnings(), suppress(TraceqError):
        warnings.simplefilter("error", RuntimeWarning)
        result = command(*sources, **options)
    if result is not None:
        assert str(result) and json.dumps(result.to_dict(), allow_nan=False)
    assert time.process_time() - began < LIMIT, "too slow"
    return result is not None


def small_log() -> io.BytesIO:
    """Forty requests to one worker, of which every second waits."""
    rows = [
        f"{n // 2 * 4 + n % 2},{n // 2 * 4 + n % 2 * 2},{n // 2 * 4 + 2 + n % 2},/r{n % 3},"
        f"{500 if n % 7 == 0 else 200},2026-05-{n % 9 + 1:02},{n}\n"
        for n in range(40)
    ]
    return io.BytesIO(f"arrival,start,departure,route,status,born,bytes\n{''.join(rows)}".encode())


def claims(seed: int) -> bool:
    """Claims and limits: by themselves, on a log, and on a change."""
    chance = random.Random(seed)
    claim = [
        typed(chance, chance.choice(CLAIMS)) for _ in range(chance.choice([1, 1, 1, 1, 1, 2, 3]))
    ]
    unit = chance.choice(["s", "s", "ms", None])
    if seed % 3 == 0:
        return shown(traceq.verify, claim=claim)
    if seed % 3 == 1:
        return shown(traceq.verify, small_log(), claim=claim, unit=unit)
    return shown(traceq.compare, small_log(), small_log(), claim=claim, unit=unit)


def conditions(seed: int) -> bool:
    """What follows --where and --only."""
    chance = random.Random(seed)
    given = [typed(chance, chance.choice(CONDITIONS)) for _ in range(chance.choice([1, 1, 2]))]
    if seed % 2:
        return shown(traceq.analyze, small_log(), where=given)
    return shown(traceq.whatif, small_log(), only=given, **{chance.choice(["load", "speed"]): 1.2})


def with_other_values(chance: random.Random, text: str, pattern: str, values: str) -> str:
    """The text with a few matches of the pattern replaced by some of the `values`."""
    for _ in range(chance.choice([0, 1, 1, 2, 4])):
        start, end = chance.choice([found.span() for found in re.finditer(pattern, text)])
        text = text[:start] + chance.choice(values.split()) + text[end:]
    return text


def problems(seed: int) -> bool:
    """Problem files with other numbers, names and formulas, or damaged."""
    chance = random.Random(seed)
    files = sorted((ROOT / "traceq/classroom/levels").glob("*.toml"))
    text = chance.choice([*files, ROOT / "sample_traces/classroom/router.toml"]).read_text("utf-8")
    if seed % 3:
        text = with_other_values(chance, text, r"(?<![\w.])\d[\d.]*", NUMBERS)
    else:
        text = with_other_values(chance, text, r'(?<== ")[^"\n]+(?=")', FORMULAS)
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "own.toml")
        problem.write_bytes(damaged(chance, text.encode()) if seed % 4 == 0 else text.encode())
        return shown(traceq.exercise, problem=problem, count=1, seed=1, out=Path(folder, "out"))


def metrics(seed: int) -> bool:
    """Replies of Prometheus and exports of dashboards, with odd values or damaged."""
    chance = random.Random(seed)
    steps = range(chance.choice([0, 1, 2, 3, 12, 60, 60]))
    if seed % 2:
        series = {"t_seconds_count": (90, 0), "t_seconds_sum": (30, 0), "in_flight": (0, 2)}
        result = [
            {
                "metric": {"__name__": name, "pod": pod},
                "values": [[1772442000 + 15 * n, str(rise * n + base + n % 2)] for n in steps],
            }
            for pod in "ab"[: chance.choice([1, 2])]
            for name, (rise, base) in series.items()
        ]
        reply = {"status": "success", "data": {"resultType": "matrix", "result": result}}
        text = json.dumps(reply)
        text = with_other_values(chance, text, r'"[^"]*"|\d+', JSON_VALUES)
    else:
        rows = [f"2026-03-02 09:{n:02}:00,{99 + n % 3},{50 + n % 5},{4 + n % 3}\n" for n in steps]
        text = "Time,Requests per second,Mean latency (ms),In flight\n" + "".join(rows)
        text = with_other_values(chance, text, r"[^,\n]+", NUMBERS)
    data = damaged(chance, text.encode()) if seed % 3 == 0 else text.encode()
    return shown(traceq.verify, metrics=io.BytesIO(data))


PARSERS = {
    parser.__name__: parser
    for parser in (
        *(tables, formats, declarations, lines, fast_paths, answers),
        *(claims, conditions, problems, metrics),
    )
}


def fuzz(name: str, first: int, seconds: float) -> int:
    """Run one parser, and count the kinds of failure."""
    seed, results, failures, end = first, 0, set(), time.process_time() + seconds
    while time.process_time() < end:
        try:
            results += PARSERS[name](seed)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            if (place.filename, place.lineno) not in failures:
                print(f"{name}, seed {seed}:\n{traceback.format_exc(-3)}")
            failures.add((place.filename, place.lineno))
        seed += 1
    print(f"{name}: {seed - first:,} inputs, {results:,} read, {len(failures)} kinds of failure")
    return len(failures)


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parsers", nargs="*", default=list(PARSERS), help=", ".join(PARSERS))
    parser.add_argument("--seconds", type=float, default=180, help="of CPU time, in all")
    parser.add_argument("--seed", type=int, default=0, help="the first one")
    given = parser.parse_args()
    warnings.simplefilter("ignore", traceq.TraceqWarning)
    sys.path.insert(0, str(ROOT))
    seconds = given.seconds / len(given.parsers)
    return sum(fuzz(name, given.seed, seconds) for name in given.parsers) > 0


if __name__ == "__main__":
    sys.exit(main())
