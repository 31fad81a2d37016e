"""Simulated services that slow as they fill, for capacity.py. They share no code with traceq."""

from dataclasses import dataclass

import numpy as np

from benchmarks.services import times


@dataclass
class Crowded:
    """A request sleeps, works and sleeps. All that work advance alike, more slowly in a crowd."""

    #: The mean work, and its shape as `services.times` takes it.
    mean: float
    shape: object
    outside: float = 0.0006
    cores: float = np.inf
    #: The Universal Scalability Law's: what each other request at work adds, and each pair.
    contention: float = 0
    coherency: float = 0
    backends: int = 1
    #: The most that work at once. The others wait in turn.
    limit: float = np.inf

    def speed(self, working):
        crowd = 1 + self.contention * (working - 1) + self.coherency * working * (working - 1)
        return np.minimum(self.cores / working, 1) / crowd

    @property
    def workers(self):
        return next((n for n in (self.limit, self.cores) if n < np.inf), 1)

    @property
    def capacity(self):
        working = np.arange(1, min(self.limit + 1, 100_000))
        return self.backends * np.max(working * self.speed(working)) / self.mean

    def run(self, random, arrival=None, users=0, think=0, count=0):
        """As `services.Service.run`."""
        count = count or len(arrival)
        work = times(random, self.mean, self.shape, count).tolist()
        before, after = (times(random, self.outside / 2, 0.4, count).tolist() for _ in range(2))
        backend = random.integers(self.backends, size=count).tolist()
        thinks = random.exponential(think, count + users).tolist()
        first = thinks[count:] if users else arrival
        due = sorted(((t + before[n], t, n) for n, t in enumerate(first)), reverse=True)
        speeds = self.speed(np.arange(count + 1).clip(1)).tolist()
        left, rows, now = [{} for _ in range(self.backends)], [], 0.0
        waiting = [[] for _ in left]
        while (due and len(rows) < count) or any(left):
            ends = [min(jobs.values()) / speeds[len(jobs)] if jobs else np.inf for jobs in left]
            comes = due[-1][0] - now if due and len(rows) < count else np.inf
            passed = max(min(comes, *ends), 0)
            now += passed
            for jobs in left:
                for job in jobs:
                    jobs[job] -= passed * speeds[len(jobs)]
            if comes <= min(ends):
                _, came, user = due.pop()
                job = len(rows)
                rows.append([came, came, np.nan, backend[job], user])
                if len(left[backend[job]]) < self.limit:
                    left[backend[job]][job] = work[job]
                else:
                    waiting[backend[job]].append(job)
                continue
            jobs = left[ends.index(min(ends))]
            del jobs[job := min(jobs, key=jobs.get)]
            if waiting[backend[job]]:
                following = waiting[backend[job]].pop(0)
                jobs[following], rows[following][1] = work[following], now
            rows[job][2] = now + after[job]
            if users:
                again = rows[job][2] + thinks[job]
                due = sorted([*due, (again + before[job], again, rows[job][4])], reverse=True)
        return np.array(rows).T
