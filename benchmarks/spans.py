"""OTLP JSON lines beside DuckDB: `python benchmarks/spans.py [SPANS [ROUNDS]]`.

One file has a request on each line, and one has batches of 512 spans, as the SDKs send them. Whole
processes take turns. DuckDB finds only the number and the mean length of the server spans.
"""

import json
import math
import random
import sys
from itertools import accumulate, islice

from processes import TRACEQ, in_turn, python
from traces import FOLDER

DUCKDB = """
import sys, duckdb
print(*duckdb.sql(f'''
    with r as (select unnest(resourceSpans) r from read_ndjson('{sys.argv[1]}')),
         c as (select unnest(r.scopeSpans) c from r), s as (select unnest(c.spans) s from c)
    select count(*), avg(s.endTimeUnixNano::bigint - s.startTimeUnixNano::bigint) / 1e9
    from s where s.kind = 2''').fetchall()[0])
"""


def request(draw, now):
    """A server span with three children, one after the other."""
    trace, root, spans, start = (
        f"{draw.getrandbits(128):032x}",
        f"{draw.getrandbits(64):016x}",
        [],
        now,
    )

    def span(own, parent, name, kind, start, end):
        ids = {"traceId": trace, "spanId": own, "parentSpanId": parent, "name": name, "kind": kind}
        return ids | {"startTimeUnixNano": str(start), "endTimeUnixNano": str(end)}

    for name in ("auth", "query", "render"):
        end = start + int(draw.expovariate(1 / 2e7))
        spans.append(span(f"{draw.getrandbits(64):016x}", root, name, 3, start, end))
        start = end
    return [*spans, span(root, "", "GET /item", 2, now, start)]


def spans_file(spans, requests_a_line):
    path = FOLDER / f"spans_{spans}_{requests_a_line}.jsonl"
    if not path.exists():
        FOLDER.mkdir(exist_ok=True, parents=True)
        draw = random.Random(0)
        gaps = (int(draw.expovariate(1 / 1e7)) for _ in range(spans // 4))
        arrivals = accumulate(gaps, initial=1_777_629_600 * 10**9)
        resource = {"attributes": [{"key": "service.name", "value": {"stringValue": "shop"}}]}
        with path.open("w") as file:
            while times := list(islice(arrivals, requests_a_line)):
                scope = {"spans": [span for now in times for span in request(draw, now)]}
                batch = {"resource": resource, "scopeSpans": [scope]}
                print(json.dumps({"resourceSpans": [batch]}), file=file)
    return path


def compare(path, rounds):
    commands = {name: [*TRACEQ, name, path, "--json"] for name in ("analyze", "stages")}
    runs = in_turn({"DuckDB": python(DUCKDB, path), **commands}, rounds)
    print(f"{path.name}, {path.stat().st_size / 1e6:.0f} MB")
    for name, run in runs.items():
        ratio = run.seconds / runs["DuckDB"].seconds
        print(f"{name:8} {run.seconds:5.1f} s {run.megabytes:6.0f} MB {ratio:5.2f} × DuckDB")
    count, mean = map(float, runs["DuckDB"].output.split()[-2:])
    for found in (json.loads(runs["analyze"].output), json.loads(runs["stages"].output)["cases"]):
        assert found["delay"]["count"] == count
        assert math.isclose(found["delay"]["mean"], mean)


def main(spans=1_000_000, rounds=3):
    for requests_a_line in (1, 128):
        compare(spans_file(spans, requests_a_line), rounds)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
