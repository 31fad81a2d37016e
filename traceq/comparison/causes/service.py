"""Jobs that take longer by themselves: some kinds of them, or all."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from traceq.comparison import estimates
from traceq.comparison.causes.evidence import MOST_NAMED, Evidence, times_as_long
from traceq.comparison.changes import change_between
from traceq.comparison.kinds import reach_for
from traceq.comparison.result import Cause, Reason, TimeRatio
from traceq.comparison.slowdown import LEAST_CHANGE
from traceq.core.errors import quoted
from traceq.core.formatting import number

#: Without service times, a kind whose own time rose under this part as much as another's (in
#: logarithms) may only have shared a core with it.
_SIDE_EFFECT = 0.3
#: The least change in the variance of the own times' logarithms that counts.
_LEAST_SPREAD = 0.1


def of_own_times(evidence: Evidence) -> Reason | None:
    changed = changed_kinds(evidence)
    if general := _of_all_kinds(evidence, changed):
        return Reason(_cause(general.ratio), general.ratio, (), _all_changed(evidence, general))
    if not changed:
        return None
    work = np.array([kind.share.after for kind in evidence.kinds]) * evidence.usual_times
    effects = {
        place: float(work[place] / work.sum()) * (each.ratio - 1) for place, each in changed.items()
    }
    effect = max(1 + sum(effects.values()), 1e-9)
    ranked = sorted(effects, key=lambda place: -abs(effects[place]))
    culprits = [place for place in ranked if (effects[place] > 0) == (effect > 1)]
    sentences = [
        f"{evidence.called(place)} now takes {times_as_long(changed[place])}."
        for place in ranked[:MOST_NAMED]
    ]
    if len(ranked) > MOST_NAMED:
        sentences.append(f"{len(ranked) - MOST_NAMED:,} more changed too.")
    if effect > 1 and _others_wait_longer(evidence, ranked):
        sentences.append(f"The others only wait behind {'them' if culprits[1:] else 'it'}.")
    return Reason(_cause(effect), effect, evidence.culprits(culprits), " ".join(sentences))


def _cause(ratio: float) -> Cause:
    return "slower-service" if ratio > 1 else "faster-service"


def changed_kinds(evidence: Evidence) -> dict[int, TimeRatio]:
    """The kinds whose own time changed, by their places."""
    changed = {
        place: kind.own_time
        for place, kind in enumerate(evidence.kinds)
        if kind.own_time and kind.own_time.verdict != "no-change-seen"
    }
    if evidence.own.basis != "equal-in-flight" or not changed:
        return changed
    sizes = {place: abs(math.log(each.ratio)) for place, each in changed.items()}
    least = _SIDE_EFFECT * max(sizes.values())
    return {place: each for place, each in changed.items() if sizes[place] >= least}


def _of_all_kinds(evidence: Evidence, changed: Mapping[int, TimeRatio]) -> TimeRatio | None:
    """The change of all jobs, if every kind may have had that same one."""
    overall = evidence.own_time
    if overall is None or overall.verdict == "no-change-seen":
        return None
    if not changed or sum(min(kind.jobs) > 0 for kind in evidence.kinds) == 1:
        return overall
    for low, high in (kind.own_time.range for kind in evidence.kinds if kind.own_time):
        if not low / LEAST_CHANGE <= overall.ratio <= high * LEAST_CHANGE:
            return None
    # One large kind may be all that changed.
    commonest = max(changed, key=lambda place: evidence.kinds[place].jobs)
    rest = evidence.own.slowdown(np.arange(len(evidence.kinds)) != commonest, estimates.REACH)
    return overall if rest and rest.verdict == overall.verdict else None


def _all_changed(evidence: Evidence, found: TimeRatio) -> str:
    message = f"The {evidence.jobs_noun} themselves now take {times_as_long(found)}"
    if sum(min(kind.jobs) > 0 for kind in evidence.kinds) > 1:
        message += f", and no one {evidence.sides[0].by} stands out"
    if evidence.own.basis == "equal-in-flight" and any(side.coarse for side in evidence.sides):
        servers = evidence.servers_noun
        message += f". With such coarse timestamps, another number of {servers} could look the same"
    return f"{message}.{_one_backend(evidence, found)}"


def _one_backend(evidence: Evidence, found: TimeRatio) -> str:
    """A sentence to append, if the change of all jobs is mostly that of a single backend."""
    before, after = (side.inference.backend_use or {} for side in evidence.sides)
    units = [side.tick * side.inference.time.wall.clock.per_unit for side in evidence.sides]
    ratios = {
        name: after[name].service * units[1] / (use.service * units[0])
        for name, use in before.items()
        if use.service and name in after and after[name].service
    }
    if len(ratios) < 2:
        return ""
    sizes = {name: math.log(ratio) / math.log(found.ratio) for name, ratio in ratios.items()}
    *others, most = sorted(sizes, key=sizes.__getitem__)
    if any(abs(sizes[name]) > _SIDE_EFFECT * sizes[most] for name in others):
        return ""
    return (
        f" That is mostly the backend {quoted(most)}, which takes {number(ratios[most], 2)} times "
        "as long."
    )


def _others_wait_longer(evidence: Evidence, changed: Sequence[int]) -> bool:
    """Whether the delay of the other kinds rose by more than their own time may have."""
    own = evidence.own.slowdown(~np.isin(np.arange(len(evidence.kinds)), changed), estimates.REACH)
    delays = (kind.delay for place, kind in enumerate(evidence.kinds) if place not in changed)
    rises = [delay.ratio for delay in delays if delay and delay.ratio]
    if own is None or own.verdict == "higher" or not rises:
        return False
    return bool(np.median(rises) > LEAST_CHANGE * own.range[1])


def of_spread(evidence: Evidence) -> Reason | None:
    """Own times of the same mean that vary more, or less. A queue grows with their variance."""
    own = evidence.own
    if evidence.own_time is None or own.basis == "equal-in-flight":
        return None
    squares = (times.centred_logs(own.resolution) ** 2 for times in (own.before, own.after))
    change = change_between(*(estimates.of_mean(each, reach_for(1)) for each in squares))
    low, high = change.difference_range
    if high > -_LEAST_SPREAD and low < _LEAST_SPREAD:
        return None
    more = change.sign > 0
    message = (
        f"The {evidence.jobs_noun}' own times have about the same mean, but vary "
        f"{'more, which lengthens' if more else 'less, which shortens'} the tail and any queue."
    )
    return Reason("more-varied-service" if more else "less-varied-service", None, (), message)
