"""A distributed trace made ready to measure, and the passes over its partitions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from traceq.cluster.distributed_trace import DistributedTrace, distribute
from traceq.cluster.partitions import Partition, partitions_of, sample_of
from traceq.core.trace import Window
from traceq.measure.observation import Observation, observation_of, split_options
from traceq.measure.run import Run
from traceq.measure.window import runs_of

# How many partial sums are added by one task.
_FAN_IN = 4


@dataclass(frozen=True)
class Passes:
    distributed: DistributedTrace
    #: The outline of the trace on its window. It has the clock, reading and span, but few jobs.
    outline: Observation

    @classmethod
    def of(
        cls, client: Any, source: Any, window: Any, keep: Sequence[str], options: dict[str, Any]
    ) -> Passes:
        selection, stated, reading = split_options(window, options)
        distributed = distribute(client, source, reading, keep)
        trace, runs = runs_of(distributed.outline, selection, reading)
        return cls(distributed.like(trace), Observation(trace, runs, None, stated=stated))

    @property
    def window(self) -> Window:
        return self.outline.runs[0].window

    def refined(self, time: Fraction) -> Passes:
        """On ticks that are fine enough for `time` to be whole."""
        outline = self.outline.refined(time) or self.outline
        return Passes(self.distributed.like(outline.trace), outline)

    def sample(self) -> Observation:
        """A stretch of the trace in this process, with the system that it shows."""
        wanted = sample_of(self.distributed, self.window)
        partition: Partition = self.distributed.client.compute(wanted).result()
        trace = replace(partition.trace, reading=self.outline.trace.reading)
        run = Run("", trace, partition.stretch or self.window)
        return observation_of(trace, [run], self.outline.stated)

    def summed(self, measure: Callable[..., Any], add: Callable[[Any], Any], *given: Any) -> Any:
        """The future of `measure(partition, *given)` for each partition, added up in order."""
        from dask import delayed

        shared = [delayed(each, traverse=False) for each in given]
        partitions = partitions_of(self.distributed, self.window)
        parts = [delayed(measure)(partition, *shared) for partition in partitions]
        while True:
            firsts = range(0, len(parts), _FAN_IN)
            parts = [delayed(add)(parts[first : first + _FAN_IN]) for first in firsts]
            if len(parts) == 1:
                return self.distributed.client.compute(parts[0])
