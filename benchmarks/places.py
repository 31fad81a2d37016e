"""Simulated places in which any features combine, for capacity.py and the tests of laws.

The simulator scans for the next thing to happen, and shares no code with traceq.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

FEATURES = ("backends", "priority", "patience", "users", "hours", "shifts", "runs", "no starts")
FIRST_DAY = pd.Timestamp("2026-02-02 08:00")
DAY = 86_400


@dataclass(eq=False)
class Job:
    arrival: float
    needs: float
    deadline: float
    urgent: bool
    backend: int
    user: int
    start: float = math.nan
    departure: float = math.nan


@dataclass(frozen=True)
class Place:
    """Times are in seconds. A place with shifts has half as many servers more at midday."""

    features: frozenset = field(default_factory=frozenset)
    #: At each backend.
    servers: int = 3
    service: float = 60
    #: The shape of the gamma distribution of service times.
    shape: float = 2
    utilization: float = 0.7
    jobs: int = 2400
    load: float = 1
    speed: float = 1

    @classmethod
    def having(cls, *features, **rest):
        return cls(frozenset(features), **rest)

    def changed(self, **changes):
        return replace(self, **changes)

    @property
    def backends(self):
        return 2 if "backends" in self.features else 1

    @property
    def days(self):
        return 3 if self.features & {"hours", "shifts", "runs"} else 1

    @property
    def rate(self):
        """Outside midday, and before any change of load."""
        return self.utilization * self.servers * self.backends / self.service

    @property
    def length(self):
        """Of a day. One with opening hours lasts from 08:00 to 16:00."""
        by_clock = self.features & {"hours", "shifts"}
        return 8 * 3600 if by_clock else self.jobs / self.days / self.rate

    @property
    def pause(self):
        return 4 * self.service

    @property
    def users(self):
        return round(round(self.rate * (self.pause + 1.2 * self.service)) * self.load)

    @property
    def options(self):
        """What names the columns to traceq."""
        named = {"backends": ("server", "backend"), "priority": ("class_", "kind")}
        named["runs"] = ("run", "day")
        return dict(pair for feature, pair in named.items() if feature in self.features)

    def staff(self, now):
        midday = "shifts" in self.features and 2 * 3600 <= now < 6 * 3600
        return self.servers + (self.servers + 1) // 2 * midday

    def log(self, seed, days=None):
        random = np.random.default_rng(seed)
        rows = [
            {**vars(job), "day": day}
            for day in range(days or self.days)
            for job in self._day(random)
        ]
        jobs = pd.DataFrame(rows)
        table = pd.DataFrame(
            {
                name: FIRST_DAY + pd.to_timedelta((jobs[name] + DAY * jobs["day"]).round(3), "s")
                for name in ("arrival", "start", "departure")
            }
        ).apply(lambda times: times.dt.round("ms"))
        columns = {
            "backends": ("backend", "node " + jobs["backend"].astype(str)),
            "priority": ("kind", np.where(jobs["urgent"], "urgent", "routine")),
            "patience": ("outcome", np.where(jobs["start"].isna(), "abandoned", "served")),
            "users": ("threadName", "user " + jobs["user"].astype(str)),
            "runs": ("day", "day " + jobs["day"].astype(str)),
        }
        table = table.assign(**dict(columns[name] for name in columns if name in self.features))
        return table.drop(columns=["start"] * ("no starts" in self.features))

    def _arrivals(self, random):
        """Each time with its user. Open arrivals keep the utilization alike in all shifts."""
        if "users" in self.features:
            return sorted((random.exponential(self.pause), user) for user in range(self.users))
        most = 2 * self.rate * self.load
        times = np.sort(random.uniform(0, self.length, random.poisson(most * self.length)))
        return [(t, 0) for t in times if 2 * self.servers * random.random() < self.staff(t)]

    def _day(self, random):
        coming, done = self._arrivals(random), []
        waiting, serving = [], []
        changes = [2 * 3600] * ("shifts" in self.features)
        while coming or waiting or serving:
            now = min(
                [time for time, _ in coming[:1]]
                + [job.departure for job in serving]
                + [job.deadline for job in waiting]
                + changes
            )
            changes = [time for time in changes if time > now]
            leaving = [job for job in serving if job.departure <= now]
            leaving += [job for job in waiting if job.deadline <= now]
            for job in leaving:
                (waiting if job in waiting else serving).remove(job)
                job.departure = now
                again = now + random.exponential(self.pause)
                if "users" in self.features and again < self.length:
                    coming = sorted([*coming, (again, job.user)])
            if coming and coming[0][0] <= now:
                done.append(self._job(random, *coming.pop(0)))
                waiting.append(done[-1])
            for job in sorted(waiting, key=lambda job: not job.urgent):
                if sum(other.backend == job.backend for other in serving) < self.staff(now):
                    waiting.remove(job)
                    serving.append(job)
                    job.start, job.departure = now, now + job.needs
        return done

    def _job(self, random, now, user):
        patience = random.exponential(2 * self.service) if "patience" in self.features else math.inf
        return Job(
            arrival=now,
            needs=random.gamma(self.shape, self.service / self.shape) / self.speed,
            deadline=now + patience,
            urgent="priority" in self.features and random.random() < 0.4,
            backend=int(random.integers(self.backends)),
            user=user,
        )


def mean_delay(log):
    return (log["departure"] - log["arrival"]).dt.total_seconds().mean()
