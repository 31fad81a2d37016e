"""What a trace shows of a place with opening hours, shifts or callers who give up.

Its model is Mt/G/ct+G: random arrivals at the log's own rate in each quarter of an hour, its staff,
and service times and patience drawn from its own. No formula solves that, so it is simulated.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import INTERNAL
from traceq.core.trace import Window
from traceq.core.units import DAY, HOUR
from traceq.measure.inference.system import Reason
from traceq.measure.observation import Observation
from traceq.measure.outcomes import Outcomes
from traceq.measure.totals import Totals
from traceq.staffing.hours import OpenPeriods, found_hours, given_hours
from traceq.staffing.local_time import LocalJobs, time_of_day
from traceq.staffing.replay import Demand, Replay
from traceq.staffing.staff import Staff, Timetable, staff_of

#: Below this share, giving up does not change the queue enough to need a model of its own.
NOTICEABLE, _FEWEST_ABANDONED = 0.01, 5
# A longer trace is searched for shifts only if it has opening hours, or jobs that give up.
_MOST_SEARCHED = 300_000
_FEWEST_SERVED = 20
# The model is run on about so many jobs in all, and between so many times.
_JOBS, _RUNS = 250_000, (6, 40)
# Standard deviations beyond which a difference is not chance, and a share that does not matter.
_BEYOND_CHANCE, _NEGLIGIBLE = 2.8, 0.05


@dataclass(frozen=True)
class Hours:
    """The figures over the time that the place was open."""

    #: The usual times, such as "09:00".
    opens: str
    closes: str
    days: int
    duration: float
    population: float
    throughput: float
    #: The share of the staff's time that was spent serving.
    utilization: float | None
    #: Jobs that arrived while it was closed.
    outside: int


@dataclass(frozen=True)
class Interval:
    """One hour of the day, over all the days on which it was open."""

    #: Per hour.
    arrivals: float
    #: The usual number; None where too few jobs waited to show it.
    staff: int | None
    staff_at_least: int
    wait: float | None
    abandoned_share: float | None
    predicted_wait: float | None
    predicted_abandoned_share: float | None


@dataclass(frozen=True, kw_only=True)
class SimulatedFit:
    """In place of a Fit, and with its fields, where the model has no formula."""

    model: str
    verdict: Literal["fits", "does-not-fit"]
    compares: Literal["wait"] = "wait"
    measured: float
    predicted: float
    range: tuple[float, float]
    gap: None = None
    #: How many jobs were compared, where they are a stretch of the trace.
    sampled: int | None
    reason: None = None
    next_step: None = None
    abandoned_share: float
    runs: Replay = field(metadata=INTERNAL, compare=False, repr=False)


@dataclass(frozen=True, eq=False)
class Workplace:
    demand: Demand
    hours: OpenPeriods | None
    #: None where the starts are not known.
    staff: Staff | None
    #: Whether it takes a simulation to describe, since staff changes or jobs give up.
    simulated: bool

    @property
    def reason(self) -> Reason | None:
        """Why the place cannot be replayed as it was."""
        if self.staff is None or self.staff.source is None:
            return Reason.WAITS_UNEXPLAINED
        abandoned = self.demand.jobs.abandoned.any()
        return Reason.PATIENCE_UNKNOWN if abandoned and not self.demand.patience else None

    def applied_to(self, observation: Observation) -> Observation:
        """The observation without a count of servers, if no one number held throughout."""
        system, staff = observation.system, self.staff
        if system is None or staff is None or staff.source == "given":
            return observation
        if staff.source is None and staff.refutes(system.servers or 0):
            system = replace(system, servers=None, discipline=None, reason=Reason.WAITS_UNEXPLAINED)
        elif staff.varies:
            system = replace(system, servers=None)
        return replace(observation, system=system)

    def while_open(self, observation: Observation) -> Observation:
        """A run for each day, from opening to closing, so that nights are not idle time."""
        if self.hours is None or len(observation.runs) > 1:
            return observation
        (run,), local = observation.runs, self.demand.jobs.arrival
        opens, closes = self.hours.days
        cuts = [0, *local.searchsorted((opens[1:] + closes[:-1]) / 2).tolist(), len(local)]
        per_unit, days = observation.trace.clock.per_unit, []
        for first, stop, *edges in zip(cuts, cuts[1:], opens, closes, strict=False):
            day = run.take(slice(run.arriving.start + first, run.arriving.start + stop))
            if len(day.trace):
                after = (round((edge - local[first]) * per_unit) for edge in edges)
                window = Window(*(int(day.trace.arrival[0] + ticks) for ticks in after))
                days.append(replace(day, window=window))
        return replace(observation, runs=days)

    def open_hours(self) -> Hours | None:
        if (periods := self.hours) is None:
            return None
        jobs, duration = self.demand.jobs, periods.duration
        left = np.nan_to_num(jobs.departure, nan=periods.closes[-1])
        area = float((periods.time_until(left) - periods.time_until(jobs.arrival)).sum())
        departures = int(periods.cover(jobs.departure[~np.isnan(jobs.departure)]).sum())
        utilization = None
        if self.staff and self.staff.source:
            day = Timetable(self.staff)
            # Nine tenths of the open time must lie in hours of the day whose staff was seen.
            if np.mean(day.usual[day.interval[self.staff.is_open]] > 0) >= 0.9:
                work = jobs.service[jobs.served].mean() * np.count_nonzero(~jobs.abandoned)
                utilization = float(work / (self.staff.mean * duration))
        opens, closes = periods.days
        return Hours(
            opens=_commonest(opens),
            closes=_commonest(closes),
            days=len(opens),
            duration=duration,
            population=area / duration,
            throughput=departures / duration,
            utilization=utilization,
            outside=int((~periods.cover(jobs.arrival)).sum()),
        )

    def fit(self) -> SimulatedFit:
        assert self.staff is not None
        demand, staff = self.demand.bounded(), self.staff
        rng, jobs = np.random.default_rng(0), demand.jobs
        count = int(np.clip(_JOBS // len(jobs), *_RUNS))
        runs = [demand.fresh(rng).replayed(staff) for _ in range(count)]
        means = np.array([run.wait.mean() for run in runs])
        measured, predicted = float(Replay.logged(jobs).wait.mean()), float(means.mean())
        # Few runs give a rough spread, which Student's factor allows for.
        margin = _BEYOND_CHANCE * (1 + 3 / count) * float(means.std(ddof=1))
        fits = abs(measured - predicted) <= max(margin, _NEGLIGIBLE * predicted, jobs.step / 2)
        model = f"M{'t' * jobs.by_the_clock}/G/{'ct' if staff.varies else round(staff.mean)}"
        return SimulatedFit(
            model=model + "+G" * bool(demand.patience),
            verdict="fits" if fits else "does-not-fit",
            measured=measured,
            predicted=predicted,
            range=(max(predicted - margin, 0), predicted + margin),
            sampled=None if demand is self.demand else len(jobs),
            abandoned_share=float(np.mean([run.abandoned.mean() for run in runs])),
            runs=Replay.joined(runs),
        )

    def intervals(self, fit: SimulatedFit | None) -> dict[str, Interval] | None:
        """The log hour by hour, beside the model if there is one. None without times of day."""
        jobs, staff = self.demand.jobs, self.staff
        if staff is None or not jobs.by_the_clock:
            return None
        day = Timetable(staff)

        def means(replay: Replay | None, name: str) -> list[float | None]:
            if replay is None:
                return [None] * len(day.times)
            found = day.means(replay.arrival, getattr(replay, name))
            return [None if np.isnan(mean) else mean for mean in found.tolist()]

        logged, modelled = Replay.logged(jobs), fit.runs if fit else None
        columns = zip(
            day.per_hour(jobs.arrival).tolist(),
            [servers or None for servers in day.usual.tolist()],
            [int(staff.at_least[day.interval == hour].max()) for hour in range(len(day.times))],
            *(means(each, name) for each in (logged, modelled) for name in ("wait", "abandoned")),
            strict=True,
        )
        return {time: Interval(*row) for time, row in zip(day.times, columns, strict=True)}


def workplace_of(
    observation: Observation, totals: Totals, outcomes: Outcomes | None, wanted: bool = False
) -> Workplace | None:
    """None for one steady queue around the clock, unless the staff is `wanted` all the same."""
    system, stated, clock = observation.system, observation.stated, observation.trace.clock
    # Jobs that hold several processors have no staff, and are cancelled for other reasons.
    sized = system is not None and system.reason == Reason.JOBS_HAVE_SIZES
    noticeable = max(_FEWEST_ABANDONED, NOTICEABLE * totals.system.arrivals)
    impatient = not sized and outcomes is not None and outcomes.abandoned >= noticeable
    wanted |= impatient or stated.hours is not None
    if not totals.system.arrivals or not (wanted or _has_days(observation, totals)):
        return None
    jobs = LocalJobs.of(observation)
    if stated.hours is not None:
        hours: OpenPeriods | None = given_hours(stated.hours, jobs, observation.trace.reading.name)
    else:
        hours = found_hours(jobs) if jobs.by_the_clock and jobs.step < HOUR else None
    staff = None if sized else _staff(observation, jobs, hours)
    if not (hours or wanted or (system and staff and staff.changes(system.servers))):
        return None
    duration = hours.duration if hours else totals.system.duration / clock.per_unit
    demand = Demand(jobs, outcomes.patience if outcomes else None, duration)
    return Workplace(demand, hours, staff, staff is not None and (impatient or staff.varies))


def _has_days(observation: Observation, totals: Totals) -> bool:
    """Whether it is worth looking for nights or shifts: these tests cost nothing."""
    trace = observation.trace
    hour = HOUR * trace.clock.per_unit
    if trace.clock.kind == "number" or trace.reading.on_completion or trace.reading.noun != "jobs":
        return False
    if totals.system.duration < 3 * hour or (totals.delay.mean or 0) > 4 * HOUR:
        return False
    waits = trace.start is not None and len(trace) <= _MOST_SEARCHED
    return waits or totals.busy_periods.longest_gap >= hour or totals.runs > 1


def _staff(observation: Observation, jobs: LocalJobs, hours: OpenPeriods | None) -> Staff | None:
    system, given = observation.system, observation.stated.servers
    if system is None or observation.too_coarse or jobs.served.sum() < _FEWEST_SERVED:
        return None
    steady = system.servers if given or not (system.reason or system.assumed) else None
    if not jobs.by_the_clock:
        return Staff.constant(steady) if steady else None
    if not given and system.source == "measured" and np.nanmean(jobs.service) <= HOUR:
        found = staff_of(jobs, hours, None)
        if not steady or found.changes(steady):
            return found
    return staff_of(jobs, hours, steady) if steady else None


def _commonest(times: Floats) -> str:
    values, counts = np.unique(times % DAY, return_counts=True)
    return time_of_day(values[counts.argmax()])
