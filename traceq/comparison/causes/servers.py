"""Another number of servers: counted in both runs, or seen in how fast a queue clears."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from traceq.comparison.causes.evidence import SURELY, Evidence, times_as_long
from traceq.comparison.causes.service import changed_kinds
from traceq.comparison.kinds import reach_for
from traceq.comparison.result import Reason, TimeRatio
from traceq.comparison.side import Side
from traceq.core.formatting import number

#: The fewest and the most servers that a run allows.
Count = tuple[float, float]

#: Inferred counts of servers within this factor differ only if the waiting bears that out.
_ROUGH_COUNT = 1.2
#: Slower service raises the delay in a crowd by at most this many times as much (in logarithms).
_CROWDING = 1.5


@dataclass(frozen=True)
class Servers:
    evidence: Evidence

    @cached_property
    def counts(self) -> tuple[Count, Count] | None:
        """Those of both runs, if both show theirs, and in the same way."""
        sides = self.evidence.sides
        before, after = map(_count, sides)
        pools = [side.inference.pool is not None for side in sides]
        return (before, after) if before and after and pools[0] == pools[1] else None

    @cached_property
    def _in_a_queue(self) -> TimeRatio | None:
        return self.evidence.own.queueing_slowdown(reach_for(1))

    @cached_property
    def _queue_slows(self) -> int:
        """1 if a queue now clears more slowly than the own times explain, -1 if faster, else 0."""
        queued = self._in_a_queue
        own = self.evidence.own_time
        if queued is None or own is None:
            return 0
        if queued.range[0] > max(own.ratio, 1) * SURELY:
            return 1
        return -1 if queued.range[1] < min(own.ratio, 1) / SURELY else 0

    def counted(self) -> Reason | None:
        if self.counts is None:
            return None
        before, after = self.counts
        if not (after[1] < before[0] or before[1] < after[0]):
            return None
        effect = _middle(before) / _middle(after)
        # Time on a network makes an inferred count a little too high, and by more under load.
        inferred = self.evidence.own.basis != "measured"
        rough = inferred and 1 / _ROUGH_COUNT < effect < _ROUGH_COUNT
        if rough and self._queue_slows != (1 if effect > 1 else -1):
            return None
        counts = f"from {_in_words(before)} to {_in_words(after)}"
        message = f"The number of {self.evidence.servers_noun} went {counts}."
        return Reason("fewer-servers" if effect > 1 else "more-servers", effect, (), message)

    def uncounted(self) -> Reason | None:
        """For runs of the same jobs: a queue that now clears at another rate."""
        if self.counts and all(fewest == most for fewest, most in self.counts):
            return None
        queued = self._in_a_queue
        if queued is None or not self._queue_slows or not self._explains_own_times(queued):
            return None
        fewer = self._queue_slows > 0
        message = (
            f"The {self.evidence.jobs_noun} that meet few others take about as long as before, but "
            f"among equally many others they take {times_as_long(queued)}. That points to "
            f"{'fewer' if fewer else 'more'} {self.evidence.servers_noun} or cores, though the "
            "runs do not both show how many."
        )
        return Reason("fewer-servers" if fewer else "more-servers", queued.ratio, (), message)

    def _explains_own_times(self, queued: TimeRatio) -> bool:
        """Whether the own times changed far less than the delay in a queue, if at all.

        On shared cores no job is sure to stay alone, so fewer cores also make the own times seem a
        little longer.
        """
        own = self.evidence.own_time
        changed = changed_kinds(self.evidence).values()
        if own is None or (own.verdict == "no-change-seen" and not changed):
            return True
        if self.evidence.own.basis != "equal-in-flight":
            return False

        def logs(found: TimeRatio) -> list[float]:
            return sorted(self._queue_slows * math.log(max(end, 1e-9)) for end in found.range)

        least, most = logs(queued)
        no_kind_beyond = all(logs(each)[0] < most for each in changed)
        return no_kind_beyond and least > _CROWDING * abs(math.log(own.ratio))


def _count(side: Side) -> Count | None:
    """None if the run says nothing of its servers."""
    system = side.system
    if system is None or system.assumed:
        return None
    if system.servers_range:
        return system.servers_range
    if system.servers:
        return system.servers, system.servers
    if staff := side.inference.staff:
        # Shifts are estimated by the quarter of an hour, so their mean is rough.
        return staff.mean / SURELY, staff.mean * SURELY
    if system.source == "measured" and system.servers_at_least:
        return system.servers_at_least, math.inf
    return None


def _middle(count: Count) -> float:
    return count[0] if math.isinf(count[1]) else sum(count) / 2


def _in_words(count: Count) -> str:
    fewest, most = count
    if math.isinf(most):
        return f"at least {fewest:,.0f}"
    if fewest % 1:
        return f"about {number(_middle(count), 2)}"
    return f"{fewest:,.0f}" if fewest == most else f"between {fewest:,.0f} and {most:,.0f}"
