"""Everything that theory has to say about a trace."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from traceq.fit.assumptions import assumptions_of
from traceq.fit.conservation import conservation_of
from traceq.fit.predictions import predictions, queue_of
from traceq.fit.result import Assumptions, Conservation, Fit
from traceq.fit.verdict import fit_of
from traceq.measure.figures import Figures
from traceq.measure.observation import Observation
from traceq.theory.means import Means


@dataclass(frozen=True)
class Assessment:
    """Its fields are those of the same names in an Analysis."""

    models: Mapping[str, Means] = field(default_factory=dict)
    fit: Fit | None = None
    assumptions: Assumptions | None = None
    conservation: Conservation | None = None


def assess(observation: Observation, figures: Figures) -> Assessment:
    """Set `figures` against the models. The observation is their trace, or a stretch of it."""
    queue = queue_of(observation, figures)
    # Replays need the order of events, which too coarse a clock has lost.
    fit = fit_of(observation, figures, queue) if queue and not observation.too_coarse else None
    assumptions = assumptions_of(observation, figures, fit)
    arrivals = assumptions.arrivals if assumptions and not observation.too_coarse else None
    return Assessment(
        models=predictions(queue, arrivals.scv if arrivals else None) if queue else {},
        fit=fit,
        assumptions=assumptions,
        conservation=conservation_of(observation, figures, fit) if fit else None,
    )


def formulas_only(observation: Observation, figures: Figures) -> Assessment:
    """The models' predictions without the replays and tests, which take far longer."""
    queue = queue_of(observation, figures)
    return Assessment(predictions(queue) if queue else {})
