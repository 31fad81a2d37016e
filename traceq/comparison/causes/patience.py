"""Jobs that give up sooner or later than they did, for the same waits."""

from __future__ import annotations

import math

from traceq.comparison.causes.evidence import Evidence, beyond
from traceq.comparison.changes import change_between
from traceq.comparison.estimates import Estimate
from traceq.comparison.result import Reason
from traceq.core import formatting
from traceq.core.units import conversion

#: The factor that a change must pass. Unless patience is exponential, other waits alone move it.
_FROM_OTHER_WAITS = 1.5


def of_patience(evidence: Evidence) -> Reason | None:
    """The time waited for each job that gives up, which is the mean of an exponential patience."""
    estimates = []
    for side in evidence.sides:
        outcomes = side.inference.outcomes
        if outcomes is None or outcomes.patience is None:
            return None
        mean = outcomes.patience.mean * float(conversion(side.figures.unit, side.unit))
        estimates.append(Estimate.around(mean, mean / math.sqrt(outcomes.abandoned)))
    change = change_between(*estimates)
    if not beyond(change, _FROM_OTHER_WAITS):
        return None
    unit = evidence.sides[0].unit
    was, now = (formatting.duration(each, unit, 3) for each in (change.before, change.after))
    message = (
        f"The {evidence.jobs_noun} are {'more' if change.sign > 0 else 'less'} patient: one gives "
        f"up for each {now} of waiting, where it was {was}."
    )
    return Reason("changed-patience", None, (), message)
