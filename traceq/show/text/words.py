"""The reader's words: those of queueing for a table of jobs, an engineer's for a server log."""

from __future__ import annotations

from dataclasses import dataclass

from traceq.core import formatting
from traceq.measure.figures import Input


@dataclass(frozen=True)
class Words:
    jobs: str = "jobs"
    delay: str = "delay"
    population: str = "population"
    present: str = "present"
    server: str = "server"

    @classmethod
    def of(cls, read: Input) -> Words:
        if read.noun == "jobs":
            return cls()
        return cls(read.noun, "latency", "in flight", "in flight", "worker")

    @property
    def job(self) -> str:
        return self.jobs[:-3] + "y" if self.jobs.endswith("ies") else self.jobs.removesuffix("s")

    def count(self, jobs: int) -> str:
        return formatting.count(jobs, self.job, self.jobs)

    def servers(self, count: int) -> str:
        return f"one {self.server}" if count == 1 else formatting.count(count, self.server)

    def rate(self, value: float | None, unit: str | None, digits: int = 4) -> str:
        return formatting.rate(value, unit, digits).replace("jobs", self.jobs)
