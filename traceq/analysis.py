"""An analysis: the measurements of a trace, with the models set beside them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from traceq.core.errors import ResultWarning
from traceq.core.results import INTERNAL
from traceq.fit.assessment import Assessment, assess, formulas_only
from traceq.fit.result import Assumptions, Conservation, Fit, NoModel
from traceq.measure.figures import Figures, figures_of
from traceq.measure.groups import Group, groups_of
from traceq.measure.observation import Observation
from traceq.measure.totals import Totals, totals_of
from traceq.measure.warnings import UNRELIABLE_WHEN_TOO_COARSE, incomplete_jobs, warnings_of
from traceq.theory.means import Means

#: So many of the largest groups get a verdict, if each has servers of its own.
FITTED_GROUPS = 10


@dataclass(frozen=True, repr=False)
class Analysis(Figures):
    """What a trace says. The fields are the keys of its JSON."""

    models: Mapping[str, Means]
    fit: Fit | NoModel | None
    assumptions: Assumptions | None
    conservation: Conservation | None
    #: The figures, by their JSON paths, that are given although the clock cannot support them.
    unreliable: tuple[str, ...]
    by: str | None
    groups: Mapping[str, Analysis] | None
    warnings: tuple[ResultWarning, ...]
    observation: Observation = field(metadata=INTERNAL, compare=False)
    #: After a run on a cluster: the figures, by their JSON paths, that are not exact.
    #: `observation` is then only a stretch of the trace.
    approximate: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Analysis of {self.input.jobs:,} jobs from {self.input.name}>"


def analyzed(observation: Observation, tolerance: float, by: str | None = None) -> Analysis:
    """The analysis of a trace in memory, and of each group of the column `by`."""
    totals = totals_of(observation)
    whole = analysis_of(
        observation, totals, tolerance, tuple(warnings_of(observation, totals)), assess
    )
    if by is None:
        return whole
    groups = {
        group.label: _of_group(group, tolerance, assess if rank < FITTED_GROUPS else formulas_only)
        for rank, group in enumerate(groups_of(observation, by))
    }
    return replace(whole, by=by, groups=groups)


_Assessor = Callable[[Observation, Figures], Assessment]


def _of_group(group: Group, tolerance: float, assessor: _Assessor) -> Analysis:
    shares_a_server = not group.alone and group.observation.runs[0].demand is not None
    totals = totals_of(group.observation, work=not shares_a_server)
    warnings = tuple(incomplete_jobs(totals))
    return analysis_of(
        group.observation, totals, tolerance, warnings, assessor if group.alone else None
    )


def analysis_of(
    observation: Observation,
    totals: Totals,
    tolerance: float,
    warnings: tuple[ResultWarning, ...],
    assessor: _Assessor | None,
) -> Analysis:
    figures = figures_of(totals, observation.trace, observation.system, tolerance)
    return Analysis(
        **vars(figures),
        **vars(assessor(observation, figures) if assessor else Assessment()),
        unreliable=UNRELIABLE_WHEN_TOO_COARSE if observation.too_coarse else (),
        by=None,
        groups=None,
        warnings=warnings,
        observation=observation,
    )
