"""Jobs that gave up: they get no start, and they leave when their patience ended."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from traceq.core.arrays import Mask, Ticks
from traceq.core.errors import quoted
from traceq.core.formatting import count
from traceq.core.trace import NEVER, VOID
from traceq.readers.arrow import categories
from traceq.readers.columns.role_sets import ABANDON_AFTER
from traceq.readers.jobs.derive import Jobs, known
from traceq.readers.jobs.rows import Rows
from traceq.readers.tables.column_names import labelled


def with_outcomes(jobs: Jobs, ticks: Mapping[str, Ticks], rows: Rows) -> Jobs:
    """The jobs of a table with a row each, as its outcomes and its missing steps say they went."""
    plan, departure = rows.plan, jobs.departure
    told = plan.outcome or "abandon" in ticks or ABANDON_AFTER in ticks or rows.zeros is not None
    if departure is None or (plan.layout.roles and not told):
        return jobs
    marked, served = _said(rows)
    if plan.outcome and plan.outcome.of_finishing:
        marked &= known(departure) & (departure == jobs.start)
    if jobs.start is not None and not plan.outcome:
        if not told and "start" in plan.times and labelled([rows.column("start")], "lane"):
            # A ticket that skipped a column of its board has not given up.
            skipped = _unstarted(jobs.start, departure)
            return replace(jobs, start=np.where(skipped, VOID, jobs.start))
        marked = _no_service(jobs.arrival, jobs.start, departure, blanks="departure" not in ticks)
    if not told and (unserved := marked | _unstarted(jobs.start, departure)).any():
        rows.warn(
            "unserved-jobs",
            f"{count(int(unserved.sum()), 'job')} left with no start or no service (first: "
            f"{rows.where(unserved.argmax())}). Such jobs are taken to have given up.",
            "If a column says who did, name it with --outcome.",
        )
    return _abandoning(jobs, marked, served, ticks, rows) if told or marked.any() else jobs


def _abandoning(
    jobs: Jobs, marked: Mask, served: Mask, ticks: Mapping[str, Ticks], rows: Rows
) -> Jobs:
    """Set what the rows say, that they gave up (`marked`) or were `served`, against their times."""
    outcome, departure = rows.plan.outcome, jobs.departure
    given = outcome and outcome.given
    assert departure is not None
    start = np.full(len(departure), VOID) if jobs.start is None else jobs.start
    in_service = known(start) & known(departure) & (departure > start)
    left = ticks.get("abandon", np.broadcast_to(NEVER, len(start)))
    if (after := ticks.get(ABANDON_AFTER)) is not None:
        left = np.where(known(after) & known(jobs.arrival), jobs.arrival + after, left)
    # A time of leaving the queue is there for served jobs too, and then marks nobody.
    if 2 * np.count_nonzero(known(left) & in_service) < np.count_nonzero(known(left)):
        marked |= known(left)
    if rows.zeros is not None:
        marked |= rows.zeros & (start == NEVER)
        reason = f"column {rows.heading('departure')} is 0:00:00, which stands for no time"
        rows.reject(rows.zeros & ~marked & ~known(left), reason)
    abandoned = marked if given else marked & ~in_service
    abandoned = abandoned | (known(left) & (start == NEVER))
    if jobs.start is None and not abandoned.any() and not rows.partial:
        # With no starts, `start` would only tell who gave up.
        return jobs
    unstarted = served & ~abandoned & (start == NEVER) & known(departure)
    remedy = f"Such jobs count as {'abandoned' if given else 'served'}."
    if outcome and not given:
        remedy += " To count them as abandoned, name the column with --outcome."
    _contradict(rows, marked & in_service, "gave up, yet gives it a service time", remedy)
    remedy = "Such jobs count, but not their wait or service."
    _contradict(rows, unstarted, "was served, yet gives no start", remedy)
    ends = [each[abandoned] for each in (left, start, departure)]
    timed = [known(each) for each in ends]
    if (untimed := ~np.logical_or.reduce(timed)).any():
        rows.untimed = True
        rows.warn(
            "untimed-abandonment",
            f"the file does not say how long {count(int(untimed.sum()), 'job')} waited before "
            "giving up. They count as abandoned with a stay of zero, so the mean wait, delay and "
            "population are too low.",
            "If a column has the time, name it with --abandon.",
        )
    # The columns are changed in place, since copies would double the memory of a long trace.
    departure[abandoned] = np.select(timed, ends, jobs.arrival[abandoned])
    start[abandoned] = NEVER
    start[unstarted] = VOID
    return replace(jobs, start=start)


def _said(rows: Rows) -> tuple[Mask, Mask]:
    """The rows whose outcome is giving up, and those whose outcome is service."""
    if (outcome := rows.plan.outcome) is None:
        return np.zeros(rows.count, bool), np.zeros(rows.count, bool)
    codes, values = categories(rows.attributes[outcome.column])
    said = [outcome.gave_up(value) for value in values.tolist()]
    gave_up = np.array([each is True for each in said])[codes]
    served = np.array([each is False for each in said])[codes]
    if outcome.values and not gave_up.any() and not rows.partial:
        rows.warn(
            "unmatched-outcome",
            f"no row has the value that --outcome names in column {quoted(outcome.column)}.",
            f"It holds {', '.join(quoted(value, 20) for value in values[:8].tolist())}.",
        )
    return gave_up, served


def _no_service(arrival: Ticks, start: Ticks, departure: Ticks, blanks: bool) -> Mask:
    """The jobs that waited and then had no service, where neither rounding nor the end is why."""
    none = (departure == start) & known(start)
    if none.any():
        service = (departure - start)[known(start) & known(departure) & ~none]
        rounded = np.count_nonzero(service == service.min(initial=NEVER))
        waited = np.mean(start[none] > arrival[none])
        none &= bool(len(service) and none.sum() >= 3 * rounded and waited >= 0.8)
    if blanks and (unended := known(start) & (departure == NEVER)).any():
        service = (departure - start)[known(start) & known(departure)]
        none |= unended & (start + service.max(initial=0) < arrival[known(arrival)].max())
    return none


def _contradict(rows: Rows, wrong: Mask, says: str, remedy: str) -> None:
    if wrong.any():
        where = f"{count(int(wrong.sum()), 'row')} (first: {rows.where(wrong.argmax())})"
        cause = f"in {where} the file says that the job {says}."
        rows.warn("contradictory-outcomes", cause, remedy)


def _unstarted(start: Ticks | None, departure: Ticks) -> Mask | bool:
    """The jobs with an end and no start, unless no job has a start."""
    if start is None or start.max(initial=0) < NEVER or not known(start).any():
        return False
    return (start == NEVER) & known(departure)
