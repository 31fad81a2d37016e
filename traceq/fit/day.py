"""A place's figures while it is open, and hour by hour beside its model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Floats, Mask
from traceq.core.units import DAY
from traceq.inference.result import Inference
from traceq.inference.timetable import Timetable
from traceq.measure.local_time import LocalJobs, time_of_day
from traceq.replay.result import Replay

# For a utilization, this share of the open time must lie in hours of the day whose staff was seen.
_STAFF_SEEN = 0.9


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

    #: The number of arrivals per hour.
    arrivals: float
    #: The usual number; None where too few jobs waited to show it.
    staff: int | None
    staff_at_least: int
    wait: float | None
    abandoned_share: float | None
    predicted_wait: float | None
    predicted_abandoned_share: float | None


def hours_of(inference: Inference) -> Hours | None:
    """The figures over the open time, or None if the place never closes."""
    if (periods := inference.time.hours) is None:
        return None
    jobs = inference.local_jobs
    duration = periods.duration
    left = np.nan_to_num(jobs.departure, nan=periods.closes[-1])
    area = float((periods.time_until(left) - periods.time_until(jobs.arrival)).sum())
    departures = int(periods.cover(jobs.departure[~np.isnan(jobs.departure)]).sum())
    utilization = None
    if (servers := _mean_servers(inference)) and jobs.served.any():
        # Jobs whose service is not known are taken to be like the rest.
        time = inference.time
        queued = time.split_whole(time.while_open(inference.queued_jobs))
        inside = LocalJobs.of(time.while_open(inference.observation), time.wall)
        if inside.served.any():
            served = queued.arrivals - np.count_nonzero(inside.abandoned)
            utilization = float(
                inside.service[inside.served].mean() * served / (servers * duration)
            )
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


def _mean_servers(inference: Inference) -> float | None:
    staff = inference.staff
    finding = inference.observation.system
    if staff is None:
        return finding.servers if finding and not finding.assumed else None
    day = Timetable(staff)
    seen = np.mean(day.usual[day.interval[staff.is_open]] > 0) >= _STAFF_SEEN
    return staff.mean if staff.source and seen else None


def intervals_of(inference: Inference, modelled: Replay | None) -> dict[str, Interval] | None:
    """The log hour by hour, beside the runs of the model if there is one."""
    if (staff := inference.staff) is None:
        return None
    jobs = inference.local_jobs
    day = Timetable(staff)

    def means(arrival: Floats, values: Floats | Mask) -> list[float | None]:
        return [None if np.isnan(mean) else mean for mean in day.means(arrival, values).tolist()]

    known = jobs.served | jobs.abandoned
    wait = means(jobs.arrival[known], jobs.wait[known])
    abandoned = means(jobs.arrival[known], jobs.abandoned[known])
    predicted_wait = means(modelled.arrival, modelled.wait) if modelled else None
    predicted_abandoned = means(modelled.arrival, modelled.abandoned) if modelled else None
    arrivals = day.per_hour(jobs.arrival)
    return {
        time: Interval(
            arrivals=float(arrivals[hour]),
            staff=int(day.usual[hour]) or None,
            staff_at_least=int(staff.at_least[day.interval == hour].max()),
            wait=wait[hour],
            abandoned_share=abandoned[hour],
            predicted_wait=predicted_wait[hour] if predicted_wait else None,
            predicted_abandoned_share=predicted_abandoned[hour] if predicted_abandoned else None,
        )
        for hour, time in enumerate(day.times)
    }


def _commonest(times: Floats) -> str:
    values, counts = np.unique(times % DAY, return_counts=True)
    return time_of_day(values[counts.argmax()])
