"""Large traces for the benchmarks: `python benchmarks/traces.py SHAPE JOBS FILE`.

Jobs arrive at 100 a second, as a Poisson stream, and need exponential service that keeps the
servers 80% busy. Times have six decimals.
"""

import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent.parent / "out" / "benchmarks"
SHAPES = {
    "numeric": "job, arrival, departure; one server",
    "iso": "the same with ISO 8601 stamps",
    "starts": "with measured starts",
    "shuffled": "rows in random order",
    "servers": "64 servers, inferred",
    "groups": "1,000 groups, with --by",
    "backends": "a column of 4 backends",
    "outcomes": "a column of outcomes",
    "outcomes_of_8": "outcomes at 8 servers",
}
_SERVERS = {"servers": 64, "outcomes_of_8": 8}
_AT_ONCE = 10_000_000


def trace_file(shape, jobs):
    """The path of a trace, written on first use by a process of its own.

    A child's peak memory starts from its parent's, so the process that measures must stay small.
    """
    path = FOLDER / f"{shape}-{jobs}.csv"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".part")
        subprocess.run([sys.executable, __file__, shape, str(jobs), draft], check=True)
        draft.rename(path)
    return path


def write(shape, jobs, path):
    import numpy as np
    import pyarrow as pa
    from pyarrow import csv

    from traceq.theory.kernels import fcfs_starts

    def times(micros):
        if shape == "iso":
            stamps = pa.array(micros + 1_790_000_000 * 10**6, pa.timestamp("us")).cast("string")
            return pa.compute.utf8_replace_slice(stamps, 10, 11, "T")
        return pa.array(micros).view(pa.decimal64(18, 6)).cast("string")

    random = np.random.default_rng(0)
    servers = _SERVERS.get(shape, 1)
    with_outcomes = shape.startswith("outcomes")
    last_arrival = last_departure = 0
    with open(path, "wb") as stream:
        for first in range(0, jobs, _AT_ONCE):
            count = min(_AT_ONCE, jobs - first)
            arrival = last_arrival + np.cumsum(random.exponential(10_000, count)).astype(np.int64)
            service = 1 + random.exponential(8_000 * servers, count).astype(np.int64)
            start = fcfs_starts(np.maximum(arrival, last_departure), service, servers)
            last_arrival, last_departure = arrival[-1], start[-1] + service[-1]
            columns = {"job": first + np.arange(count), "arrival": times(arrival)}
            if shape == "starts" or with_outcomes:
                columns["start"] = times(start)
            columns["departure"] = times(start + service)
            if shape == "groups":
                columns["customer"] = random.integers(0, 1000, count)
            if shape == "backends":
                columns["backend"] = pa.array(list("abcd")).take(random.integers(0, 4, count))
            if with_outcomes:
                # One in twenty of those who had to wait gives up when their turn would have come.
                left = (start > arrival) & (random.random(count) < 0.05)
                columns["start"] = pa.compute.if_else(left, "", columns["start"])
                columns["departure"] = times(start + service * ~left)
                columns["outcome"] = pa.compute.if_else(left, "abandoned", "served")
            table = pa.table(columns)
            if shape == "shuffled":
                table = table.take(random.permutation(count))
            if not first:
                stream.write(f"{','.join(columns)}\n".encode())
            csv.write_csv(
                table, stream, csv.WriteOptions(include_header=False, quoting_style="none")
            )


if __name__ == "__main__":
    write(sys.argv[1], int(sys.argv[2]), sys.argv[3])
