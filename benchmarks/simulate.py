"""Speed of `simulate` beside Ciw, and of the first-come-first-served kernel beside a plain loop.

Run with `python benchmarks/simulate.py`. Each figure is the median of three runs, taken in turn.
"""

import heapq
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import ciw
import numpy as np

from traceq.theory.kernels import fcfs_starts

JOBS = 1_000_000
CIW_JOBS = 20_000
QUEUES = {"M/M/1": 1, "M/M/8": 8, "M/M/1-LCFS": 1, "M/M/1-PS": 1}


def medians(*tasks):
    seconds = [[] for _ in tasks]
    for _ in range(3):
        for task, taken in zip(tasks, seconds, strict=True):
            began = time.perf_counter()
            task()
            taken.append(time.perf_counter() - began)
    return map(statistics.median, seconds)


def run_traceq(queue, servers, path):
    options = f"--arrival-rate {0.8 * servers} --service-mean 1 --jobs {JOBS}".split()
    command = [sys.executable, "-m", "traceq", "simulate", queue, *options, "-o", path]
    subprocess.run(command, check=True, capture_output=True)


def run_ciw(queue, servers):
    ciw.seed(0)
    shared = queue.endswith("PS")
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(0.8 * servers)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[float("inf") if shared else servers],
        service_disciplines=[ciw.disciplines.LIFO if "LCFS" in queue else ciw.disciplines.FIFO],
    )
    run = ciw.Simulation(network, node_class=ciw.PSNode if shared else ciw.Node)
    run.simulate_until_max_customers(CIW_JOBS)


def plain_loop(arrival, service, servers):
    free, starts = [0] * servers, []
    for came, needs in zip(arrival.tolist(), service.tolist(), strict=True):
        starts.append(free[0] if free[0] > came else came)
        heapq.heapreplace(free, starts[-1] + needs)
    return np.array(starts)


def main():
    print(f"traceq simulate: {JOBS:,} jobs at utilization 0.8, whole process, CSV written")
    with tempfile.TemporaryDirectory() as folder:
        for queue, servers in QUEUES.items():
            ours, theirs = medians(
                partial(run_traceq, queue, servers, Path(folder, "trace.csv")),
                partial(run_ciw, queue, servers),
            )
            ratio = (JOBS / ours) / (CIW_JOBS / theirs)
            print(f"  {queue:<11} {ours:5.2f} s  {ratio:4.0f}× Ciw's jobs a second")
    print(f"fcfs_starts: {JOBS:,} jobs")
    rng = np.random.default_rng(0)
    for servers, load in (1, 0.8), (4, 0.8), (4, 1.2), (32, 0.9), (200, 0.6), (200, 0.95):
        arrival = np.cumsum(rng.exponential(1e6 / servers / load, JOBS)).astype(np.int64)
        work = arrival, rng.exponential(1e6, JOBS).astype(np.int64), servers
        if not np.array_equal(fcfs_starts(*work), plain_loop(*work)):
            sys.exit(f"the starts differ on {servers} servers")
        ours, theirs = medians(partial(fcfs_starts, *work), partial(plain_loop, *work))
        print(
            f"  {servers:>3} servers at {load:<4} {ours:6.3f} s  {theirs / ours:4.1f}× a heap loop"
        )


if __name__ == "__main__":
    main()
