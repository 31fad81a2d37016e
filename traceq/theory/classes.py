"""Queues with classes of jobs: each class's means, and the conservation law."""

import math
from dataclasses import replace

from traceq.core.discipline import Discipline
from traceq.theory import means, unlimited
from traceq.theory.priority import priority_waits
from traceq.theory.result import ClassMeans, Conservation, Model, with_wait


def solve(result: Model) -> Model:
    result = unlimited.solve(result)
    system, servers, together = result.system, result.servers, result.wait
    classes, shared = system.classes, system.discipline == Discipline.SHARED
    if servers is not None and system.discipline == Discipline.PRIORITY:
        waits = priority_waits(classes, servers)
        result = replace(result, method="Cobham", exact=servers == 1 or system.service.exponential)
    elif shared and together is not None:
        waits = [together * each.service_mean / system.service.mean for each in classes]
    else:
        waits = [together] * len(classes)
    table = {}
    for each, wait in zip(classes, waits, strict=True):
        share = each.load / (servers or math.inf)
        own = means.unstable(share)
        if wait is not None:
            own = means.from_wait(each.arrival_rate, each.service_mean, share, wait)
        table[each.name] = ClassMeans(**vars(own), arrival_rate=each.arrival_rate)
    result = replace(result, classes=table)
    if together is None or servers is None or shared:
        return result
    weighted = sum(own.utilization * (own.wait or 0.0) for own in table.values())
    overall = sum(own.queue or 0.0 for own in table.values()) / system.arrival_rate
    law = Conservation(weighted, system.utilization * together)
    return with_wait(result, overall, system.arrival_rate, conservation=law)
