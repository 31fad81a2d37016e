"""Trials on systems whose truth is known, for calibration.py and for the tests of the fit.

Service has mean 1. Every trace is a function of its seed.
"""

import math

import ciw
import numpy as np
import pandas as pd

from traceq import analyze, whatif
from traceq.core.clock import Clock
from traceq.core.trace import Trace
from traceq.inference.infer import observe
from traceq.measure.summary import mean_interval
from traceq.measure.warnings import trends
from traceq.theory.kernels import fcfs_starts, random_starts, ranked_starts, shared_departures

_PER_UNIT = 10**6


def lognormal(scv):
    variance = math.log1p(scv)
    return lambda random, jobs: random.lognormal(-variance / 2, math.sqrt(variance), jobs)


def two_phases(scv):
    """Hyperexponential with balanced means."""
    rare = (1 - math.sqrt((scv - 1) / (scv + 1))) / 2

    def draw(random, jobs):
        means = np.where(random.random(jobs) < rare, 0.5 / rare, 0.5 / (1 - rare))
        return random.exponential(means)

    return draw


def correlated(random, jobs):
    """Lognormal with SCV 1, whose logarithm has a correlation of 0.8 from job to job."""
    noise = np.convolve(random.normal(size=jobs + 49), 0.6 * 0.8 ** np.arange(50), "valid")
    return np.exp(math.sqrt(math.log(2)) * noise - math.log(2) / 2)


def swinging(cycles):
    """Gaps of a Poisson stream whose rate swings ±45%, so many times in the trace."""

    def draw(random, jobs):
        run = jobs / cycles
        time = np.linspace(0, 2 * jobs, 200 * cycles)
        expected = time + 0.45 * run / (2 * np.pi) * (1 - np.cos(2 * np.pi * time / run))
        return np.diff(np.interp(np.cumsum(random.exponential(1, jobs)), expected, time), prepend=0)

    return draw


#: Times with mean 1, as service or as gaps between arrivals.
TIMES = {
    "exponential": lambda random, jobs: random.exponential(1, jobs),
    "deterministic": lambda random, jobs: np.ones(jobs),
    "uniform": lambda random, jobs: random.uniform(0.5, 1.5, jobs),
    "gamma": lambda random, jobs: random.gamma(3, 1 / 3, jobs),
    "lognormal": lognormal(1.5),
    "heavy": lognormal(6),
    "pareto": lambda random, jobs: 0.6 * (1 + random.pareto(2.5, jobs)),
    "correlated": correlated,
    "bursts": two_phases(4),
    "slow swing": swinging(2),
    "fast swing": swinging(20),
}


def simulated(
    seed,
    utilization=0.8,
    service="exponential",
    gaps="exponential",
    servers=1,
    order="fcfs",
    jobs=5000,
    setup=0.0,
):
    """A table of arrival, start, departure and class. With no queue, `servers` scales the load.

    `setup` is time that a server loses before each job, and that the log shows as waiting.
    """
    random = np.random.default_rng(seed)
    arrival = np.cumsum(TIMES[gaps](random, jobs)) / (utilization * servers)
    needs, kind = TIMES[service](random, jobs), random.integers(0, 2, jobs)
    ranks = {"lcfs": -np.arange(jobs), "priority": kind, "shortest-first": needs}
    if order == "shared":
        return pd.DataFrame({"arrival": arrival, "departure": shared_departures(arrival, needs)})
    if order == "no-queue":
        start = arrival
    elif order == "fcfs":
        start = fcfs_starts(arrival, needs + setup, servers) + setup
    elif order == "random":
        start = random_starts(arrival, needs, servers, seed + 1)
    else:
        start = ranked_starts(arrival, needs, ranks[order], servers)[0]
    columns = {"arrival": arrival, "start": start, "departure": start + needs, "kind": kind}
    return pd.DataFrame(columns)


def trace_of(table, starts=True, per_unit=_PER_UNIT):
    """The table as a Trace, with its times rounded down to 1 ÷ `per_unit`."""
    names = ["arrival", "departure", *(["start"] if starts and "start" in table else [])]
    ticks = [np.floor(table[name].to_numpy() * per_unit).astype(np.int64) for name in names]
    return Trace(*ticks, clock=Clock(per_unit=per_unit)).ordered()


_CIW_SERVICE = {
    "exponential": ciw.dists.Exponential(1),
    "deterministic": ciw.dists.Deterministic(1),
    "lognormal": ciw.dists.Lognormal(-math.log(2.5) / 2, math.sqrt(math.log(2.5))),
}
_CIW_ORDER = {"lcfs": ciw.disciplines.LIFO, "random": ciw.disciplines.SIRO}


def from_ciw(seed, utilization=0.8, service="exponential", servers=1, order="fcfs", jobs=5000):
    """Arrivals and departures of the first jobs to leave a system that Ciw simulates."""
    classes = {"urgent": 0, "routine": 1} if order == "priority" else {"all": 0}
    rate = utilization * servers / len(classes)
    network = ciw.create_network(
        arrival_distributions={name: [ciw.dists.Exponential(rate)] for name in classes},
        service_distributions={name: [_CIW_SERVICE[service]] for name in classes},
        number_of_servers=[math.inf if order in ("shared", "no-queue") else servers],
        service_disciplines=[_CIW_ORDER.get(order, ciw.disciplines.FIFO)],
        priority_classes=classes,
    )
    ciw.seed(seed)
    run = ciw.Simulation(network, node_class=ciw.PSNode if order == "shared" else ciw.Node)
    run.simulate_until_max_customers(jobs)
    rows = [(job.arrival_date, job.exit_date) for job in run.get_all_records()]
    return pd.DataFrame(rows, columns=["arrival", "departure"])


def naming(seed, source=from_ciw, **system):
    """Whether the system is named right, is right within its range, and is marked as assumed."""
    found = observe(trace_of(source(seed, **system), starts=False)).system
    order = system.get("order", "fcfs")
    discipline = order if order in ("fcfs", "shared", "no-queue") else "non-preemptive"
    servers = None if order == "no-queue" else system.get("servers", 1)
    right = (found.discipline, found.servers) == (discipline, servers)
    fewest, most = found.servers_range or (0, 0)
    return right, right or fewest <= (servers or -1) <= most, found.assumed


def coverage(seed, scv, utilization=0.8, **system):
    """Whether the interval holds M/G/1's mean delay, and its width as a share of that."""
    truth = 1 + utilization / (1 - utilization) * (1 + scv) / 2
    table = simulated(seed, utilization, **system)
    low, high = mean_interval((table["departure"] - table["arrival"]).to_numpy())
    return low <= truth <= high, (high - low) / truth


def verdict(seed, cause=None, window=None, per_unit=_PER_UNIT, **system):
    """Whether the model is rejected, `cause` is the largest part, and each assumption fails."""
    result = analyze(trace_of(simulated(seed, **system), per_unit=per_unit), window)
    fit, checks = result.fit, result.assumptions
    named = fit.gap is not None and fit.gap.largest == cause
    return fit.verdict != "fits", named, not checks.arrivals.poisson, not checks.service.independent


def small_study(seed, **system):
    """Whether the verdict is fits, does-not-fit and unstable."""
    found = analyze(trace_of(simulated(seed, **system))).fit.verdict
    return found == "fits", found == "does-not-fit", found == "unstable"


def prediction(seed, scv, load=1.4, **system):
    """Whether whatif's range, from utilization 0.5, holds M/G/1's mean delay; and its width."""
    utilization = 0.5 * load
    truth = 1 + utilization / (1 - utilization) * (1 + scv) / 2
    found = whatif(trace_of(simulated(seed, 0.5, **system)), load=load).range
    low, high = found.delay if found else (math.inf, math.inf)
    return low <= truth <= high, (high - low) / truth if found else 0


def trend(seed, backlog=0, **system):
    """Whether a start-up and a growing backlog are reported. `backlog` jobs are there at first."""
    table = simulated(seed, **system)
    if backlog:
        needs = (table["departure"] - table["start"]).to_numpy()
        table["arrival"] = (table["arrival"] - table["arrival"][backlog]).clip(0)
        table["start"] = fcfs_starts(table["arrival"].to_numpy(), needs)
        table["departure"] = table["start"] + needs
    codes = [warning.code for warning in trends(observe(trace_of(table)).runs, len(table))]
    return "start-up" in codes, "growing-backlog" in codes


def rates(trial, seeds, **system):
    """The mean of each of a trial's answers."""
    return np.mean([trial(seed, **system) for seed in seeds], axis=0).tolist()
