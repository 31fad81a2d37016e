"""Backends with a queue each, behind a balancer."""

from __future__ import annotations

from dataclasses import dataclass, replace
from heapq import heappop, heappush, heapreplace
from typing import Literal

import numpy as np
from numpy.random import Generator

from traceq.capacity.queue_scenario import QueueScenario
from traceq.capacity.scenario import Capacity, Station
from traceq.core.arrays import Floats, Integers, Mask
from traceq.measure.inference.queues import members_of
from traceq.theory.kernels import fcfs_starts

#: `fixed` is any choice that pays no heed to the queues: at random, by weight or by a hash.
Routing = Literal["in-turn", "fixed", "two-choices", "least-busy"]


@dataclass(frozen=True, eq=False, kw_only=True)
class BackendScenario(QueueScenario):
    """Another number of `servers` means more or fewer backends of about the same size."""

    #: Each backend's servers, and its mean service as a multiple of that of all jobs.
    sizes: tuple[int, ...]
    slowness: Floats
    #: The backend of each job of the workload; −1 for none.
    backend: Integers
    routing: Routing = "fixed"

    @classmethod
    def of(cls, plain: QueueScenario, sizes: tuple[int, ...], codes: Integers) -> BackendScenario:
        """`codes` has the backend of each of the workload's own jobs. The others go in turn."""
        work = plain.work
        backend = np.arange(len(work)) % len(sizes)
        backend[work.own] = codes
        sums, jobs = (np.bincount(backend + 1, w, len(sizes) + 1)[1:] for w in (work.service, None))
        slowness = (sums + work.service.mean()) / (jobs + 1) / work.service.mean()
        found = cls(**vars(plain), sizes=sizes, slowness=slowness, backend=backend)
        return found.with_slowing(backend + 1)._with_routing()

    def _with_routing(self) -> BackendScenario:
        """With the routing that the log shows.

        A balancer that looks at the queues makes choices that suit only the service times it met.
        """
        codes, count = self.backend[self.backend >= 0], len(self.sizes)
        if np.mean(codes[count:] == codes[:-count]) > 0.8 > np.mean(codes[1:] == codes[:-1]):
            return replace(self, routing="in-turn")
        random, every = np.random.default_rng(0), np.ones(len(self.work), bool)
        service = [self._drawn(random, self.work.service, every, every) for _ in range(6)]

        def waits(routing: Routing, draws: int) -> Floats:
            other = replace(self, routing=routing)
            return np.log([other.waits(s).mean() + 1e-12 for s in service[:draws]])

        blind, logged = waits("fixed", 6), np.log(self.waits(self.work.service).mean() + 1e-12)
        if blind.mean() - logged < max(3 * blind.std(ddof=1), 0.15):
            return self
        kinds: list[Routing] = ["least-busy", "two-choices"]
        return replace(self, routing=min(kinds, key=lambda kind: abs(waits(kind, 1)[0] - logged)))

    @property
    def reacts(self) -> bool:
        return self.routing in ("two-choices", "least-busy")

    @property
    def new_sizes(self) -> tuple[int, ...]:
        if self.servers in (None, sum(self.sizes)):
            return self.sizes
        count = max(round(self.servers * len(self.sizes) / sum(self.sizes)), 1)
        return tuple((self.servers + each) // count for each in range(count))

    def _routed(self) -> Integers:
        """The backend of each job, where the balancer pays no heed to the queues."""
        if (sizes := self.new_sizes) == self.sizes:
            return self.backend
        at_random = np.random.default_rng(0).integers(len(sizes), size=len(self.backend))
        in_turn = np.cumsum(self.backend >= 0) % len(sizes)
        return np.where(self.backend < 0, -1, in_turn if self.routing == "in-turn" else at_random)

    @property
    def _new_slowness(self) -> Floats:
        """The slowest backends are the last to go, and added ones are like the usual one."""
        if self.new_sizes == self.sizes:
            return self.slowness
        kept = np.sort(self.slowness)[::-1][: len(self.new_sizes)]
        return np.append(kept, np.full(len(self.new_sizes) - len(kept), np.median(self.slowness)))

    @property
    def _met(self) -> Floats:
        """The slowness that each job met in the log."""
        return np.append(self.slowness, 1)[self.backend]

    def _on_backends(self, service: Floats) -> Floats:
        return service / self._met * np.append(self._new_slowness, 1)[self._routed()]

    def waits(self, service: Floats) -> Floats:
        wait, sizes, routed = np.zeros(len(service)), self.new_sizes, self._routed()
        if self.servers is None or len(sizes) >= len(service):
            return wait
        arrival = self.work.end_to_end(self.work.arrival / self.load, service)
        if self.reacts:
            rows = routed >= 0
            starts = self._balanced(arrival[rows], (service / self._met)[rows])
            wait[rows] = starts - arrival[rows]
            return wait
        service = self._on_backends(service)
        for own, size in zip(members_of(routed, len(sizes)), sizes, strict=True):
            wait[own] = fcfs_starts(arrival[own], service[own], size) - arrival[own]
        return wait

    def _drawn(self, random: Generator, service: Floats, wanted: Mask, pool: Mask) -> Floats:
        met, named = self._met, self.backend >= 0
        return super()._drawn(random, service / met, wanted & named, pool & named) * met

    @property
    def _shares(self) -> tuple[float, float]:
        """The busiest backend's utilization over the mean one, and its share of the jobs."""
        sizes, routed = np.array(self.new_sizes), self._routed()
        if self.reacts or len(sizes) >= len(routed):
            return 1.0, 1.0
        work = np.bincount(routed + 1, self._on_backends(self.work.service), len(sizes) + 1)[1:]
        excess = work / sizes / (self.work.service.sum() / sizes.sum())
        share = float(np.mean(routed == excess.argmax()))
        scv = self.queue.service_scv + (self.routing == "fixed")
        chance = (scv / (share * len(routed))) ** 0.5
        if excess.max() < 1 + 3 * chance:
            return float(work.sum() / self.work.service.sum()), 1.0
        return float(excess.max()), share

    @property
    def utilization(self) -> float | None:
        """That of the busiest backend, where one is busier than the others by more than chance."""
        return None if self.servers is None else self.offered / self.servers * self._shares[0]

    def capacity(self) -> Capacity | None:
        if self.servers is None:
            return None
        excess, share = self._shares
        most = self.servers * self.speed / self.service / excess
        if self.reacts:
            # At the limit all backends are busy, so a slow one gets just what it can serve.
            most *= float(np.sum(self.new_sizes / self._new_slowness)) / self.servers
        light, heavy = self._margins((self.queue.service_scv + (share < 1)) / share)
        return Capacity(most, (most / heavy, most / light))

    def formula(self) -> None:
        """No formula takes in the balancer."""

    def _station(self, service: Floats) -> Station:
        if self.reacts or self.servers is None:
            return super()._station(service)
        service, routed = self._on_backends(service), self._routed().clip(0)
        return Station(self.new_sizes, service, np.zeros(1), routed)

    def _balanced(self, arrival: Floats, needs: Floats) -> Floats:
        """The starts, if each job goes to the backend with the fewest jobs, of all or of two."""
        sizes, slowness, routing = self.new_sizes, self._new_slowness.tolist(), self.routing
        count, starts, ends = len(sizes), [], list[tuple[float, int]]()
        free, present = [[0.0] * size for size in sizes], [0] * count
        first = np.random.default_rng(0).integers(count, size=len(arrival))
        other = (first + np.random.default_rng(1).integers(1, max(count, 2), len(arrival))) % count
        columns = (each.tolist() for each in (arrival, needs, first, other))
        for came, service, one, two in zip(*columns, strict=True):
            while ends and ends[0][0] <= came:
                present[heappop(ends)[1]] -= 1
            if routing == "least-busy":
                fewest = min(present)
                two = present.index(fewest, one if fewest in present[one:] else 0)
            chosen = two if present[two] < present[one] else one
            starts.append(start := max(came, free[chosen][0]))
            heapreplace(free[chosen], end := start + service * slowness[chosen])
            heappush(ends, (end, chosen))
            present[chosen] += 1
        return np.array(starts)
