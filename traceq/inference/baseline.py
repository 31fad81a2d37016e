"""The inferred system and the log's workload, ready to be changed and replayed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from traceq.core.arrays import Floats, Mask
from traceq.core.discipline import Discipline
from traceq.core.labels import places_among
from traceq.core.thresholds import FEWEST_TO_INFER
from traceq.core.trace import Trace
from traceq.inference import plausible, rules
from traceq.inference.job_times import ObservedTimes
from traceq.inference.plausible import Crowding
from traceq.inference.pool import count_is_sharp
from traceq.inference.result import Inference
from traceq.inference.slowing_fit import as_work
from traceq.inference.staff import quarters_of, staff_of
from traceq.inference.workload import offered_load, service_sample, workload_of
from traceq.measure.incidents import Incident
from traceq.measure.loop import Step
from traceq.measure.observation import Observation
from traceq.measure.sampling import spread
from traceq.replay.demand import demand_of
from traceq.replay.run import needs_events, replay
from traceq.replay.slowing import Slowing
from traceq.replay.system import Station, System, Users
from traceq.replay.workload import NO_STATION, Workload

# The most jobs that a workload holds: for the array kernel, for the other kernels, and where it is
# replayed many times or by the event loop. A longer trace is sampled in so many stretches.
MOST_IN_ORDER = 1_000_000
MOST_OTHERWISE = 150_000
MOST_BRIEFLY = 30_000
_PIECES = 10
# The order of service is judged on so many jobs.
_MOST_ORDERED = 10_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Baseline:
    """The system at the recorded load and servers. Times are in the trace's unit."""

    system: System
    workload: Workload
    #: The log's arrival rate over the time that counts.
    rate: float
    #: If the log was overloaded: the rate while jobs came, without the time in which they drained.
    overload_rate: float | None = None
    #: The workload as the log has it, if jobs slow each other down. `workload` then holds what each
    #: would take alone.
    as_logged: Workload | None = None
    #: Other systems that may have made the log.
    plausible: tuple[System, ...]
    #: How many jobs the workload has, if they are only some of the log's; and then the log's mean
    #: service over theirs.
    sampled: int | None = None
    service_ratio: float = 1.0
    crowding: Crowding = field(default_factory=Crowding)
    #: What a closed loop measured at each number of users. The workload is of the last.
    steps: tuple[Step, ...] = ()
    #: Where a curve has not flattened: the multiple of the load up to which it predicts.
    holds_up_to: float | None = None
    _works: dict[Slowing, Workload] = field(default_factory=dict, init=False)

    def workload_in(self, system: System) -> Workload:
        """What the jobs asked of one of the plausible systems."""
        curve = system.stations[0].slowing
        if curve == self.system.stations[0].slowing:
            return self.workload
        logged = self.as_logged or self.workload
        if curve and curve not in self._works:
            self._works[curve] = as_work(logged, curve)
        return self._works[curve] if curve else logged


class Baselines:
    """The one system of an inference, under several parts of the log's workload."""

    def __init__(
        self,
        inference: Inference,
        by_the_clock: bool = False,
        chosen: Callable[[Trace], Mask] | None = None,
    ) -> None:
        """With `by_the_clock`, even servers that never change get a schedule.

        `chosen` picks the jobs that a change may be confined to.
        """
        self._chosen = chosen
        self.inference = inference
        self.by_the_clock = by_the_clock or inference.keeps_to_the_clock
        self._jobs = inference.time.split_whole(inference.observation)
        self._incidents = inference.incidents or ()

    @property
    def stalls(self) -> list[Incident]:
        """The incidents that `whole` leaves out. No change of load or servers bears on a stall."""
        return [each for each in self._incidents if each.cause == "stall"]

    @cached_property
    def usual(self) -> Baseline | None:
        """A brief sample outside the incidents in which service was not as usual."""
        return self._baseline(self._usual_jobs, MOST_BRIEFLY)

    @cached_property
    def whole(self) -> Baseline | None:
        """The whole log, with its rushes and slow spells. None if no job can be replayed."""
        found = self._baseline(self._outside(self.stalls), self._most_jobs)
        return found and self._with_slow_spells(found)

    @cached_property
    def outside_incidents(self) -> Baseline | None:
        """None unless the whole holds some incident."""
        if len(self._incidents) == len(self.stalls):
            return None
        return self._baseline(self._outside(self._incidents), self._most_jobs)

    @cached_property
    def earlier_steps(self) -> Baseline | None:
        """In a stepped test: the last step's users with the jobs of the steps before it."""
        loop = self.inference.loop
        if loop is None or len(loop.steps) < 2 or self.inference.pool:
            return None
        spans = [span for step in loop.steps[:-1] for span in step.spans]
        return self._baseline(self._jobs.during(spans), MOST_BRIEFLY)

    def every_job(self) -> Baseline | None:
        return self._baseline(self._jobs, len(self._jobs.trace))

    def _outside(self, incidents: Sequence[Incident]) -> Observation:
        jobs, loop = self._jobs, self.inference.loop
        jobs = jobs.during(loop.steps[-1].spans) if loop else jobs
        return jobs.outside([each.span for each in incidents])

    @cached_property
    def _usual_jobs(self) -> Observation:
        """Known servers work as usual in a surge. A pool was fitted without surges too."""
        pool = self.inference.pool
        return self._outside([i for i in self._incidents if pool or i.cause != "more-arrivals"])

    @property
    def _most_jobs(self) -> int:
        if self.usual is None or self.inference.pool or self.inference.slowing:
            return MOST_BRIEFLY
        system = self.usual.system
        if needs_events(system, self.usual.workload):
            return MOST_BRIEFLY
        plain = all(s.order == Discipline.FCFS and not s.shifts for s in system.stations)
        return MOST_IN_ORDER if plain and not system.patience else MOST_OTHERWISE

    def _baseline(self, jobs: Observation, most: int) -> Baseline | None:
        if (system := self._system) is None or (work := self._workload(jobs, most)) is None:
            return None
        logged = work
        work = self._asked_of(system, work)
        if system.stations[0].order == Discipline.NON_PREEMPTIVE:
            work = replace(work, rank=rules.logged_order(work))
        finding = self.inference.observation.system
        curve = finding.slowing if finding else None
        sampled = work.counts.sum() < jobs.arrivals
        found = Baseline(
            system=system,
            workload=work,
            as_logged=logged if system.stations[0].slowing else None,
            holds_up_to=curve.holds_up_to if curve else None,
            rate=self._rate,
            plausible=self._plausible,
            sampled=int(work.counted.sum()) if sampled else None,
            service_ratio=_service_ratio(jobs, logged) if sampled else 1.0,
            crowding=self._crowding,
            steps=self.inference.loop.steps if self.inference.loop else (),
        )
        return self._while_arriving(found)

    # The workload

    def _workload(self, jobs: Observation, most: int) -> Workload | None:
        """With the times that jobs took at their own backends."""
        inference = self.inference
        if not jobs.arrivals:
            return None
        work = workload_of(
            jobs,
            spread(jobs.arriving, most, _PIECES),
            station=inference.backends.places if inference.backends else None,
            rank=self._rank if self._class_waits else None,
            chosen=self._chosen,
            impatient=inference.impatient,
            wall=inference.time.wall if self.by_the_clock else None,
        )
        if inference.backends and inference.queues[0].station.servers:
            work = _without_strays(work, len(inference.backends.names))
        if inference.time.hours and inference.queues[0].station.servers:
            # Jobs may come before the doors open, and nothing starts before the first one did.
            starts = np.where(work.own, work.arrival + work.wait, 0)
            starts = np.nan_to_num(np.where(work.abandoned, np.nan, starts), nan=np.inf)
            openings = np.minimum.reduceat(starts, work.firsts)
            work = replace(work, openings=np.where(np.isfinite(openings), openings, 0))
        return work if work.counted.any() else None

    @staticmethod
    def _asked_of(system: System, work: Workload) -> Workload:
        """The workload with each job's service as it would be alone, at a usual backend."""
        if curve := system.stations[0].slowing:
            return as_work(work, curve)
        if len(system.stations) == 1:
            return work
        speeds = np.array([*(station.speed for station in system.stations), 1])
        return replace(work, service=work.service * speeds[work.stations])

    @cached_property
    def _class_waits(self) -> dict[str, float]:
        """The mean wait of each class, if jobs are served out of order. The least goes first."""
        jobs, finding = self._usual_jobs, self.inference.observation.system
        in_order = finding is None or finding.discipline != Discipline.NON_PREEMPTIVE
        if in_order or not jobs.arrivals or (labels := jobs.trace.labels_of("class")) is None:
            return {}

        def codes(trace: Trace) -> Floats:
            own = trace.labels(trace.reading.columns["class"])
            return places_among(labels.values, own, 0).astype(np.float64)

        work = workload_of(jobs, spread(jobs.arriving, MOST_BRIEFLY, _PIECES), rank=codes)
        assert work.rank is not None
        classes = work.rank[work.counted].astype(np.intp)
        counts = np.bincount(classes, minlength=len(labels.values))
        waits = np.bincount(classes, work.wait[work.counted], len(counts)) / np.maximum(counts, 1)
        return dict(zip(labels.values, waits.tolist(), strict=True))

    def _rank(self, trace: Trace) -> Floats:
        labels = trace.labels(trace.reading.columns["class"])
        return np.array([self._class_waits[name] for name in labels.values])[labels.codes]

    @cached_property
    def _rate(self) -> float:
        inference = self.inference
        if inference.loop:
            return inference.loop.steps[-1].throughput
        return inference.time.split(inference.observation).arrivals / inference.time.duration

    def _while_arriving(self, found: Baseline) -> Baseline:
        """The window includes the draining of a backlog, which hides an overload."""
        system, jobs = found.system, self._jobs
        if system.users or system.patience or self.by_the_clock or jobs.arrivals < FEWEST_TO_INFER:
            return found
        demand = demand_of(system, found.workload).per_server * found.service_ratio
        offered = offered_load(jobs, demand, 1)
        return replace(found, overload_rate=offered / demand) if 1 <= offered < np.inf else found

    def _with_slow_spells(self, found: Baseline) -> Baseline:
        """A pool's service times are drawn, so each slow spell is given the factor that it took."""
        spells = [each for each in self._incidents if each.cause not in ("stall", "more-arrivals")]
        if not (self.inference.pool and spells):
            return found
        jobs = self._outside(self.stalls)
        stretches = spread(jobs.arriving, self._most_jobs, _PIECES)
        runs = [(jobs.runs[run], rows) for run, rows in stretches]
        label = np.concatenate([np.full(rows.stop - rows.start, run.label) for run, rows in runs])
        tick = np.concatenate([run.trace.arrival[rows] for run, rows in runs])
        work = found.workload
        slowdown = np.ones(len(work))
        for name, span in (each.span for each in spells):
            rows = np.flatnonzero((label == name) & (tick >= span.start) & (tick <= span.end))
            if work.counted[rows].any():
                slowdown[rows] = _slowdown(found.system, work.take(rows))
        return replace(found, workload=replace(work, slowdown=slowdown))

    # The system

    @cached_property
    def _sample(self) -> Workload | None:
        """The jobs on which the system's rules and its doubt are judged."""
        return self._workload(self._usual_jobs, MOST_BRIEFLY) or self._workload(
            self._jobs, MOST_BRIEFLY
        )

    @cached_property
    def _system(self) -> System | None:
        inference = self.inference
        if (sample := self._sample) is None:
            return None
        if inference.pool:
            return self._around(inference.pool.system(inference.pool.fit.likeliest))
        system = System(self._stations(sample))
        if curve := inference.slowing:
            system = rules.with_stations(system, slowing=curve.fit.likeliest, speed=1.0)
        sample = self._asked_of(system, sample)
        if (times := ObservedTimes.of(sample)) is None:
            return None
        system = self._with_order(self._around(replace(system, times=times)))
        finding = inference.observation.system
        plain = not (self.by_the_clock or inference.slowing)
        if finding and finding.source == "measured" and finding.servers and plain:
            ranked = system.stations[0].order == Discipline.NON_PREEMPTIVE
            ranks = rules.logged_order(sample) if ranked else sample.rank
            system = rules.with_hand_overs(system, replace(sample, rank=ranks))
        if inference.backends:
            system = replace(system, routing=rules.nearest_routing(system, sample))
        return system

    def _around(self, system: System) -> System:
        """Some stations with the log's users and their patience."""
        loop, outcomes = self.inference.loop, self.inference.outcomes
        patience = outcomes.patience if outcomes and self.inference.impatient else None
        users = None
        if loop:
            paced = loop.cycles is not None
            users = Users(loop.users, loop.thinks if loop.cycles is None else loop.cycles, paced)
        return replace(system, users=users, patience=patience)

    def _stations(self, sample: Workload) -> tuple[Station, ...]:
        inference = self.inference
        stations = [queue.station for queue in inference.queues]
        if len(stations) == 1 and self.by_the_clock and not inference.on_shifts:
            jobs = inference.local_jobs
            quarters = quarters_of(jobs, inference.time.hours)
            staff = inference.staff or staff_of(jobs, quarters, stations[0].count)
            return (Station(staff, setup=staff.setup, wrap_up=staff.wrap_up),)
        known = ~np.isnan(sample.service) & sample.own & (sample.stations != NO_STATION)
        if len(stations) == 1 or not sample.service[known].any():
            return tuple(stations)
        station, service = sample.stations[known], sample.service[known]
        sums, counts = (np.bincount(station, each, len(stations)) for each in (service, None))
        speeds = (counts + 1) / (sums + service.mean()) * service.mean()
        return tuple(replace(s, speed=v) for s, v in zip(stations, speeds.tolist(), strict=True))

    def _with_order(self, system: System) -> System:
        finding = self.inference.observation.system
        if finding is None or self.inference.obstacle() or system.stations[0].servers is None:
            return system
        if finding.discipline == Discipline.SHARED:
            return rules.with_stations(system, order=Discipline.SHARED)
        switches = finding.discipline is None and self._jobs.runs[0].demand is not None
        if finding.discipline != Discipline.NON_PREEMPTIVE and not switches:
            return system
        work = self._workload(self._usual_jobs, _MOST_ORDERED) or self._sample
        assert work is not None
        order = rules.nearest_order(system, self._asked_of(system, work), may_share=switches)
        return rules.with_stations(system, order=order)

    @cached_property
    def _crowding(self) -> Crowding:
        system, sample = self._system, self._sample
        if system is None or sample is None or self.inference.pool or system.patience:
            return Crowding()
        first = system.stations[0]
        if not first.count or first.order == Discipline.SHARED:
            return Crowding()
        return plausible.crowding_in(self._asked_of(system, sample))

    @cached_property
    def _plausible(self) -> tuple[System, ...]:
        inference, system, sample = self.inference, self._system, self._sample
        assert system is not None and sample is not None
        if inference.pool or inference.slowing:
            return self._fitted_systems(system, sample)
        finding, doubt = inference.observation.system, plausible.MEASURED_DOUBT
        if finding and finding.source == "inferred":
            sharp = inference.impatient or count_is_sharp(inference.in_use)
            doubt = plausible.INFERRED_DOUBT if sharp else plausible.BLURRED_DOUBT
        work = self._asked_of(system, sample)
        return plausible.lighter_and_heavier(system, work, doubt, self._crowding)

    def _fitted_systems(self, likeliest: System, sample: Workload) -> tuple[System, ...]:
        """The pools and the curves that fit."""
        inference, systems = self.inference, []
        if pool := inference.pool or inference.rival_pool:
            pools = pool.plausible()[::-1]
            pools = plausible.spanning(pools) if inference.slowing else pools
            systems += [self._around(pool.system(each)) for each in pools]
        if found := inference.slowing:
            curves = found.fit.others
            drift = 1 + plausible.MEASURED_DOUBT[0]
            speeds = np.geomspace(drift, 1 / drift, len(curves)).tolist()
            times = ObservedTimes.of(as_work(sample, found.fit.likeliest))
            for curve, speed in zip(curves, speeds, strict=True):
                system = rules.with_stations(likeliest, slowing=curve, speed=speed)
                if inference.pool:
                    system = rules.with_stations(system, servers=None)
                systems.append(replace(system, times=times))
        return tuple(systems)


def _without_strays(work: Workload, backends: int) -> Workload:
    """A job that gave up before it reached a backend waited for one, and is given one in turn."""
    stray = (work.stations == NO_STATION) & np.isnan(work.service)
    return replace(work, station=np.where(stray, np.cumsum(stray) % backends, work.stations))


def _service_ratio(jobs: Observation, work: Workload) -> float:
    """The mean service of all the jobs over that of the workload, which is a sample of them."""
    every = service_sample(jobs, MOST_IN_ORDER // 4)
    own = work.service[work.own & (work.stations != NO_STATION) & ~np.isnan(work.service)]
    return float(every.mean() / own.mean()) if every.any() and own.any() else 1.0


def _slowdown(system: System, work: Workload) -> float:
    """The factor on service times under which these jobs have their logged mean delay."""
    logged = np.nanmean(work.delay)
    low, high = 1.0, 64.0
    for _ in range(12):
        middle = (low * high) ** 0.5
        slower = replace(work, slowdown=np.full(len(work), middle))
        delay = np.mean(
            [replay(replace(system, users=None), slower, n).of_counted().delay for n in range(3)]
        )
        low, high = (middle, high) if delay < logged else (low, middle)
    return low
