"""An analysis: the measurements of a trace, with the models set beside them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from traceq.core.errors import ResultWarning
from traceq.core.results import INTERNAL
from traceq.core.thresholds import FEWEST_TO_INFER
from traceq.fit.assessment import assess, formulas_only
from traceq.fit.assumptions import Assumptions
from traceq.fit.conservation import Conservation
from traceq.fit.scalability import Scalability, scalability_of
from traceq.fit.verdict import Fit, no_model
from traceq.inference.groups import Group, groups_of
from traceq.inference.result import Inference
from traceq.measure.active import Active, active_of
from traceq.measure.failures import FailureBurst, burst_of
from traceq.measure.figures import Figures, figures_of
from traceq.measure.finding import Reason
from traceq.measure.growth import Growth, growth_of
from traceq.measure.incidents import Incident
from traceq.measure.lasting_change import LastingChange, lasting_change
from traceq.measure.loop import Step, Threads, turnover_of
from traceq.measure.observation import Observation
from traceq.measure.omission import Omission, omission_of
from traceq.measure.outcomes import Outcomes, outcomes_of
from traceq.measure.servers import ServerUse
from traceq.measure.size import Size, size_of
from traceq.measure.totals import Totals, totals_of
from traceq.measure.warnings import incomplete_jobs, unreliable_figures, warnings_of
from traceq.theory.means import Means

if TYPE_CHECKING:
    from traceq.capacity.backtest import Backtest
    from traceq.capacity.figures import Capacity
    from traceq.capacity.scenario import Scenario
    from traceq.fit.day import Hours, Interval
    from traceq.inference.baseline import Baselines

#: So many of the largest groups get a verdict, if each has servers of its own.
FITTED_GROUPS = 10
_OF_NIGHTS = ("empty-stretches", "growing-backlog", "start-up")


@dataclass(frozen=True, repr=False, kw_only=True)
class Analysis(Figures):
    """What a trace says. The fields are the keys of its JSON."""

    models: Mapping[str, Means] = field(default_factory=dict)
    fit: Fit | None = None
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
    #: A step within the log, such as a deploy, which `compare` can explain.
    lasting_change: LastingChange | None = None
    backends: Mapping[str, ServerUse] | None = None
    #: The use of each server, where a column names servers that hold one job at a time.
    by_server: Mapping[str, ServerUse] | None = None
    #: For a closed loop: what was measured at each number of users.
    steps: tuple[Step, ...] | None = None
    #: For a stepped test: the Universal Scalability Law, fitted to its steps.
    scalability: Scalability | None = None
    #: The number of users that would just fill the servers.
    knee: float | None = None
    #: For a paced load test that fell behind: the delay with the requests that it never sent.
    omission: Omission | None = None
    #: For a load test whose threads come and go, and so are no closed loop.
    threads: Threads | None = None
    #: The figures over the stretches in use, where long gaps part them.
    active: Active | None = None
    growth: Growth | None = None
    failure_burst: FailureBurst | None = None
    scenario: Scenario | None = field(default=None, metadata=INTERNAL, compare=False)
    #: Why there is no capacity although the servers are known.
    capacity_doubt: Reason | None = field(default=None, metadata=INTERNAL)
    inference: Inference | None = field(default=None, metadata=INTERNAL, compare=False)

    def __repr__(self) -> str:
        return f"<Analysis of {self.input.jobs:,} jobs from {self.input.name}>"


def analyzed(inference: Inference, tolerance: float, by: str | None = None) -> Analysis:
    """The analysis of a trace in memory, and of each group of the column `by`."""
    observation = inference.observation
    totals = totals_of(observation)
    found = analysis_of(observation, totals, tolerance, warnings=())
    active = active_of(observation, inference.time, found)
    found = replace(
        found,
        warnings=tuple(warnings_of(observation, totals, active)),
        active=active,
        growth=growth_of(observation),
        failure_burst=burst_of(observation.runs),
        omission=omission_of(observation, inference.loop),
        threads=None if inference.loop else turnover_of(inference.in_use.runs),
        lasting_change=_lasting_change(inference),
        outcomes=inference.outcomes,
        size=size_of(observation.trace, observation.runs, observation.stated.servers),
        backends=inference.backend_use,
        by_server=inference.server_use,
        steps=inference.loop.steps if inference.loop else None,
        scalability=scalability_of(inference.loop.steps, observation) if inference.loop else None,
        inference=inference,
    )
    found = _with_day(_with_models(found, inference), inference)
    found = _with_incidents(found, inference.incidents or ())
    if by is None:
        return found
    ranked = enumerate(groups_of(observation, by))
    groups = {group.label: _of_group(group, rank, tolerance, inference) for rank, group in ranked}
    return replace(found, by=by, groups=groups)


def _lasting_change(inference: Inference) -> LastingChange | None:
    """Loads rise and fall all the time, and a stepped test changes by design."""
    if inference.loop and len(inference.loop.steps) > 1:
        return None
    change = lasting_change(inference.observation)
    return change if change and change.what != "arrivals" else None


def _with_models(found: Analysis, inference: Inference) -> Analysis:
    """With the queueing model that suits the system, and the capacity."""
    in_use = inference.in_use
    figures = found if in_use is found.observation else _figures(in_use)
    steady = not (inference.on_shifts or inference.impatient)
    assessment = assess(in_use, figures) if steady else formulas_only(in_use, figures)
    found = replace(found, **vars(assessment))
    if steady and (found.departures < FEWEST_TO_INFER or not found.system or found.system.assumed):
        return found
    if reason := inference.obstacle():
        return found if steady else replace(found, fit=no_model(in_use, reason))
    # A handful of jobs shows no capacity, and should not wait for these imports.
    from traceq.capacity.backtest import tested
    from traceq.capacity.scenario import Scenario
    from traceq.inference.baseline import Baselines

    baselines = Baselines(inference)
    if not steady:
        return replace(found, fit=_simulated(baselines))
    if baselines.usual is None:
        return found
    scenario = Scenario(baselines.usual)
    doubt, backtest = tested(baselines)
    capacity = None if doubt else scenario.capacity()
    found = replace(found, backtest=backtest, scenario=scenario, capacity_doubt=doubt)
    return replace(found, capacity=capacity, knee=scenario.knee(capacity))


def _simulated(baselines: Baselines) -> Fit | None:
    """A closed loop gets no model, since all of them take arrivals to be independent of delay."""
    from traceq.fit.simulated import simulated_fit

    inference = baselines.inference
    if inference.backends:
        return no_model(inference.observation, Reason.SEPARATE_QUEUES)
    if inference.loop:
        return None
    if baselines.whole is None:
        return no_model(inference.observation, Reason.NO_SERVICE)
    clock, staff = inference.observation.trace.clock, inference.staff
    return simulated_fit(baselines.whole, bool(staff and staff.varies), clock.step / clock.per_unit)


def _figures(observation: Observation) -> Figures:
    return figures_of(totals_of(observation), observation.trace, observation.system, tolerance=0)


def _with_day(found: Analysis, inference: Inference) -> Analysis:
    """With the figures of the open hours, and the staff of each hour."""
    if inference.staff is None and inference.time.hours is None:
        return found
    from traceq.fit.day import hours_of, intervals_of
    from traceq.inference.timetable import Timetable

    intervals = intervals_of(inference, found.fit.runs if found.fit else None)
    if (staff := inference.staff) and intervals:
        usual = {hour: each.staff for hour, each in intervals.items()} if staff.source else None
        dated = inference.observation.trace.clock.kind == "calendar"
        weekly = Timetable(staff).by_weekday() if dated else None
        found = replace(found, intervals=intervals, staff=usual, staff_by_weekday=weekly)
    if inference.time.hours is None:
        return found
    # Nights are neither missed observations nor a trend.
    warnings = tuple(each for each in found.warnings if each.code not in _OF_NIGHTS)
    return replace(found, hours=hours_of(inference), warnings=warnings)


def _with_incidents(found: Analysis, incidents: tuple[Incident, ...]) -> Analysis:
    if not incidents:
        return replace(found, incidents=())
    total = (found.delay.mean or 0) * found.delay.count
    theirs = sum(each.jobs * each.delay for each in incidents)
    other_jobs = found.delay.count - sum(each.jobs for each in incidents)
    some_remain = other_jobs > 0 and total > theirs
    return replace(
        found,
        incidents=tuple(replace(i, share=i.jobs * i.delay / max(total, theirs)) for i in incidents),
        delay_outside_incidents=(total - theirs) / other_jobs if some_remain else None,
        warnings=tuple(each for each in found.warnings if each.code != "start-up"),
    )


def _of_group(group: Group, rank: int, tolerance: float, whole: Inference) -> Analysis:
    part = group.observation
    shares_a_server = not group.alone and part.runs[0].demand is not None
    totals = totals_of(part, work=not shares_a_server)
    found = analysis_of(part, totals, tolerance, tuple(incomplete_jobs(totals)))
    if group.alone:
        in_use = whole.time.split(part)
        steady = not (whole.on_shifts or whole.impatient)
        assessor = assess if rank < FITTED_GROUPS and steady else formulas_only
        found = replace(
            found, **vars(assessor(in_use, found if in_use is part else _figures(in_use)))
        )
    return replace(found, outcomes=outcomes_of(part))


def analysis_of(
    observation: Observation, totals: Totals, tolerance: float, warnings: tuple[ResultWarning, ...]
) -> Analysis:
    """What is measured, with no model beside it yet."""
    return Analysis(
        **vars(figures_of(totals, observation.trace, observation.system, tolerance)),
        unreliable=unreliable_figures(observation),
        warnings=warnings,
        observation=observation,
    )
