"""Everything that theory has to say about a trace."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from traceq.fit.assumptions import assumptions_of
from traceq.fit.conservation import conservation_of
from traceq.fit.predictions import predictions, queue_of, reason_against
from traceq.fit.queue import Queue
from traceq.fit.result import Assumptions, Conservation, Fit, NoModel
from traceq.fit.verdict import fit_of, no_model
from traceq.measure.figures import Figures
from traceq.measure.inference.limit import Reason
from traceq.measure.observation import Observation
from traceq.theory.means import Means


@dataclass(frozen=True)
class Assessment:
    """Its fields are those of the same names in an Analysis."""

    models: Mapping[str, Means] = field(default_factory=dict)
    fit: Fit | NoModel | None = None
    assumptions: Assumptions | None = None
    conservation: Conservation | None = None


def assess(observation: Observation, figures: Figures) -> Assessment:
    """Set `figures` against the models. The observation is their trace, or a stretch of it."""
    reason, queue = reason_against(observation), _modelled(observation, figures)
    fit: Fit | NoModel = no_model(observation, reason or Reason.NO_SERVICE)
    if queue and not reason:
        fit = fit_of(observation, figures, queue)
    tested = fit if isinstance(fit, Fit) else None
    assumptions = assumptions_of(observation, figures, tested)
    arrivals = assumptions.arrivals if assumptions and not observation.too_coarse else None
    return Assessment(
        models=predictions(queue, arrivals.scv if arrivals else None) if queue else {},
        fit=fit,
        assumptions=assumptions,
        conservation=conservation_of(observation, figures, tested) if tested else None,
    )


def formulas_only(observation: Observation, figures: Figures) -> Assessment:
    """The models' predictions without the replays and tests, which take far longer."""
    queue = _modelled(observation, figures)
    return Assessment(predictions(queue) if queue else {})


def _modelled(observation: Observation, figures: Figures) -> Queue | None:
    """The queue whose formulas apply. Unlike a test of them, they need no order of events."""
    none = (Reason.WAITS_UNEXPLAINED, Reason.JOBS_HAVE_SIZES, Reason.SEPARATE_QUEUES)
    if reason_against(observation) in none:
        return None
    return queue_of(observation, figures) if figures.system and figures.system.servers else None
