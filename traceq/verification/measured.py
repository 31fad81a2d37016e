"""The figures that claims and limits are set against, by the names that people type."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.units import conversion
from traceq.fit.day import hours_of
from traceq.inference.result import Inference
from traceq.measure.figures import Figures
from traceq.verification.claimed_values import QUANTILES, called, kind_of, percentile_of

#: The figures that are known only if the start of each service is, logged or inferred.
OF_THE_SYSTEM = ("wait", "service", "utilization")
#: The figures that nights and breaks lower.
PER_TIME = ("throughput", "population", "utilization")


@dataclass(frozen=True)
class Measured:
    """What a log shows, or an export of metrics, which has only means."""

    #: What a sentence calls it: "log" or "export".
    subject: str
    unit: str | None
    values: Mapping[str, float]
    #: The delay of each job that departs in the window.
    delays: Floats | None = None
    #: Whether the service times were inferred.
    inferred: bool = False
    noun: str = "jobs"
    #: Those of the figures `PER_TIME` that are of the opening hours alone.
    of_open_time: tuple[str, ...] = ()

    @classmethod
    def of(cls, figures: Figures, inference: Inference) -> Measured:
        """The figures of a trace. Those that rest on an assumed system are left out."""
        runs = inference.observation.runs
        found = {
            "throughput": figures.throughput,
            "population": figures.population.mean,
            "delay": figures.delay.mean,
            "failed": figures.failures.share if figures.failures else None,
            **{name: getattr(figures.delay, name) for name in QUANTILES},
        }
        if inference.observation.trace.start is not None:
            found["abandoned"] = inference.outcomes.abandoned_share if inference.outcomes else 0.0
        system = figures.system
        if system and not system.assumed:
            found["wait"] = figures.wait.mean if figures.wait else None
            found["service"] = figures.service.mean if figures.service else None
            found["utilization"] = figures.utilization
        # A staff that changes has a utilization only while the place is open.
        hours = hours_of(inference) if found.get("utilization") is None else None
        if hours:
            found["utilization"] = hours.utilization
        ticks = [sample for run in runs if (sample := run.sample("delay")) is not None]
        return cls(
            subject="log",
            unit=figures.unit,
            values={name: value for name, value in found.items() if value is not None},
            delays=np.concatenate(ticks) / runs[0].trace.clock.per_unit,
            inferred=bool(system and system.source != "measured"),
            noun=figures.input.noun,
            of_open_time=("utilization",) if hours else (),
        )

    def while_open(self, figures: Figures) -> Measured:
        """With the figures that depend on the length of time taken from those of the open hours."""
        found = figures.throughput, figures.population.mean, figures.utilization
        values = {
            name: value
            for name, value in zip(PER_TIME, found, strict=True)
            if name in self.values and value is not None
        }
        return replace(self, values={**self.values, **values}, of_open_time=PER_TIME)

    def called(self, name: str) -> str:
        """A figure of these in a sentence, such as "The log's mean delay"."""
        while_open = " while it is open" if name in self.of_open_time else ""
        return f"The {self.subject}'s {called(name)}{while_open}"

    def in_unit(self, unit: str | None) -> Measured:
        """The same figures in another unit of time."""
        factor = float(conversion(self.unit, unit))
        powers = {"duration": 1, "rate": -1}
        values = {k: v * factor ** powers.get(kind_of(k), 0) for k, v in self.values.items()}
        delays = None if self.delays is None else self.delays * factor
        return replace(self, unit=unit, values=values, delays=delays)

    def value(self, name: str) -> float | None:
        share = percentile_of(name)
        if name in self.values or share is None:
            return self.values.get(name)
        if self.delays is None or not len(self.delays):
            return None
        return float(np.quantile(self.delays, share))

    def why_missing(self, name: str) -> str:
        """Why a figure is not known, or how to get it."""
        if self.delays is None:
            return "Metrics give only the means of throughput, delay and population."
        if not len(self.delays):
            return "No job departs in the window."
        if name == "failed" and self.values.get("abandoned"):
            return "To limit the share who give up, use a claim such as 'abandoned<5%'."
        if name == "abandoned":
            return "It needs each job's start or wait, and a sign of those who gave up."
        if name == "failed":
            return "It needs a column that says how each job ended, such as status or success."
        return "Log when service starts, or name the system with --servers and --discipline."
