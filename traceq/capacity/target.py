"""What it takes to meet a target: the fewest servers, and the highest load."""

from __future__ import annotations

import math
from bisect import bisect_left

from traceq.capacity.figures import Target
from traceq.capacity.goal import Goal
from traceq.capacity.scenario import MOST_CHANGE, Scenario
from traceq.replay.change import Change, can_change


def target_of(scenario: Scenario, goal: Goal) -> Target:
    value = goal.value(scenario.replay)
    floor = goal.value(scenario.but(unlimited=True).replay)
    met, reachable = goal.allows(value), goal.allows(floor)
    return Target(
        statistic=goal.statistic,
        limit=goal.limit,
        value=value,
        met=met,
        service_alone=floor,
        reachable=reachable,
        servers_needed=_fewest_servers(scenario, goal) if reachable else None,
        max_load=_highest_load(scenario, goal, met) if reachable else None,
        goal=goal,
    )


def _meets(scenario: Scenario, goal: Goal) -> bool:
    """No target counts as met at a load for which the log cannot tell."""
    return scenario.headroom >= 1 and goal.allows(goal.value(scenario.replay))


def _fewest_servers(scenario: Scenario, goal: Goal) -> int | None:
    """None where jobs slow each other down so much that no number is enough, or none is known."""

    def enough(servers: int) -> bool:
        return _meets(scenario.with_servers(servers), goal)

    plenty = 2 * len(scenario.replay)
    system = scenario.baseline.system
    if system.stations[0].slowing and not (
        can_change(system, Change(servers=1)) and enough(plenty)
    ):
        return None
    # Replays in overload are slow, so the search begins where the servers can keep up.
    low = high = min(int(scenario.offered) + 1, plenty)
    step = 1
    if enough(high):
        while (low := max(high - step, 0)) and enough(low):
            high = low
            step *= 2
    else:
        while (high := low + step) < plenty and not enough(high):
            low = high
            step *= 2
    return bisect_left(range(high), True, lo=low + 1, key=enough)


def _highest_load(scenario: Scenario, goal: Goal, met: bool) -> float | None:
    if scenario.utilization is None:
        return None
    users = scenario.baseline.system.users

    def rounded(load: float) -> float:
        """To whole users, or else to four digits."""
        return max(round(load * users.count), 1) / users.count if users else float(f"{load:.3e}")

    near = scenario.change.load
    factor = 1.25
    while True:
        far = near * factor if met else near / factor
        far = min(max(far, 1 / MOST_CHANGE), scenario.most_load)
        if far == near:
            return None
        if _meets(scenario.but(load=far), goal) != met:
            break
        near = far
        factor *= factor
    # The answer is itself a load that was seen to meet the target.
    low, high = sorted(map(rounded, (near, far)) if users else (near, far))
    while low < (middle := rounded(math.sqrt(low * high))) < high:
        low, high = (middle, high) if _meets(scenario.but(load=middle), goal) else (low, middle)
    return low
