"""Queues with classes of jobs: each class's means, and the conservation law."""

import math
from dataclasses import replace

from traceq.core.discipline import Discipline
from traceq.theory import means, unlimited
from traceq.theory.queue_spec import QueueSpec
from traceq.theory.result import ClassMeans, Conservation, Model, no_formula, with_wait
from traceq.theory.working import RATE, TIME, TIME_SQUARED, Working, total

distributions = unlimited.distributions


def solve(result: Model) -> Model:
    result = unlimited.solve(result)
    system, servers, together = result.system, result.servers, result.wait
    classes, shared = system.classes, system.shared
    if servers is not None and system.preemptive:
        waits = _preemptive_waits(system, servers)
        result = replace(result, method="preemptive-resume priority", probability_wait=None)
    elif servers is not None and system.discipline == Discipline.PRIORITY:
        waits = means.priority_waits(_flows(system), servers, _residual_vacation(system))
        result = replace(result, method="Cobham", exact=servers == 1 or system.service.exponential)
    elif shared and together is not None:
        waits = [together * each.service.mean / system.service.mean for each in classes]
    else:
        waits = [together] * len(classes)
    table = {}
    for each, wait in zip(classes, waits, strict=True):
        share = each.load / (servers or math.inf)
        own = means.from_wait(each.arrival_rate, each.service.mean, share, wait)
        table[each.name] = ClassMeans(**vars(own), arrival_rate=each.arrival_rate)
    result = replace(result, classes=table)
    if together is None or servers is None or shared:
        return result
    weighted = sum(own.utilization * (own.wait or 0.0) for own in table.values())
    overall = sum(own.queue or 0.0 for own in table.values()) / system.arrival_rate
    law = Conservation(weighted, system.utilization * together) if _conserves(system) else None
    return with_wait(result, overall, system.arrival_rate, conservation=law)


def _flows(system: QueueSpec) -> list[tuple[float, float, float]]:
    return [
        (each.arrival_rate, each.service.mean, each.service.scv or 0) for each in system.classes
    ]


def _residual_vacation(system: QueueSpec) -> float:
    return system.vacation.mean_residual if system.vacation else 0.0


def _preemptive_waits(system: QueueSpec, servers: int) -> list[float | None]:
    if servers == 1:
        return means.preemptive_waits(_flows(system), _residual_vacation(system))
    if not system.service.exponential:
        raise no_formula(
            "preemptive priority on several servers, unless the queue is M/M/c and all classes "
            "have the same mean service time"
        )
    rates = [each.arrival_rate for each in system.classes]
    return means.preemptive_mmc_waits(rates, system.service.mean, servers)


def _conserves(system: QueueSpec) -> bool:
    """Whether the conservation law holds. An interrupted job must need as long as a new one."""
    return not system.preemptive or all(each.service.scv == 1 for each in system.classes)


def steps(result: Model, work: Working) -> None:
    system, servers = result.system, result.servers
    if not servers or system.discipline != Discipline.PRIORITY:
        return unlimited.steps(result, work)
    ranks, shared_by = range(1, len(system.classes) + 1), " / {c}" * (servers > 1)
    if servers > 1:
        work.state("Servers", "c", servers)
    for k, each in enumerate(system.classes, 1):
        work.state(f"Arrival rate of {each.name}", f"λ{k}", each.arrival_rate, RATE)
        work.state(f"Mean service time of {each.name}", f"E[S{k}]", each.service.mean, TIME)
        work.state(f"SCV (variance ÷ mean²) of {each.name}", f"V{k}", each.service.scv or 0)
    for k, name in enumerate(result.classes or (), 1):
        work.step(f"Utilization of {name}", f"ρ{k} = {{λ{k}}} × {{E[S{k}]}}{shared_by}")
    work.step("Utilization", "ρ = " + total(f"{{ρ{k}}}" for k in ranks))
    if not result.stable:
        return None
    if system.preemptive and servers > 1:
        return _preemptive_mmc_steps(system, servers, work)
    for k, each in enumerate(system.classes, 1):
        second = f"E[S{k}²] = {{E[S{k}]}}² × (1 + {{V{k}}})"
        work.step(f"Second moment of {each.name}", second, TIME_SQUARED)
    if system.vacation:
        work.residual_vacation(system.vacation)
    if system.preemptive:
        _preemptive_steps(system, work)
    else:
        _cobham_steps(system, servers, work)
    if result.conservation is None:
        return None
    weighted = total(f"{{ρ{k}}} × {{Wq{k}}}" for k in ranks)
    work.step(
        "Conservation law: the waits, weighted by utilization", f"Σ ρk Wqk = {weighted}", TIME
    )
    residual = f"R{len(ranks)}" if system.preemptive else "W0"
    fcfs = f"ρ Wq = {{ρ}} × {{{residual}}} / (1 − {{ρ}})"
    return work.step("Conservation law: the same without priority", fcfs, TIME)


def _residual_work(system: QueueSpec, classes: int) -> str:
    """The mean time left of a vacation, or of a job of the highest `classes`, at any instant."""
    jobs = total(f"{{λ{k}}} × {{E[S{k}²]}}" for k in range(1, classes + 1))
    return f"({jobs}) / 2" + (" + (1 − {ρ}) × {Rv}" if system.vacation else "")


def _spare(classes: int) -> str:
    """The share of the time that the highest `classes` leave to the others."""
    return "(1" + "".join(f" − {{ρ{k}}}" for k in range(1, classes + 1)) + ")"


def _divisor(rank: int) -> str:
    return _spare(1) if rank == 1 else f"({_spare(rank - 1)} × {_spare(rank)})"


def _cobham_steps(system: QueueSpec, servers: int, work: Working) -> None:
    residual = "W0 = " + _residual_work(system, len(system.classes))
    if servers > 1:
        work.step("Offered load", "a = {ρ} × {c}")
        work.erlang_c()
        residual += " × {C} / ({a} × {c})"
    work.step("Mean time until a server is free", residual, TIME)
    for k, each in enumerate(system.classes, 1):
        work.step(f"Mean wait of {each.name} (Cobham)", f"Wq{k} = {{W0}} / {_divisor(k)}", TIME)
        work.step(f"Mean delay of {each.name}", f"W{k} = {{Wq{k}}} + {{E[S{k}]}}", TIME)


def _preemptive_steps(system: QueueSpec, work: Working) -> None:
    for k, each in enumerate(system.classes, 1):
        name = f"Mean residual work that {each.name} cannot interrupt"
        work.step(name, f"R{k} = {_residual_work(system, k)}", TIME)
        served = f"{{E[S{k}]}}" + (f" / {_spare(k - 1)}" if k > 1 else "")
        delay = f"W{k} = {{R{k}}} / {_divisor(k)} + {served}"
        work.step(f"Mean delay of {each.name} (preemptive-resume)", delay, TIME)
        wait = f"Wq{k} = {{W{k}}} − {{E[S{k}]}}"
        work.step(f"Mean wait of {each.name}, with its interruptions", wait, TIME)


def _preemptive_mmc_steps(system: QueueSpec, servers: int, work: Working) -> None:
    """The highest k classes form an M/M/c queue, and class k has what it adds to that queue."""
    load = 0.0
    for k, each in enumerate(system.classes, 1):
        load += each.load
        shares = total(f"{{ρ{j}}}" for j in range(1, k + 1))
        work.step(f"Offered load down to {each.name}", f"a{k} = {{c}} × ({shares})")
        waits = means.erlang_c(load, servers)
        work.state("Chance of waiting in M/M/c at that load (Erlang C)", f"C{k}", waits)
        queue = f"Q{k} = {{C{k}}} × {{a{k}}} / ({{c}} − {{a{k}}})"
        work.step(f"Mean number waiting, down to {each.name}", queue)
        own = f"({{Q{k}}} − {{Q{k - 1}}})" if k > 1 else "{Q1}"
        work.step(f"Mean wait of {each.name} (Little's law)", f"Wq{k} = {own} / {{λ{k}}}", TIME)
        work.step(f"Mean delay of {each.name}", f"W{k} = {{Wq{k}}} + {{E[S{k}]}}", TIME)
