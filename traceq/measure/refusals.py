"""Whether a system turns jobs away when it is full, which no model or replay here does."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from traceq.core.arrays import Floats, Mask
from traceq.core.errors import ResultWarning
from traceq.core.thresholds import FEWEST_TO_INFER
from traceq.measure.crowding import found_on_arrival
from traceq.measure.observation import Observation
from traceq.measure.run import Run

# A smaller share of refusals hardly shortens the queue.
_NOTICEABLE = 0.01
# All but this share of the refused jobs met a crowd that only this share of the others exceeded.
_EXCEPTIONS = 0.1
_SAMPLED_JOBS = 2000


def room_of(observation: Observation) -> int | None:
    """The usual number in flight at a refusal, if jobs are refused only at the fullest moments."""
    run = max(observation.runs, key=lambda each: len(each.trace))
    if (refused := run.trace.never_queued) is None:
        return None
    count = int(np.count_nonzero(refused))
    if min(count, len(refused) - count) < FEWEST_TO_INFER or count < _NOTICEABLE * len(refused):
        return None
    theirs = _crowds(run, refused)
    others = _crowds(run, ~refused)
    full = float(np.median(theirs))
    apart = np.quantile(theirs, _EXCEPTIONS) >= np.quantile(others, 1 - _EXCEPTIONS)
    return round(full) if apart and full > np.median(others) else None


def refused_when_full(observation: Observation) -> Iterator[ResultWarning]:
    """The warning for a prediction about such a system."""
    if room := room_of(observation):
        yield ResultWarning(
            "refused-when-full",
            f"This system refuses {observation.trace.reading.noun} once about {room:,} are in "
            "flight, but the replay has no such limit and always refuses the same share. The real "
            "system would refuse more under more load, and fewer with more capacity.",
        )


def _crowds(run: Run, chosen: Mask) -> Floats:
    """The others in flight that an even sample of the chosen jobs found."""
    rows = np.flatnonzero(chosen)
    return found_on_arrival(run, rows[:: len(rows) // _SAMPLED_JOBS + 1])
