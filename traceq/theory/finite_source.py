"""M/M/c/K/N: N users, each of whom sends one job, waits for it, and thinks before the next.

This is also the machine-repair model. All times are in the unit of the arguments.
"""

import numpy as np

from traceq.theory import finite_room, mmc
from traceq.theory.distributions import Floats
from traceq.theory.levels import mean_queue
from traceq.theory.result import Model
from traceq.theory.working import MOST_TERMS, RATE, Working, total

distributions = finite_room.distributions


def closed_loop(users: int, think: float, service_mean: float, servers: int) -> tuple[float, float]:
    """The throughput and the mean delay of one or more users, whose think time may be 0.

    Exact for exponential service, or one shared server, whatever the think times' distribution.
    """
    if not think:
        return min(users, servers) / service_mean, max(users / servers, 1) * service_mean
    shares = _population(users, service_mean / think, servers, users)
    throughput = float(shares @ np.minimum(np.arange(users + 1), servers)) / service_mean
    return throughput, mean_queue(shares) / throughput


def _population(users: int, load_each: float, servers: int, capacity: int) -> Floats:
    present = np.arange(1, min(capacity, users) + 1)
    return mmc.birth_death((users - present + 1) * load_each / np.minimum(present, servers))


def solve(result: Model) -> Model:
    users, servers = result.sources, result.servers
    assert users and servers
    shares = _population(users, result.system.load, servers, result.capacity or users)
    return finite_room.of_chain(result, shares, "finite-source chain")


def steps(result: Model, work: Working) -> None:
    shares, users, servers = result.distribution, result.sources, result.servers
    assert shares is not None and users and servers
    top = len(shares) - 1
    work.given(result.system, "Arrival rate of one idle user")
    work.state("Users", "N", users)
    work.step("Offered load of one idle user", "a = {λ} × {E[S]}")
    ratios = (f"{users - n} × {{a}} / {min(n + 1, servers)}" for n in range(top))
    work.chain(shares, ratios, min(servers, top))
    if top > MOST_TERMS:
        formula = f"X = λ × Σ (N − n) × πn, n below {top}"
        work.state("Throughput", formula, result.throughput or 0, RATE)
    else:
        idle = total(f"{users - n} × {{π{n}}}" for n in range(top))
        work.step("Throughput", f"X = {{λ}} × ({idle})", RATE)
    work.little("X")
