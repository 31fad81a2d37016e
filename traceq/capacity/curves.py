"""A scenario at other loads, and on other numbers of servers."""

from __future__ import annotations

import math

import numpy as np

from traceq.capacity.figures import Point, Target
from traceq.capacity.scenario import Scenario
from traceq.replay.change import Change, can_change

_UTILIZATIONS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0)
# Where staff and giving up follow the load, no utilization marks the end of the curve.
_LOADS = (0.7, 0.85, 1.0, 1.15, 1.3, 1.5)
_POINTS = 10
_USER_POINTS = 14
_MOST_USERS = 20_000


def point_of(scenario: Scenario, target: Target | None, servers: int | None = None) -> Point:
    value = target.goal.value(scenario.replay) if target else None
    return Point(scenario.change.load, servers, scenario.outcome(), scenario.formula(), value)


def against_load(scenario: Scenario, target: Target | None, servers: int | None) -> list[Point]:
    """Rising loads on the scenario's `servers`, up to saturation or the load asked for."""
    system, load = scenario.baseline.system, scenario.change.load
    if system.users:
        logged = system.users.count
        most = max(2 * (scenario.knee(scenario.capacity()) or 0), 1.2 * logged * max(load, 1))
        counts = np.linspace(1, min(most, _MOST_USERS), _USER_POINTS).round()
        loads = [count / logged for count in counts.tolist()]
    elif system.patience or system.has_shifts:
        loads = list(_LOADS)
    else:
        now = scenario.utilization
        loads = [load * each / now for each in _UTILIZATIONS] if now else [0.5, 2.0]
        loads += [target.max_load] if target and target.max_load else []
    scenarios = (scenario.but(load=each) for each in sorted({*loads, 1.0, load}))
    return [point_of(each, target, servers) for each in scenarios if each.headroom >= 1]


def against_servers(scenario: Scenario, target: Target | None, servers: int | None) -> list[Point]:
    """Rising numbers of servers. With shifts, a point's `servers` is its largest staff."""
    system = scenario.baseline.system
    if not can_change(system, Change(servers=1)):
        return []
    if system.has_shifts:
        most = int(np.sum([s.shifts.servers for s in system.stations if s.shifts], axis=0).max())
        step = max(round(system.mean_servers / 12), 1)
        changes = sorted({scenario.change.added, *range(-2 * step, 5 * step, step)})
        return [
            point_of(scenario.but(servers=None, added=added), target, most + added)
            for added in changes
            if most + added > 0
        ]
    fewest = int(scenario.offered) + 1
    # With this many more than the work needs, next to no Poisson arrival waits.
    most = fewest + 2 + round(3 * math.sqrt(scenario.offered))
    marked = {servers or fewest, (target and target.servers_needed) or fewest}
    counts = np.linspace(fewest, max(most, *marked), _POINTS).round().astype(int).tolist()
    return [point_of(scenario.with_servers(n), target, n) for n in sorted({*counts, *marked})]
