"""Another load: more or fewer jobs, or other kinds of them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from traceq.comparison import estimates
from traceq.comparison.causes.evidence import MOST_NAMED, SURELY, Evidence, beyond, largest
from traceq.comparison.changes import arrival_rate, change_between
from traceq.comparison.kinds import reach_for
from traceq.comparison.result import KindChange, Reason
from traceq.comparison.slowdown import FEWEST_OF_A_KIND
from traceq.core import formatting
from traceq.core.arrays import Floats


def of_rate(evidence: Evidence) -> Reason | None:
    first, second = (side.inference.loop for side in evidence.sides)
    if first and second:
        # In a closed loop, throughput is a result of the delay.
        if first.users == second.users:
            return None
        effect = second.users / first.users
        message = f"The test has {second.users:,} users, where it had {first.users:,}."
    else:
        change = change_between(*(arrival_rate(side, reach_for(1)) for side in evidence.sides))
        if change.ratio is None or not beyond(change, SURELY):
            return None
        effect = change.ratio
        more = f"{abs(effect - 1):,.0%} {'more' if effect > 1 else 'fewer'}"
        message = f"The load changed: {more} {evidence.jobs_noun} arrive in the same time."
    return Reason("more-load" if effect > 1 else "less-load", effect, (), message)


def of_mix(evidence: Evidence) -> Reason | None:
    """The mean own time that the two mixes would have if each kind took as long as before."""
    if not any(kind.share.sign for kind in evidence.kinds):
        return None
    times = evidence.usual_times
    change = change_between(*(estimates.of_mean(times[k], reach_for(1)) for k in evidence.places))
    if change.ratio is None or not beyond(change, SURELY):
        return None
    culprits = largest(change.sign * _moved_shares(evidence.kinds) * (times - change.before))
    shares = []
    for place in culprits[:MOST_NAMED]:
        share = evidence.kinds[place].share
        before, after = map(formatting.percent, (share.before, share.after))
        shares.append(f"{evidence.called(place)} went from {before} to {after}")
    if len(culprits) > MOST_NAMED:
        shares.append(f"{len(culprits) - MOST_NAMED:,} more changed too")
    message = f"The mix is {'heavier' if change.ratio > 1 else 'lighter'}"
    message += f": of all {evidence.jobs_noun}, {formatting.listed(shares)}." if shares else "."
    return Reason("changed-mix", change.ratio, evidence.culprits(culprits), message)


def _moved_shares(kinds: Sequence[KindChange]) -> Floats:
    """What each kind's share gained beyond what the usual kind's did.

    When one kind grows, the shares of all others shrink alike, and they are not to blame for that.
    """
    before, after = np.array([(kind.share.before, kind.share.after) for kind in kinds]).T
    common = np.array([min(kind.jobs) >= FEWEST_OF_A_KIND for kind in kinds])
    factors = np.sort(after[common] / before[common])
    usual = factors[(len(factors) - 1) // 2] if len(factors) else 1.0
    return (after - usual * before) * [abs(kind.share.sign) for kind in kinds]
