"""How jobs left: served, or abandoned while they waited."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from traceq.core.clock import Floats
from traceq.core.errors import INTERNAL, TraceqError
from traceq.core.trace import NEVER, VOID
from traceq.measure.observation import Observation
from traceq.measure.patience import Patience


@dataclass(frozen=True)
class Outcomes:
    """Of the jobs that arrive in the window. Times are in the trace's unit."""

    served: int
    abandoned: int
    abandoned_share: float
    wait_served: float | None
    wait_abandoned: float | None
    #: The time that --within gave, and the share of all arrivals whose service began within it.
    within: float | None
    served_within: float | None
    patience_p50: float | None
    patience: Patience | None = field(metadata=INTERNAL, compare=False)


def outcomes_of(observation: Observation) -> Outcomes | None:
    """None unless some jobs gave up, or the user has asked with --within."""
    trace, asked = observation.trace, observation.stated.within
    clock, reading = trace.clock, trace.reading
    if asked is None and (trace.start is None or trace.start.max(initial=0) < NEVER):
        return None
    within = None if asked is None else float(clock.length(asked, "--within"))
    columns = []
    for run in observation.runs:
        if (starts := run.trace.start if run.start is None else run.start) is None:
            raise TraceqError(
                "--within counts the jobs whose service began in time, and no starts are known.",
                "Name their column with --start or --wait.",
                place=reading.name,
            )
        columns.append(
            [each[run.arriving] for each in (run.trace.arrival, starts, run.trace.departure)]
        )
    arrival, start, departure = map(np.concatenate, zip(*columns, strict=True))
    abandoned, served = (start == NEVER) & (departure != NEVER), start != NEVER
    if not len(arrival) or (asked is None and not abandoned.any()):
        return None
    timed = served & (start != VOID)
    wait = (np.minimum(start, departure) - arrival) / clock.per_unit
    # Where the file has no time of leaving, the reader has made the stay one of no length.
    left = abandoned & (wait > 0) if reading.untimed else abandoned
    shows_patience = timed.any() and 2 * left.sum() > abandoned.sum()
    patience = Patience.of(wait[timed | left], left[timed | left]) if shows_patience else None
    in_time = None
    if within is not None and timed.any():
        # Jobs whose start was unusable are taken to have waited as the other served jobs did.
        in_time = float(np.mean(wait[timed] <= within) * served.mean())
    return Outcomes(
        served=int(served.sum()),
        abandoned=int(abandoned.sum()),
        abandoned_share=float(abandoned.mean()),
        wait_served=_mean(wait[timed]),
        wait_abandoned=_mean(wait[left]),
        within=within,
        served_within=in_time,
        patience_p50=patience.median if patience else None,
        patience=patience,
    )


def _mean(waits: Floats) -> float | None:
    return float(waits.mean()) if len(waits) else None
