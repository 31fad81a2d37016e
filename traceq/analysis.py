"""An analysis: the measurements of a trace, with the models set beside them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from traceq.core.errors import ResultWarning
from traceq.core.results import INTERNAL
from traceq.fit.assessment import assess, formulas_only
from traceq.fit.assumptions import Assumptions
from traceq.fit.conservation import Conservation
from traceq.fit.verdict import Fit, NoModel, no_model
from traceq.measure.figures import Figures, figures_of
from traceq.measure.groups import Group, groups_of
from traceq.measure.inference.overtaking import FEWEST_JOBS
from traceq.measure.inference.queues import Backend
from traceq.measure.observation import Observation
from traceq.measure.outcomes import Outcomes, outcomes_of
from traceq.measure.size import Size, size_of
from traceq.measure.totals import Totals, totals_of
from traceq.measure.warnings import UNRELIABLE_WHEN_TOO_COARSE, incomplete_jobs, warnings_of
from traceq.staffing.staff import Timetable
from traceq.staffing.workplace import Hours, Interval, SimulatedFit, Workplace, workplace_of
from traceq.theory.means import Means

if TYPE_CHECKING:
    from traceq.capacity.backtest import Backtest
    from traceq.capacity.baseline import Baseline
    from traceq.capacity.scenario import Capacity, Scenario
    from traceq.measure.incidents import Incident
    from traceq.measure.loop import Step

#: So many of the largest groups get a verdict, if each has servers of its own.
FITTED_GROUPS = 10
_OF_NIGHTS = ("empty-stretches", "growing-backlog", "start-up")


@dataclass(frozen=True, repr=False, kw_only=True)
class Analysis(Figures):
    """What a trace says. The fields are the keys of its JSON."""

    models: Mapping[str, Means] = field(default_factory=dict)
    fit: Fit | SimulatedFit | NoModel | None = None
    assumptions: Assumptions | None = None
    conservation: Conservation | None = None
    #: The figures, by their JSON paths, that are given although the clock cannot support them.
    unreliable: tuple[str, ...]
    by: str | None = None
    groups: Mapping[str, Analysis] | None = None
    warnings: tuple[ResultWarning, ...]
    observation: Observation = field(metadata=INTERNAL, compare=False)
    #: After a run on a cluster: the figures, by their JSON paths, that are not exact.
    #: `observation` is then only a stretch of the trace.
    approximate: tuple[str, ...] = ()
    outcomes: Outcomes | None = None
    hours: Hours | None = None
    #: The usual number of servers in each hour of the day, such as {"09:00": 7}.
    staff: Mapping[str, int | None] | None = None
    staff_by_weekday: Mapping[str, Mapping[str, int | None]] | None = None
    intervals: Mapping[str, Interval] | None = None
    size: Size | None = None
    #: None where the log shows no limit, or the backtest failed.
    capacity: Capacity | None = None
    backtest: Backtest | None = None
    #: None where none were looked for. The mean delay of the other jobs goes with them.
    incidents: tuple[Incident, ...] | None = None
    delay_outside_incidents: float | None = None
    backends: Mapping[str, Backend] | None = None
    #: For a closed loop: what was measured at each number of users.
    steps: tuple[Step, ...] | None = None
    #: The number of users that would just fill the servers.
    knee: float | None = None
    scenario: Scenario | None = field(default=None, metadata=INTERNAL, compare=False)
    workplace: Workplace | None = field(default=None, metadata=INTERNAL, compare=False)

    def __repr__(self) -> str:
        return f"<Analysis of {self.input.jobs:,} jobs from {self.input.name}>"


def analyzed(
    observation: Observation,
    tolerance: float,
    by: str | None = None,
    users: object = None,
    think: object = None,
) -> Analysis:
    """The analysis of a trace in memory, and of each group of the column `by`."""
    baseline = None
    if len(observation.trace) >= FEWEST_JOBS or (users, think) != (None, None):
        # A handful of jobs shows no capacity, and should not wait for this import.
        from traceq.capacity.baseline import Baseline

        baseline = Baseline.of(observation, users, think)
        observation = baseline.observation
    totals = totals_of(observation)
    warnings, outcomes = tuple(warnings_of(observation, totals)), outcomes_of(observation)
    if place := workplace_of(observation, totals, outcomes):
        observation = place.applied_to(observation)
    whole = analysis_of(observation, totals, tolerance, warnings)
    if place:
        whole = _of_workplace(whole, place)
    else:
        whole = replace(whole, **vars(assess(observation, whole)))
        whole = _with_incidents(whole, baseline.incidents if baseline else ())
        whole = _with_capacity(whole, baseline, whole) if baseline else whole
    size = size_of(observation.trace, observation.runs, observation.stated.servers)
    whole = replace(whole, outcomes=outcomes, size=size)
    if by is None:
        return whole
    ranked = enumerate(groups_of(observation, by))
    groups = {group.label: _of_group(group, rank, tolerance) for rank, group in ranked}
    return replace(whole, by=by, groups=groups)


def _with_incidents(found: Analysis, incidents: tuple[Incident, ...]) -> Analysis:
    if not incidents:
        return replace(found, incidents=())
    total = (found.delay.mean or 0) * found.delay.count
    others = found.delay.count - sum(each.jobs for each in incidents)
    theirs = sum(each.jobs * each.delay for each in incidents)
    return replace(
        found,
        incidents=tuple(replace(i, share=i.jobs * i.delay / max(total, theirs)) for i in incidents),
        delay_outside_incidents=(total - theirs) / others if others > 0 < total - theirs else None,
        warnings=tuple(each for each in found.warnings if each.code != "start-up"),
    )


def _with_capacity(found: Analysis, baseline: Baseline, figures: Figures) -> Analysis:
    queues, loop, system = baseline.observation.queues, baseline.loop, found.system
    backends, steps = queues.backends if queues else None, loop.steps if loop else None
    found = replace(found, backends=backends, steps=steps)
    if not system or system.assumed or found.departures < FEWEST_JOBS:
        return found
    if baseline.reason_against(figures, safe=False):
        return found
    if (scenario := baseline.scenario(figures, brief=True)) is None:
        return found
    reason, backtest = scenario.refusal()
    found = replace(found, backtest=backtest, scenario=scenario)
    return found if reason else replace(found, capacity=scenario.capacity(), knee=scenario.knee)


def _of_workplace(measured: Analysis, place: Workplace) -> Analysis:
    """With the models taken over the open hours, or else simulated hour by hour."""
    observation, staff, fit = measured.observation, place.staff, None
    if not place.simulated:
        days = place.while_open(observation)
        figures = figures_of(totals_of(days), days.trace, days.system, tolerance=0)
        from traceq.capacity.baseline import Baseline

        found = replace(measured, **vars(assess(days, figures)))
        found = _with_capacity(found, Baseline(days), figures)
    elif place.reason:
        found = replace(measured, fit=no_model(observation, place.reason))
    else:
        found = replace(measured, fit=(fit := place.fit()))
    if staff and (intervals := place.intervals(fit)) is not None:
        usual = {hour: each.staff for hour, each in intervals.items()} if staff.source else None
        dated = observation.trace.clock.kind == "calendar"
        weekly = Timetable(staff).by_weekday() if dated else None
        found = replace(found, intervals=intervals, staff=usual, staff_by_weekday=weekly)
    if place.hours:
        # Nights are neither missed observations nor a trend.
        warnings = tuple(each for each in found.warnings if each.code not in _OF_NIGHTS)
        found = replace(found, hours=place.open_hours(), warnings=warnings)
    return replace(found, workplace=place)


def _of_group(group: Group, rank: int, tolerance: float) -> Analysis:
    part = group.observation
    shares_a_server = not group.alone and part.runs[0].demand is not None
    totals = totals_of(part, work=not shares_a_server)
    found = analysis_of(part, totals, tolerance, tuple(incomplete_jobs(totals)))
    if group.alone:
        assessor = assess if rank < FITTED_GROUPS else formulas_only
        found = replace(found, **vars(assessor(part, found)))
    return replace(found, outcomes=outcomes_of(part))


def analysis_of(
    observation: Observation, totals: Totals, tolerance: float, warnings: tuple[ResultWarning, ...]
) -> Analysis:
    """What is measured, with no model beside it yet."""
    return Analysis(
        **vars(figures_of(totals, observation.trace, observation.system, tolerance)),
        unreliable=UNRELIABLE_WHEN_TOO_COARSE if observation.too_coarse else (),
        warnings=warnings,
        observation=observation,
    )
