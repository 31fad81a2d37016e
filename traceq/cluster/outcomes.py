"""Outcomes in a form that adds up across partitions: exact sums, and a sketch for patience."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from traceq.cluster.sketch import Sketch
from traceq.core.trace import NEVER
from traceq.measure.observation import Observation
from traceq.measure.outcomes import Outcomes, OutcomeSums, Patience, Waits, gave_up, within_of
from traceq.measure.run import Run
from traceq.measure.sweep import added


@dataclass(frozen=True)
class SketchedOutcomes:
    sums: OutcomeSums
    #: All known waits, and those of the jobs that gave up, in the trace's unit.
    waits: Sketch
    abandoned: Sketch

    @classmethod
    def of(cls, own: Run, whole: Observation) -> SketchedOutcomes | None:
        """None if no job arrives in the window, or if the input can show no outcomes."""
        within = within_of(whole)
        if within is None and whole.trace.start is None:
            return None
        if own.start is not None:
            # Starts are inferred for all jobs if none in the sample gave up.
            own = replace(own, start=np.where(gave_up(own.trace), NEVER, own.start))
        parts = [
            cls(OutcomeSums.of(each, within), Sketch.of(each.wait), Sketch.of(each.wait[each.left]))
            for each in Waits.in_blocks(own, whole)
        ]
        return cls.of_parts(parts) if parts else None

    @staticmethod
    def of_parts(parts: Sequence[SketchedOutcomes]) -> SketchedOutcomes:
        return added(parts, sums=added, waits=Sketch.of_parts, abandoned=Sketch.of_parts)

    def figures(self, whole: Observation) -> Outcomes | None:
        patience = self._patience() if self.sums.shows_patience else None
        return self.sums.figures(within_of(whole), patience)

    def _patience(self) -> Patience:
        """Waits that share a bucket count as equal."""
        waits, abandoned = self.waits, self.abandoned
        at_least = np.cumsum(waits.counts[::-1])[::-1]
        at_risk = at_least[waits.buckets.searchsorted(abandoned.buckets)]
        times = abandoned.sums / abandoned.counts
        return Patience.of_counts(times, abandoned.counts, at_risk, float(waits.sums.sum()))
