"""`--cluster local` beside the in-memory run: `python benchmarks/cluster.py [JOBS] [SHAPE]`.

The shape is one of traces.py, or `nginx` for a server log. Memory is the peak of the resident sizes
of all the run's processes, added up ten times a second.
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil
from logs import log_file, nginx
from processes import TRACEQ
from traces import SHAPES, trace_file

#: The parts of the result that are compared, where the run in memory has them.
COMPARED = ("arrivals", "population", "delay", "wait", "failures", "breakdown", "outcomes")
QUANTILES = ("p50", "p90", "p95", "p99")


def watched(command):
    """The JSON that a command prints, its seconds, and the peak gigabytes of its processes."""
    with tempfile.TemporaryFile() as output:
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(list(map(str, command)), stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.1)
        seconds = time.perf_counter() - began
        output.seek(0)
        return None if process.returncode else json.load(output), seconds, peak / 1e9


def leaves(value, path):
    """Each number or text in a part of the result, by its path."""
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(each, f"{path}.{key}")
    elif value is not None and ".mean_ci." not in path:
        yield path, value


def quantile_error(ours, theirs):
    """The largest relative error of a quantile. Any other difference ends the run."""
    errors = [0.0]
    for part in COMPARED:
        own = dict(leaves(ours[part], part))
        for name, value in leaves(theirs[part], part):
            found = own.get(name)
            if found == value:
                continue
            if found and value and name.endswith(QUANTILES):
                errors.append(abs(found / value - 1))
            elif not (isinstance(found, float) and math.isclose(found, value, rel_tol=1e-9)):
                sys.exit(f"{name} is {found}, and in memory {value}")
    return max(errors)


def main(jobs=30_000_000, shape="numeric"):
    path = log_file(nginx, int(jobs)) if shape == "nginx" else trace_file(shape, int(jobs))
    command = [*TRACEQ, "analyze", path, "--json", *["--by", "customer"] * (shape == "groups")]
    print(f"{int(jobs):,} jobs, {path.stat().st_size / 1e9:.1f} GB: {SHAPES.get(shape, shape)}")
    ours, seconds, gigabytes = watched([*command, "--cluster", "local"])
    if ours is None:
        sys.exit("the run on the cluster failed")
    print(f"  on the cluster {seconds:6.1f} s {gigabytes:5.2f} GB")
    theirs, alone, gigabytes = watched(command)
    if theirs is None:
        sys.exit("the run in memory failed, so there is nothing to compare with")
    print(f"  in memory      {alone:6.1f} s {gigabytes:5.2f} GB")
    error = quantile_error(ours, theirs)
    print(f"  the cluster takes {seconds / alone:.1f}×; its quantiles are within {error:.2%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
