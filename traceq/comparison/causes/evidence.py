"""What the tests of all causes share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from traceq.comparison.kinds import reach_for
from traceq.comparison.own_times import OwnTimes
from traceq.comparison.result import Change, KindChange, TimeRatio
from traceq.comparison.side import Side
from traceq.comparison.slowdown import Times
from traceq.core.arrays import Floats, Integers
from traceq.core.errors import printable
from traceq.core.formatting import number
from traceq.core.trace import OTHER

#: The factor that the whole range of a change must pass for it to be a cause.
SURELY = 1.03
#: A sentence names so many kinds.
MOST_NAMED = 3
#: A kind is a culprit if it has at least this part of the largest effect.
_PART_OF_EFFECT = 0.2


@dataclass(frozen=True)
class Evidence:
    sides: tuple[Side, Side]
    changes: Mapping[str, Change | None]
    kinds: Sequence[KindChange]
    #: For each side, the place of each job's kind among `kinds`.
    places: tuple[Integers, Integers]
    own: OwnTimes

    @cached_property
    def own_time(self) -> TimeRatio | None:
        """The change in the own time of all jobs, whatever their mix."""
        return self.own.slowdown(np.ones(len(self.kinds), bool), reach_for(1))

    @cached_property
    def usual_times(self) -> Floats:
        """The mean own time of each kind: before, or for a new kind after; else its mean delay."""
        pairs = zip(self.sides, self.places, strict=True)
        delays = Times.joined([Times(side.delay, kind) for side, kind in pairs])
        usual = np.zeros(len(self.kinds))
        for times in delays, self.own.after, self.own.before:
            usual = np.where(times.counts(len(usual)), times.means(len(usual)), usual)
        return usual

    @property
    def jobs_noun(self) -> str:
        return self.sides[0].figures.input.noun

    @property
    def servers_noun(self) -> str:
        return "servers" if self.jobs_noun == "jobs" else "workers"

    def culprits(self, places: Sequence[int]) -> tuple[str, ...]:
        """The names of some kinds. The group of all the rest has none."""
        names = (self.kinds[place].name for place in places)
        return tuple(name for name in names if name != OTHER)

    def called(self, place: int) -> str:
        """A kind in a sentence."""
        return printable(self.kinds[place].name, 80)


def beyond(change: Change, factor: float) -> bool:
    """Whether all of a change's range is more than a factor away from no change."""
    low, high = change.range or (1, 1)
    return low > factor or high < 1 / factor


def largest(effects: Floats) -> list[int]:
    """The places of the positive effects that matter, largest first."""
    order = np.argsort(-effects, kind="stable")
    matter = (effects > 0) & (effects >= _PART_OF_EFFECT * effects.max())
    return order[matter[order]].tolist()


def times_as_long(found: TimeRatio) -> str:
    """Such as "2.5 times as long (2.4 to 2.7)", with the digits that the range supports."""
    rough = found.range[1] > 1.15 * found.range[0] and not 0.8 < found.ratio < 1.5
    ratio, low, high = (number(each, 2 if rough else 3) for each in (found.ratio, *found.range))
    return f"{ratio} times as long" + (f" ({low} to {high})" if low != high else "")
