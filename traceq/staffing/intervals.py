"""A workplace's figures over its open hours and by the hour, beside those of a model.

The model is Mt/G/ct+G: random arrivals at the log's own rate in each quarter of an hour, its staff,
and service times and patience drawn from its own. No formula solves that, so it is simulated.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import INTERNAL
from traceq.measure.profile import DAYS
from traceq.staffing.hours import OpenPeriods
from traceq.staffing.local_time import DAY, HOUR, QUARTER, time_of_day, weekday
from traceq.staffing.replay import Replay
from traceq.staffing.staff import Staff
from traceq.staffing.workplace import Workplace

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


def simulated_fit(place: Workplace) -> SimulatedFit:
    assert place.staff is not None
    demand = place.demand.bounded()
    rng, jobs = np.random.default_rng(0), demand.jobs
    count = int(np.clip(_JOBS // len(jobs), *_RUNS))
    runs = [demand.fresh(rng).replayed(place.staff) for _ in range(count)]
    means = np.array([run.wait.mean() for run in runs])
    measured, predicted = float(Replay.logged(jobs).wait.mean()), float(means.mean())
    # Few runs give a rough spread, which Student's factor allows for.
    margin = _BEYOND_CHANCE * (1 + 3 / count) * float(means.std(ddof=1))
    fits = abs(measured - predicted) <= max(margin, _NEGLIGIBLE * predicted, jobs.step / 2)
    model = (
        f"M{'t' * jobs.by_the_clock}/G/{'ct' if place.staff.varies else round(place.staff.mean)}"
    )
    return SimulatedFit(
        model=model + "+G" * bool(place.demand.patience),
        verdict="fits" if fits else "does-not-fit",
        measured=measured,
        predicted=predicted,
        range=(max(predicted - margin, 0), predicted + margin),
        sampled=None if demand is place.demand else len(jobs),
        abandoned_share=float(np.mean([run.abandoned.mean() for run in runs])),
        runs=Replay.joined(runs),
    )


def hours_of(place: Workplace, periods: OpenPeriods) -> Hours:
    jobs, staff = place.demand.jobs, place.staff
    left = np.nan_to_num(jobs.departure, nan=periods.closes[-1])
    area = float((periods.time_until(left) - periods.time_until(jobs.arrival)).sum())
    utilization = None
    if staff and staff.source and _mostly_seen(staff):
        served = jobs.service[jobs.served]
        work = served.mean() * (len(jobs) - np.count_nonzero(jobs.abandoned))
        utilization = float(work / (staff.mean * periods.duration))
    opens, closes = periods.days
    return Hours(
        opens=_commonest(opens),
        closes=_commonest(closes),
        days=len(opens),
        duration=periods.duration,
        population=area / periods.duration,
        throughput=int(periods.cover(jobs.departure[~np.isnan(jobs.departure)]).sum())
        / periods.duration,
        utilization=utilization,
        outside=int((~periods.cover(jobs.arrival)).sum()),
    )


def _commonest(times: Floats) -> str:
    values, counts = np.unique(times % DAY, return_counts=True)
    return time_of_day(values[counts.argmax()])


def _mostly_seen(staff: Staff) -> bool:
    """Whether nine tenths of the open time lie in hours of the day whose staff was seen."""
    hours, hour_of = staff.times_of_day(HOUR)
    return bool(np.mean(staff.usual(hour_of, len(hours))[hour_of[staff.is_open]] > 0) >= 0.9)


def by_time_of_day(staff: Staff, width: int, arrival: Floats, values: Floats) -> Floats:
    """The mean value of the jobs that arrive in each open interval of the day; NaN for none."""
    slots, slot_of = staff.times_of_day(width)
    quarter = staff.quarter_of(arrival)
    counted = staff.is_open[quarter]
    slot = slot_of[quarter[counted]]
    jobs = np.bincount(slot, minlength=len(slots))
    return np.bincount(slot, values[counted], len(slots)) / np.where(jobs, jobs, np.nan)


def arrivals_per_hour(staff: Staff, width: int, arrival: Floats) -> Floats:
    slots, slot_of = staff.times_of_day(width)
    quarter = staff.quarter_of(arrival)
    jobs = np.bincount(slot_of[quarter[staff.is_open[quarter]]], minlength=len(slots))
    return jobs * HOUR / QUARTER / np.bincount(slot_of[staff.is_open])


def intervals_of(place: Workplace, staff: Staff, fit: SimulatedFit | None) -> dict[str, Interval]:
    hours, hour_of = staff.times_of_day(HOUR)

    def means(replay: Replay | None, name: str) -> list[float | None]:
        if replay is None:
            return [None] * len(hours)
        found = by_time_of_day(staff, HOUR, replay.arrival, getattr(replay, name))
        return [None if np.isnan(mean) else mean for mean in found.tolist()]

    logged, modelled = Replay.logged(place.demand.jobs), fit.runs if fit else None
    most = np.zeros(len(hours), np.int64)
    np.maximum.at(most, hour_of[staff.is_open], staff.at_least[staff.is_open])
    columns = zip(
        arrivals_per_hour(staff, HOUR, place.demand.jobs.arrival).tolist(),
        [servers or None for servers in staff.usual(hour_of, len(hours)).tolist()],
        most.tolist(),
        *(means(each, name) for each in (logged, modelled) for name in ("wait", "abandoned")),
        strict=True,
    )
    return {time_of_day(hour): Interval(*row) for hour, row in zip(hours, columns, strict=True)}


def staff_by_weekday(staff: Staff) -> Mapping[str, Mapping[str, int | None]] | None:
    """The usual staff in each hour of each weekday; None unless some weekday has other staff."""
    hours, hour_of = staff.times_of_day(HOUR)
    usual = staff.usual(hour_of, len(hours))
    days = staff.usual(weekday(staff.begins) * len(hours) + hour_of, 7 * len(hours)).reshape(7, -1)
    differs = (days > 0) & (np.abs(days - usual) > usual // 10)
    if not np.any(3 * differs.sum(axis=1) > (days > 0).sum(axis=1)):
        return None
    return {
        name: {
            time_of_day(hour): servers or None
            for hour, servers in zip(hours, day.tolist(), strict=True)
        }
        for name, day in zip(DAYS, days, strict=True)
        if day.any()
    }
