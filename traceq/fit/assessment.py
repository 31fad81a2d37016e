"""Everything that theory has to say about a trace."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from traceq.fit.assumptions import Assumptions, assumptions_of
from traceq.fit.conservation import Conservation, conservation_of
from traceq.fit.queue import Queue, queue_of
from traceq.fit.verdict import Fit, fit_of, no_model
from traceq.measure.figures import Figures
from traceq.measure.finding import Reason
from traceq.measure.observation import Observation
from traceq.theory.means import Means

# For these reasons, not even the formulas apply.
_NO_FORMULA = (Reason.WAITS_UNEXPLAINED, Reason.JOBS_HAVE_SIZES, Reason.SEPARATE_QUEUES)


@dataclass(frozen=True)
class Assessment:
    """Its fields are those of the same names in an Analysis."""

    models: Mapping[str, Means] = field(default_factory=dict)
    fit: Fit | None = None
    assumptions: Assumptions | None = None
    conservation: Conservation | None = None


def assess(observation: Observation, figures: Figures) -> Assessment:
    """The models beside `figures`. The observation is their trace, or a stretch of it."""
    queue, reason = _modelled(observation, figures)
    if queue and not reason:
        fit = fit_of(observation, figures, queue)
    else:
        fit = no_model(observation, reason or Reason.NO_SERVICE)
    stable = fit.predicted is not None
    assumptions = assumptions_of(observation, figures, queue if stable else None)
    arrivals = assumptions.arrivals if assumptions and not observation.too_coarse else None
    return Assessment(
        models=queue.predictions(arrivals.scv if arrivals else None) if queue else {},
        fit=fit,
        assumptions=assumptions,
        conservation=conservation_of(observation, figures, fit),
    )


def formulas_only(observation: Observation, figures: Figures) -> Assessment:
    """The models' predictions without the replays and tests, which take far longer."""
    queue, _ = _modelled(observation, figures)
    return Assessment(queue.predictions() if queue else {})


def _modelled(observation: Observation, figures: Figures) -> tuple[Queue | None, Reason | None]:
    """The queue whose formulas apply, and any reason why they cannot be tested on the trace.

    Unlike a test of them, the formulas need no order of events.
    """
    system = observation.system
    reason = system.reason if system else Reason.COARSE_CLOCK
    if observation.too_coarse and reason != Reason.JOBS_HAVE_SIZES:
        reason = Reason.COARSE_CLOCK
    applies = reason not in _NO_FORMULA and figures.system and figures.system.servers
    queue = queue_of(observation, figures) if applies else None
    return queue, reason
