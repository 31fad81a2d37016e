"""What becomes of cases at another load, or with other servers or speeds at some stages."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from traceq.capacity.prediction import agreement_of, range_of
from traceq.capacity.scenario import Scenario
from traceq.core.errors import TraceqError
from traceq.core.thresholds import NOTICEABLE_ABANDONMENT
from traceq.inference.baseline import Baseline
from traceq.inference.plausible import lighter_and_heavier
from traceq.measure.finding import Reason
from traceq.measure.outcomes import gave_up
from traceq.network.result import Prediction, ReplayedStage, Stage
from traceq.network.stations import Network
from traceq.network.workload import workload_of_cases
from traceq.replay.change import Change
from traceq.replay.result import Replay
from traceq.replay.system import System

_EXPLAINED = (None, Reason.NO_LIMIT_SEEN, Reason.STAFF_CHANGES)


def predict(
    network: Network, stages: Mapping[str, Stage], rate: float, asked: Prediction
) -> Prediction:
    """`asked` holds the change, and `rate` is that of the cases over the time that counts."""
    names = network.visits.stage.values
    stations = {name: queue.station for name, queue in zip(names, network.queues, strict=True)}
    for name in () if network.visits.kind == "spans" else asked.use_servers:
        if (reason := stages[name].reason) not in _EXPLAINED:
            return replace(asked, reason=reason)
    if any(stages[name].service is None for name in asked.speed):
        return replace(asked, reason=Reason.NO_SERVICE)
    servers = {name: each.mean_servers for name, each in stations.items() if each.servers}
    servers |= asked.use_servers
    if not (servers or asked.speed) or not network.departing.any():
        longest = max(stages.values(), key=lambda each: (bool(each.service), each.share or 0))
        return replace(asked, reason=longest.reason or Reason.NO_LIMIT_SEEN)
    if not servers and asked.load > min(asked.speed.get(name, 1) for name in names):
        return replace(asked, reason=Reason.NO_LIMIT_SEEN)
    # What a case does after it gives up at a stage is not known, so no replay can follow it.
    if any(gave_up(stages[n].observation.trace).mean() >= NOTICEABLE_ABANDONMENT for n in servers):
        return replace(asked, reason=Reason.PATIENCE_UNKNOWN)
    busy = {
        name: asked.load * stages[name].offered_load / asked.speed.get(name, 1) / count
        for name, count in servers.items()
    }
    found = replace(
        asked,
        stages={
            name: ReplayedStage(asked.use_servers.get(name, stations[name].count), used, None)
            for name, used in busy.items()
        },
    )
    if most := max(busy, key=busy.__getitem__, default=None):
        flow = rate * asked.load / busy[most] if busy[most] else None
        found = replace(found, bottleneck=most, max_throughput=flow)
        if busy[most] >= 1:
            return replace(found, verdict="overloaded")
    replayed = _replayed(network, System(tuple(stations.values())), rate, found)
    return replayed or replace(asked, reason=Reason.REPLAY_DIFFERS)


def _replayed(
    network: Network, system: System, rate: float, asked: Prediction
) -> Prediction | None:
    """None if the replay with nothing changed does not give the log."""
    work, complete = workload_of_cases(network, by_the_clock=system.has_shifts)
    if not work.counted.any():
        return None
    plausible = lighter_and_heavier(system, work)
    unchanged = Scenario(Baseline(system=system, workload=work, rate=rate, plausible=plausible))
    if unchanged.by_the_clock and asked.load > unchanged.most_load:
        raise TraceqError(
            f"--load {asked.load:g} is too far from the log's own days to replay them.",
            f"Keep it within a factor of {unchanged.most_load:g}.",
        )
    if not agreement_of(unchanged).holds:
        return None
    place = {name: number for number, name in enumerate(network.visits.stage.values)}
    change = Change(
        load=asked.load,
        servers_at={place[name]: count for name, count in asked.use_servers.items()},
        speed_at={place[name]: speed for name, speed in asked.speed.items()},
    )
    scenario = replace(unchanged, change=change)
    delay = float(scenario.replay.delay.mean())
    if np.isnan(delay) or np.isnan(ends := range_of(scenario, unchanged).delay).any():
        # Spans that hold a server while they wait for another of the same stage have locked up.
        return replace(asked, verdict="overloaded")
    visits = Replay.joined(scenario.replays)
    stages = dict(asked.stages)
    for name, stage in asked.stages.items():
        if len(waits := visits.wait[visits.station == place[name]]):
            stages[name] = replace(stage, wait=float(waits.mean()))
    sampled = None if complete else len(work.jobs)
    return replace(
        asked, verdict="predicted", delay=delay, range=ends, stages=stages, sampled=sampled
    )
