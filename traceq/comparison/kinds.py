"""The change in each route, or other kind of job."""

from __future__ import annotations

from collections import defaultdict
from statistics import NormalDist

import numpy as np

from traceq.comparison import estimates
from traceq.comparison.changes import change_between
from traceq.comparison.own_times import OwnTimes
from traceq.comparison.result import KindChange
from traceq.comparison.side import Side
from traceq.comparison.slowdown import FEWEST_OF_A_KIND
from traceq.core.arrays import Integers
from traceq.core.labels import members_of
from traceq.core.trace import OTHER
from traceq.measure.breakdown import MOST_ROWS

#: The chance that an unchanged pair gets a cause from any one family of tests.
FALSE_ALARMS = 0.01


def reach_for(tests: int) -> float:
    """The standard errors that keep so many tests, together, to `FALSE_ALARMS` (Bonferroni)."""
    return NormalDist().inv_cdf(1 - FALSE_ALARMS / tests / 2)


def shared_kinds(before: Side, after: Side) -> list[str]:
    """The kinds that hold the most time in either run, and last OTHER for all the rest.

    Runs that name their jobs differently have that one kind only.
    """
    first = before.figures.breakdown
    second = after.figures.breakdown
    if first is None or second is None:
        return [OTHER]
    names = [{row.name for row in each.rows} - {OTHER} for each in (first, second)]
    if not names[0] & names[1]:
        return [OTHER]
    shares: dict[str, float] = defaultdict(float)
    for row in (*first.rows, *second.rows):
        shares[row.name] += row.share
    listed = sorted(names[0] | names[1], key=lambda name: (-shares[name], name))
    return [*listed[:MOST_ROWS], OTHER]


def kind_changes(
    sides: tuple[Side, Side], names: list[str], kinds: tuple[Integers, Integers], own: OwnTimes
) -> list[KindChange]:
    """A row for each of `names`, in that order. `kinds` has each job's place among them."""
    reach = reach_for(max(len(names) - 1, 1))
    members = [members_of(kind, len(names)) for kind in kinds]
    before, after = sides
    rows = []
    for place, (name, first, second) in enumerate(zip(names, *members, strict=True)):
        jobs = len(first), len(second)
        delay = None
        failed = None
        if min(jobs) >= FEWEST_OF_A_KIND:
            delay = change_between(
                estimates.of_mean(before.delay[first], reach),
                estimates.of_mean(after.delay[second], reach),
            )
        if min(jobs) and before.failed is not None and after.failed is not None:
            failed = change_between(
                estimates.of_share(before.failed[first], reach),
                estimates.of_share(after.failed[second], reach),
            )
        share = change_between(*(estimates.of_share(kind == place, reach) for kind in kinds))
        own_time = own.slowdown(np.arange(len(names)) == place, reach)
        rows.append(KindChange(name, jobs, share, delay, failed, own_time))
    return rows
