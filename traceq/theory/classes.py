"""Queues with classes of jobs: each class's means, and the conservation law."""

import math
from dataclasses import replace

from traceq.core.discipline import Discipline
from traceq.theory import means, unlimited
from traceq.theory.result import ClassMeans, Conservation, Model, with_wait
from traceq.theory.working import RATE, TIME, TIME_SQUARED, Working, total

distributions = unlimited.distributions


def solve(result: Model) -> Model:
    result = unlimited.solve(result)
    system, servers, together = result.system, result.servers, result.wait
    classes, shared = system.classes, system.shared
    if servers is not None and system.discipline == Discipline.PRIORITY:
        flows = [(each.arrival_rate, each.service.mean, each.service.scv or 0) for each in classes]
        waits = means.priority_waits(flows, servers)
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
    law = Conservation(weighted, system.utilization * together)
    return with_wait(result, overall, system.arrival_rate, conservation=law)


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
    for k, each in enumerate(system.classes, 1):
        second = f"E[S{k}²] = {{E[S{k}]}}² × (1 + {{V{k}}})"
        work.step(f"Second moment of {each.name}", second, TIME_SQUARED)
    residual = "W0 = (" + total(f"{{λ{k}}} × {{E[S{k}²]}}" for k in ranks) + ") / 2"
    if servers > 1:
        work.step("Offered load", "a = {ρ} × {c}")
        work.erlang_c()
        residual += " × {C} / ({a} × {c})"
    work.step("Mean time until a server is free", residual, TIME)
    for k, each in enumerate(system.classes, 1):
        above, through = ("".join(f" − {{ρ{j}}}" for j in ranks[:n]) for n in (k - 1, k))
        left = f"((1{above}) × (1{through}))" if above else f"(1{through})"
        work.step(f"Mean wait of {each.name} (Cobham)", f"Wq{k} = {{W0}} / {left}", TIME)
        work.step(f"Mean delay of {each.name}", f"W{k} = {{Wq{k}}} + {{E[S{k}]}}", TIME)
    weighted = total(f"{{ρ{k}}} × {{Wq{k}}}" for k in ranks)
    work.step(
        "Conservation law: the waits, weighted by utilization", f"Σ ρk Wqk = {weighted}", TIME
    )
    fcfs = "ρ Wq = {ρ} × {W0} / (1 − {ρ})"
    return work.step("Conservation law: the same without priority", fcfs, TIME)
