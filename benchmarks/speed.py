"""traceq beside its peers: `python benchmarks/speed.py [PART...]`.

The parts are peers, logs, spans, stages, growth, startup and report.
Whole processes take turns, their answers are compared, and medians are printed as ratios.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

from logs import caddy, distinct_names, distinct_paths, gzipped, haproxy, log_file, nginx
from processes import TRACEQ, in_turn, python
from traces import SHAPES, trace_file

JOBS, LINES = 10_000_000, 2_000_000
FIRST_SCREEN = Path(__file__).with_name("first_screen.py")
SAMPLES = Path(__file__).parent.parent / "sample_traces"

DUCKDB = """
import duckdb, sys
gap = "epoch(lead(t) OVER w - t)" if sys.argv[2] == "iso" else "lead(t) OVER w - t"
print(*duckdb.execute(f'''
    WITH jobs AS MATERIALIZED (SELECT arrival, departure FROM read_csv(?)),
    events AS (SELECT arrival t, 1 step FROM jobs UNION ALL SELECT departure, -1 FROM jobs),
    levels AS (SELECT sum(step) OVER w n, {gap} dt FROM events
               WINDOW w AS (ORDER BY t, step ROWS UNBOUNDED PRECEDING))
    SELECT sum(n * dt) / sum(dt), max(n) FROM levels''', [sys.argv[1]]).fetchone())
"""
STAIRCASE = """
import pandas, staircase, sys
jobs = pandas.read_csv(sys.argv[1])
steps = staircase.Stairs(jobs, "arrival", "departure")
print(steps.mean(), steps.max())
"""
READ_CSV = "import pandas, sys; pandas.read_csv(sys.argv[1])"


def analyze(path, *options):
    return [*TRACEQ, "analyze", path, "--json", *options]


def check_population(ours, theirs, name):
    population = json.loads(ours.output)["population"]
    mean, peak = map(float, theirs.output.split()[-2:])
    if not math.isclose(population["mean"], mean, rel_tol=1e-6) or population["peak"] != peak:
        sys.exit(f"traceq gives {population['mean']}, {population['peak']}; {name} {mean}, {peak}")


def first_screen_of(run):
    """The figures that both programs give, by name."""
    found = json.loads(run.output)
    keys = {"population": ("mean", "peak"), "delay": ("mean", "p50", "p99"), "failures": ("count",)}
    figures = {f"{part}.{key}": found[part][key] for part in keys for key in keys[part]}
    for row in found["breakdown"]["rows"]:
        for key in ("jobs", "delay", "p99", "failed_share"):
            figures[f"{key} of {row['name']}"] = row[key]
    return figures


def check_first_screen(ours, theirs, name):
    own = first_screen_of(ours)
    other = first_screen_of(theirs)
    for key in sorted(own.keys() | other.keys()):
        if (
            key not in own
            or key not in other
            or not math.isclose(own[key], other[key], rel_tol=1e-6)
        ):
            sys.exit(f"for {key}, traceq gives {own.get(key)} and {name} {other.get(key)}")


def compare(title, path, runs, check=check_population):
    print(f"{title}: {path.stat().st_size / 1e6:.0f} MB")
    for name, each in runs.items():
        if name in ("DuckDB", "staircase"):
            check(runs["traceq"], each, name)
        ratio = f"traceq takes {runs['traceq'].seconds / each.seconds:.2f}×" * (name != "traceq")
        took = f"{each.seconds:6.2f} s {each.cpu_seconds:6.2f} s of CPU"
        print(f"  {name:<16}{took} {each.megabytes:6.0f} MB   {ratio}")


def peers():
    for shape in ("numeric", "iso", "starts"):
        path = trace_file(shape, JOBS)
        commands = {"traceq": analyze(path), "DuckDB": python(DUCKDB, path, shape)}
        if shape == "numeric":
            commands["pandas.read_csv"] = python(READ_CSV, path)
        runs = in_turn(commands, rounds=5 if shape == "numeric" else 3)
        if shape == "numeric":
            runs |= in_turn({"staircase": python(STAIRCASE, path)}, rounds=1)
        compare(f"{JOBS:,} jobs, {SHAPES[shape]}", path, runs)


def logs():
    by_route = ("--by", "route")
    cases = [
        ("nginx", "ids", log_file(nginx, LINES), ()),
        ("nginx", "ids", log_file(nginx, LINES), by_route),
        ("nginx", "ids", gzipped(log_file(nginx, LINES)), ()),
        ("nginx", "ids", log_file(nginx, LINES, distinct_paths), ()),
        ("nginx", "names", log_file(nginx, LINES, distinct_names), ()),
        ("caddy", "ids", log_file(caddy, LINES), ()),
        ("caddy", "ids", log_file(caddy, LINES), by_route),
    ]
    for log_format, segments, path, options in cases:
        peer = [sys.executable, FIRST_SCREEN, log_format, segments, path]
        runs = in_turn({"traceq": analyze(path, *options), "DuckDB": peer})
        compare(" ".join([path.name, *options]), path, runs, check_first_screen)
    path = log_file(haproxy, LINES)
    compare(path.name, path, in_turn({"traceq": analyze(path)}, rounds=3))


def spans():
    script("spans.py")


def stages():
    script("stages.py")


def script(name):
    subprocess.run([sys.executable, Path(__file__).with_name(name)], check=True)


def events_file(events):
    """The event log of stages.py, written by a process of its own."""
    code = "import sys, stages; print(stages.events_file(int(sys.argv[1])))"
    done = subprocess.check_output(python(code, str(events)), cwd=Path(__file__).parent, text=True)
    return done.strip()


def growth():
    def table(shape, *options):
        return lambda jobs: analyze(trace_file(shape, jobs), *options)

    cases = {
        **{SHAPES[s]: (JOBS, table(s)) for s in ("numeric", "shuffled", "servers", "backends")},
        SHAPES["groups"]: (JOBS, table("groups", "--by", "customer")),
        **{SHAPES[s]: (JOBS, table(s)) for s in ("outcomes", "outcomes_of_8")},
        "traceq stages": (JOBS // 10, lambda n: [*TRACEQ, "stages", events_file(n), "--json"]),
    }
    print("From a tenth of the rows to all of them, n log n grows about 12×")
    for name, (rows, command) in cases.items():
        small, large = in_turn({n: command(n) for n in (rows // 10, rows)}, rounds=3).values()
        print(
            f"  {name:<38}{rows:>11,}{small.seconds:6.2f} s {large.seconds:6.2f} s "
            f"{large.seconds / small.seconds:5.1f}× {large.megabytes:6.0f} MB"
        )


def startup():
    six_jobs = [*TRACEQ, "analyze", SAMPLES / "six_jobs.csv"]
    commands = {"import pandas": python("import pandas"), "six jobs": six_jobs}
    runs = in_turn(commands | {"--help": [*TRACEQ, "--help"]}, rounds=11)
    print("Start-up")
    for name, each in runs.items():
        ratio = each.seconds / runs["import pandas"].seconds
        print(f"  {name:<16}{each.seconds:6.3f} s {ratio:5.2f}× import pandas")


def report():
    traces = {
        "six jobs": SAMPLES / "six_jobs.csv",
        "HAProxy capture": SAMPLES / "haproxy_one_server.log",
        "a million jobs": trace_file("numeric", 1_000_000),
    }
    print("What --report adds, in plain six-job runs")
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        for name, path in traces.items():
            plain = [*TRACEQ, "analyze", path]
            unit = [*TRACEQ, "analyze", traces["six jobs"]]
            runs = in_turn({"unit": unit, "plain": plain, "page": [*plain, "--report", page]})
            added = runs["page"].seconds - runs["plain"].seconds
            print(
                f"  {name:<16}{added:6.2f} s {added / runs['unit'].seconds:5.1f}× "
                f"{page.stat().st_size / 1e6:6.2f} MB"
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, logs, spans, stages, growth, startup, report)}
    for asked in sys.argv[1:] or parts:
        parts[asked]()
