"""The reader's words: those of queueing for a table of jobs, an engineer's for a server log."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from traceq.core import formatting

if TYPE_CHECKING:
    from traceq.measure.figures import Input

#: Nobody speaks of the latency of these.
_NOT_OF_SERVERS = ("jobs", "calls", "runs")


class Measured(Protocol):
    """A result that comes from a trace."""

    @property
    def input(self) -> Input: ...
    @property
    def unit(self) -> str | None: ...


@dataclass(frozen=True)
class Words:
    """What a result's things are called, and its durations and rates written out."""

    jobs: str = "jobs"
    unit: str | None = None
    delay: str = "delay"
    population: str = "population"
    present: str = "present"
    server: str = "server"

    @classmethod
    def of(cls, result: Measured) -> Words:
        if result.input.noun in _NOT_OF_SERVERS:
            return cls(result.input.noun, result.unit)
        return cls(
            result.input.noun,
            result.unit,
            delay="latency",
            population="in flight",
            present="in flight",
            server="worker",
        )

    @property
    def of_a_server(self) -> bool:
        """Whether these are an engineer's words."""
        return self.jobs not in _NOT_OF_SERVERS

    @property
    def job(self) -> str:
        return self.jobs[:-3] + "y" if self.jobs.endswith("ies") else self.jobs.removesuffix("s")

    def count(self, jobs: int) -> str:
        return formatting.count(jobs, self.job, self.jobs)

    def servers(self, count: int) -> str:
        return f"one {self.server}" if count == 1 else formatting.count(count, self.server)

    def rate(self, value: float | None, digits: int = 4) -> str:
        return formatting.rate(value, self.unit, digits).replace("jobs", self.jobs)

    def time(self, value: float | None, digits: int = 4, trim: bool = False) -> str:
        return formatting.duration(value, self.unit, digits, trim)

    def about(self, value: float | None) -> str:
        """A duration to three digits, as sentences give it."""
        return self.time(value, 3)

    def predicted(self, value: float, ends: tuple[float, float]) -> str:
        """A duration with no more digits than its range supports."""
        digits = formatting.supported_digits(value, ends, self.unit)
        return formatting.rounded(value, digits, self.unit)

    def likely(self, value: float, ends: tuple[float, float]) -> str:
        """The range of a predicted duration, to the digits that it supports."""
        digits = formatting.supported_digits(value, ends, self.unit)
        return " to ".join(formatting.rounded(end, digits, self.unit) for end in ends)

    def likely_rate(self, value: float, ends: tuple[float, float]) -> str:
        """A rate with its range, such as "49 requests/s (46 to 52)"."""
        # The rate may be shown per minute or per hour, and its range must be too.
        factor = formatting.rate_unit(value, self.unit)[1]
        digits = formatting.supported_digits(value * factor, (ends[0] * factor, ends[1] * factor))
        most, low, high = (formatting.rounded(each * factor, digits) for each in (value, *ends))
        return f"{most} {self.rate(value).partition(' ')[2]} ({low} to {high})"

    def between(self, ends: Iterable[float]) -> str:
        """A range of durations, such as "5.60 ms to 9.30 ms"."""
        return " to ".join(map(self.about, ends))
