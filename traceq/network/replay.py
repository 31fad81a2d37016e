"""Replaying every case along its own path, with other arrivals or other numbers of servers."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from heapq import heapify, heappop, heappush

import numpy as np

from traceq.capacity.queue_scenario import chance_margin, mean_range
from traceq.core.arrays import Floats
from traceq.core.trace import NEVER
from traceq.measure.inference.system import Reason
from traceq.network.result import Prediction, ReplayedStage, Stage
from traceq.network.stations import Network

#: A longer trace is replayed only as far as the cases that hold this many visits.
MOST_VISITS = 100_000
#: With nothing changed, a replay must come this near to the measured mean.
_NEAR = 0.1
_ENDS, _ARRIVES = range(2)


@dataclass(frozen=True)
class _Routes:
    """The nodes of `Paths` as lists. A visit arrives `lead` after all that it follows has ended."""

    arrival: Floats
    stage: list[int]
    parent: list[int]
    #: A node's children in the order of their logged ends.
    children: dict[int, list[int]]
    #: The visits that are ready once a child and all before it have ended, or once a node starts.
    following: dict[int, list[int]]
    first: dict[int, list[int]]
    lead: list[float]
    tail: list[float]

    @classmethod
    def of(cls, network: Network, cases: int) -> _Routes:
        visits, paths = network.visits, network.paths
        order = paths.order[visits.case[paths.order] < cases]
        nodes = np.append(len(visits.case) + np.arange(cases), order)
        number = np.full(len(paths.parent) + 1, -1)
        number[nodes] = np.arange(len(nodes))
        codes, lead, tail = visits.stage.codes[order], paths.gap[order], paths.tail[nodes]
        queued = np.array([limit.reason is None for limit in network.limits])[codes]
        if visits.start is None:
            lead = np.where(queued, 0, lead)
        else:
            # One that was never served has nothing to ask of the servers, and keeps its time.
            served = (np.abs(visits.start[order]) < NEVER) & (visits.end[order] < NEVER)
            wait = np.where(served, visits.start[order] - visits.begin[order], 0)
            lead, codes = lead + np.where(queued, 0, wait), np.where(served, codes, -1)
            tail[cases:] -= wait
        parent, after = number[paths.parent[nodes]].tolist(), number[paths.after[order]].tolist()
        children, following, first = (defaultdict[int, list[int]](list) for _ in range(3))
        for node, before in enumerate(after, cases):
            children[parent[node]].append(node)
            (first[parent[node]] if before < 0 else following[before]).append(node)
        arrival = (network.cases.arrival + network.shift)[:cases].astype(float)
        stage, leads = [-1] * cases + codes.tolist(), [0] * cases + lead.tolist()
        arrival -= arrival[0]
        return cls(arrival, stage, parent, children, following, first, leads, tail.tolist())

    def replay(self, load: float, servers: Mapping[int, int]) -> tuple[Floats, Floats]:
        """Each case's delay and each node's wait, first come first served at every limit.

        Rework feeds a stage from its own departures, so the stages cannot be replayed in turn.
        """
        stage, parent, tail, cases = self.stage, self.parent, self.tail, len(self.arrival)
        events = [(time, _ARRIVES, n) for n, time in enumerate((self.arrival / load).tolist())]
        heapify(events)
        free, queues = dict(servers), {code: deque[int]() for code in servers}
        wait, left, done = [0.0] * len(stage), [math.nan] * len(stage), [0] * len(stage)

        def start(node: int, now: float) -> None:
            for child in self.first.get(node, ()):
                heappush(events, (now + self.lead[child], _ARRIVES, child))
            if node not in self.children:
                heappush(events, (now + tail[node], _ENDS, node))

        while events:
            now, what, node = heappop(events)
            code = stage[node]
            if what == _ARRIVES and free.get(code) == 0:
                wait[node] = -now
                queues[code].append(node)
            elif what == _ARRIVES:
                if code in free:
                    free[code] -= 1
                start(node, now)
            else:
                left[node] = now
                if queues.get(code):
                    wait[queues[code][0]] += now
                    start(queues[code].popleft(), now)
                elif code in free:
                    free[code] += 1
                above = parent[node]
                siblings = self.children.get(above, ())
                while done[above] < len(siblings) and left[siblings[done[above]]] <= now:
                    for later in self.following.get(siblings[done[above]], ()):
                        heappush(events, (now + self.lead[later], _ARRIVES, later))
                    done[above] += 1
                    if done[above] == len(siblings):
                        heappush(events, (now + tail[above], _ENDS, above))
        return np.array(left[:cases]) - self.arrival / load, np.array(wait)


def predict(
    network: Network, stages: Mapping[str, Stage], rate: float, load: float, use: Mapping[str, int]
) -> Prediction:
    """What becomes of cases that come at `load` times their `rate`, with `use` for some servers."""
    asked = Prediction("cannot-tell", load, use)
    for name in () if network.visits.kind == "spans" else use:
        if (reason := stages[name].reason) not in (None, Reason.NO_LIMIT_SEEN):
            return replace(asked, reason=reason)
    seen = {name: each.servers for name, each in stages.items() if each.servers}
    if not (servers := {**seen, **use}) or not network.departing.any():
        longest = max(stages.values(), key=lambda each: (bool(each.service), each.share or 0))
        return replace(asked, reason=longest.reason or Reason.NO_LIMIT_SEEN)
    busy = {name: load * stages[name].offered_load / count for name, count in servers.items()}
    most = max(busy, key=busy.__getitem__)
    asked = replace(
        asked,
        bottleneck=most,
        max_throughput=rate * load / busy[most] if busy[most] else None,
        stages={name: ReplayedStage(servers[name], busy[name], None) for name in servers},
    )
    if busy[most] >= 1:
        return replace(asked, verdict="overloaded")
    return _replayed(network, asked, seen, stages[most])


def _replayed(
    network: Network, asked: Prediction, seen: Mapping[str, int], bottleneck: Stage
) -> Prediction:
    cases, per_unit = network.cases, network.cases.clock.per_unit
    totals = np.cumsum(np.bincount(network.visits.case, minlength=len(cases)))
    first = int(network.departing.argmax())
    count = max(int(totals.searchsorted(totals[first] + MOST_VISITS, "right")), first + 1)
    routes, counted = _Routes.of(network, count), network.departing[:count]
    code = {name: number for number, name in enumerate(network.visits.stage.values)}
    servers = {code[name]: each.servers for name, each in asked.stages.items()}
    measured = (cases.departure - cases.arrival)[:count][counted].mean()
    same = routes.replay(1, {code[name]: each for name, each in seen.items()})[0][counted].mean()
    if not abs(same - measured) <= _NEAR * measured:
        return Prediction("cannot-tell", asked.load, asked.use_servers, Reason.REPLAY_DIFFERS)
    scv = (bottleneck.service and bottleneck.service.scv) or 0
    margin = chance_margin(1 + scv, max(bottleneck.visits * count / len(cases), 1))
    delay, wait = routes.replay(asked.load, servers)
    light, heavy = (routes.replay(asked.load * margin**side, servers)[0] for side in (-1, 1))
    if np.isnan(delay + light + heavy)[counted].any():
        # Spans that hold a server while they wait for another of the same stage have locked up.
        return replace(asked, verdict="overloaded")
    off = measured / same if same else 1
    low, high = mean_range(light[counted], delay[counted], heavy[counted], off)
    at, stages = np.array(routes.stage), dict(asked.stages)
    for name, stage in asked.stages.items():
        if len(waits := wait[at == code[name]] / per_unit):
            stages[name] = replace(stage, wait=float(waits.mean()))
    return replace(
        asked,
        verdict="predicted",
        delay=float(delay[counted].mean() / per_unit),
        range=(float(low / per_unit), float(high / per_unit)),
        stages=stages,
        sampled=count if count < len(cases) else None,
    )
