"""A scattered trace made ready to measure, and the passes over its partitions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from traceq.cluster.distributed_trace import Scattered, scatter
from traceq.cluster.partitions import Partition, partitions_of, sample_of
from traceq.core.trace import Window
from traceq.measure.observation import Observation, observation_of, split_options
from traceq.measure.run import Run
from traceq.measure.window import runs_of

# How many partial sums are added by one task.
_FAN_IN = 4


@dataclass(frozen=True)
class Passes:
    scattered: Scattered
    #: The outline of the trace on its window. It has the clock, reading and span, but few jobs.
    outline: Observation

    @classmethod
    def of(
        cls, client: Any, source: Any, window: Any, keep: Sequence[str], options: dict[str, Any]
    ) -> Passes:
        selection, stated, reading = split_options(window, options)
        scattered = scatter(client, source, reading, keep)
        trace, runs = runs_of(scattered.outline, selection, reading)
        return cls(scattered.like(trace), Observation(trace, runs, None, stated=stated))

    @property
    def window(self) -> Window:
        return self.outline.runs[0].window

    def refined(self, time: Fraction) -> Passes:
        """On ticks that are fine enough for `time` to be whole."""
        trace = self.outline.trace.refined([time])
        factor = trace.clock.per_unit // self.outline.trace.clock.per_unit
        run = Run("", trace, Window(self.window.start * factor, self.window.end * factor))
        return Passes(self.scattered.like(trace), replace(self.outline, trace=trace, runs=[run]))

    def sample(self) -> Observation:
        """A stretch of the trace in this process, with the system that it shows."""
        wanted = sample_of(self.scattered, self.window)
        partition: Partition = self.scattered.client.compute(wanted).result()
        trace = replace(partition.trace, reading=self.outline.trace.reading)
        run = Run("", trace, partition.stretch or self.window)
        return observation_of(trace, [run], self.outline.stated)

    def summed(self, measure: Callable[..., Any], add: Callable[[Any], Any], *given: Any) -> Any:
        """The future of `measure(partition, *given)` for each partition, added up in order."""
        from dask import delayed

        shared = [delayed(each, traverse=False) for each in given]
        partitions = partitions_of(self.scattered, self.window)
        parts = [delayed(measure)(partition, *shared) for partition in partitions]
        while True:
            firsts = range(0, len(parts), _FAN_IN)
            parts = [delayed(add)(parts[first : first + _FAN_IN]) for first in firsts]
            if len(parts) == 1:
                return self.scattered.client.compute(parts[0])
