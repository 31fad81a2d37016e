"""How often the fit is right: `python benchmarks/calibration.py [--seed N] [PART ...]`.

It prints the rates of docs/methods/fit.md, and exits with 1 if one misses its goal. Traces have
5,000 jobs, one server and exponential service at utilization 0.8 unless a row says otherwise.
"""

import argparse
import sys

import trials

ALARMS, POWER, CAUSE, NAMED, COVERED = 0.06, 0.95, 0.90, 0.95, 0.92


def described(system):
    return ", ".join(f"{name} {value}" for name, value in system.items()) or "M/M/1"


def table(title, columns, trial, seeds, systems):
    """Prints a row of rates for each system, and returns the rows."""
    print(f"\n{title}, {len(seeds)} traces a row\n")
    print(f"| system | {' | '.join(filter(None, columns))} |")
    print("| --- " * (1 + sum(map(bool, columns))) + "|")
    rows = []
    for system in systems:
        rows.append(trials.rates(trial, seeds, **system))
        cells = (f"{rate:.1%}" for name, rate in zip(columns, rows[-1], strict=True) if name)
        print(f"| {described(system)} | {' | '.join(cells)} |", flush=True)
    return rows


def naming(first):
    systems = [
        {"servers": 1, "utilization": 0.5},
        {"servers": 2, "utilization": 0.3},
        {"servers": 4},
        {"servers": 16, "utilization": 0.9},
        {"order": "lcfs"},
        {"order": "random"},
        {"order": "priority"},
        {"order": "shared", "utilization": 0.7},
        {"order": "no-queue", "servers": 10},
    ]
    services = ("exponential", "lognormal", "deterministic")

    def in_turn(seed, **system):
        return trials.naming(seed, service=services[seed % 3], **system)

    def quickly(seed, **system):
        return trials.naming(seed, trials.simulated, **system)

    columns = ("right", "within the range", "assumed")
    rows = table("Naming Ciw's systems", columns, in_turn, range(first, first + 12), systems)
    harder = [
        {"order": "no-queue", "servers": 10},
        {"servers": 8, "utilization": 0.4},
        {"servers": 64, "utilization": 0.95},
        {"servers": 64, "utilization": 0.95, "service": "heavy"},
        {"servers": 64, "utilization": 0.8},
        {"servers": 64, "utilization": 0.85, "service": "gamma"},
        {"servers": 16, "utilization": 0.85, "service": "correlated"},
        {"servers": 4, "order": "lcfs"},
    ]
    table("Naming harder systems", columns, quickly, range(first, first + 50), harder)
    return sum(row[0] for row in rows) / len(rows) >= NAMED


def intervals(first):
    systems = [
        {"scv": 1, "jobs": 20_000},
        {"scv": 1},
        {"scv": 1, "jobs": 400},
        {"scv": 1, "utilization": 0.95},
        {"scv": 1.5, "service": "lognormal"},
        {"scv": 6, "service": "heavy"},
        {"scv": 6, "service": "heavy", "jobs": 20_000},
        {"scv": 0.8, "service": "pareto"},
    ]
    seeds = range(first, first + 600)
    rows = table("Intervals", ("coverage", "mean width"), trials.coverage, seeds, systems)
    return min(row[0] for row in rows) >= COVERED


def small(first):
    systems = [{"jobs": jobs, "utilization": 0.7} for jobs in (40, 100, 199)]
    systems += [{**each, "gaps": "deterministic", "service": "gamma"} for each in systems[:2]]
    columns = ("fits", "does not fit", "unstable")
    rows = table("Small studies", columns, trials.small_study, range(first, first + 200), systems)
    return max(row[1] for row in rows[:3]) <= ALARMS


def ranges(first):
    systems = [{"scv": 1, "jobs": jobs} for jobs in (75, 400, 5000)]
    systems += [{"scv": 1.5, "service": "lognormal"}, {"scv": 6, "service": "heavy"}]
    seeds = range(first, first + 200)
    table("Ranges of whatif", ("coverage", "mean width"), trials.prediction, seeds, systems)
    return True


def trends(first):
    systems = [
        {},
        {"utilization": 0.95},
        {"service": "heavy"},
        {"backlog": 100},
        {"order": "no-queue", "servers": 200},
        {"utilization": 1.05},
        {"utilization": 1.2},
    ]
    seeds = range(first, first + 100)
    table("Trends", ("start-up", "growing backlog"), trials.trend, seeds, systems)
    return True


def alarms(first):
    columns = ("does not fit", None, "not Poisson", "not independent")
    systems = [
        {"service": service, "utilization": utilization}
        for service in ("exponential", "lognormal")
        for utilization in (0.5, 0.8)
    ]
    rows = table("False alarms", columns, trials.verdict, range(first, first + 200), systems)
    others = [
        {"service": "heavy"},
        {"per_unit": 10},
        {"window": (2000, 4000)},
        {"order": "lcfs"},
        {"servers": 8, "service": "lognormal"},
        {"jobs": 50_000},
    ]
    table("False alarms elsewhere", columns, trials.verdict, range(first, first + 50), others)
    return max(row[0] for row in rows) <= ALARMS


def causes(first):
    planted = [
        {"cause": "bursts", "gaps": "bursts"},
        {"cause": "rate_changes", "gaps": "slow swing"},
        {"cause": "rate_changes", "gaps": "fast swing"},
        {"cause": "service_order", "service": "correlated"},
        {"cause": "mechanism", "setup": 0.1},
    ]
    systems = [{**system, "utilization": each} for system in planted for each in (0.5, 0.8)]
    heavy = [
        {"cause": "bursts", "gaps": "bursts", "service": "heavy"},
        {"cause": "rate_changes", "gaps": "slow swing", "service": "heavy", "utilization": 0.5},
    ]
    columns = ("does not fit", "cause named", "not Poisson", "not independent")
    rows = table("Planted causes", columns, trials.verdict, range(first, first + 40), systems)
    table("With heavy tails", columns, trials.verdict, range(first, first + 40), heavy)
    return min(row[0] for row in rows[:6]) >= POWER and min(row[1] for row in rows) >= CAUSE


if __name__ == "__main__":
    every = (naming, intervals, small, ranges, trends, alarms, causes)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--seed", type=int, default=1000, help="the first seed")
    asked = parser.parse_args()
    if unknown := set(asked.parts) - parts.keys():
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    missed = [name for name in asked.parts or parts if not parts[name](asked.seed)]
    sys.exit(f"\nmissed its goal: {', '.join(missed)}" if missed else 0)
