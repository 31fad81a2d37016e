"""The systems that may have made a log as well as the likeliest, where its servers are known."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from traceq.core.thresholds import NINE_IN_TEN
from traceq.replay.demand import demand_of
from traceq.replay.system import System
from traceq.replay.workload import NO_STATION, Workload

Item = TypeVar("Item")

# The shares by which the work may be less, and more, however long the trace. They were set on
# benchmarks/capacity.py. Service times drift from one run to the next,
MEASURED_DOUBT = (0.02, 0.02)
# latency too slight to be seen passes for service where that is inferred,
INFERRED_DOUBT = (0.05, 0.02)
# and it may have added a server where the count is not sharp.
BLURRED_DOUBT = (0.12, 0.05)

# Jobs came in a crowd if they found more others than this share of all jobs did.
_CROWDED = 0.75
# It takes so many of them to judge their service, which must differ by so many standard errors.
_FEWEST_CROWDED = 50
_CROWDING_CRITICAL_Z = 2.5


@dataclass(frozen=True)
class Crowding:
    """By what share service is longer for the jobs that found most others in their queue."""

    longer: float = 0.0
    #: The part of that which chance cannot explain.
    surely_longer: float = 0.0


def crowding_in(work: Workload) -> Crowding:
    """No crowding, unless the difference is beyond chance."""
    known = work.counted & (work.stations != NO_STATION) & ~np.isnan(work.service)
    if np.count_nonzero(known) < _FEWEST_CROWDED or not work.service[known].any():
        return Crowding()
    arrival = (work.arrival + work.offsets(work.arrival, np.nan_to_num(work.delay)))[known]
    delay = work.delay[known]
    arrival = arrival + work.stations[known] * 2 * (np.ptp(arrival) + delay.max())
    found = np.sort(arrival).searchsorted(arrival) - np.sort(arrival + delay).searchsorted(arrival)
    service = (work.service[known] / work.service[known].mean()).clip(max=5)
    crowded = found > np.quantile(found, _CROWDED)
    if (jobs := int(crowded.sum())) < _FEWEST_CROWDED:
        return Crowding()
    longer = float(service[crowded].mean() / service.mean() - 1)
    chance = _CROWDING_CRITICAL_Z * float(service.std()) * math.sqrt(1 / jobs - 1 / len(service))
    if abs(longer) <= chance:
        return Crowding()
    return Crowding(longer, longer - math.copysign(chance, longer))


def spanning(ordered: Sequence[Item], count: int = 4) -> list[Item]:
    """A few of many plausible things in order, from one in twenty from each end."""
    outside = len(ordered) // 20
    places = np.linspace(outside, len(ordered) - 1 - outside, count).round().astype(int)
    return [ordered[place] for place in places]


def lighter_and_heavier(
    system: System,
    work: Workload,
    doubt: tuple[float, float] = MEASURED_DOUBT,
    crowding: Crowding = Crowding(),
) -> tuple[System, System]:
    """The system with as much less work, and as much more, as chance and the `doubt` allow."""
    demand = demand_of(system, work)
    visits = max(demand.share * np.count_nonzero(work.own & (work.stations != NO_STATION)), 1)
    # Which backend gets a job is a matter of chance too.
    variability = demand.scv + (demand.share < 1 and work.parent is None)
    chance = NINE_IN_TEN * math.sqrt(variability / visits)
    less, more = (1 + max(chance, share) for share in doubt)
    # At more load the crowds are larger than any in the log.
    light = (1 + min(crowding.longer, 0)) / less
    heavy = (1 + 2 * max(crowding.longer, 0)) * more
    return system.faster(1 / light), system.faster(1 / heavy)
