"""Why two runs differ.

The work for each server is throughput × the mean own time ÷ the servers, and that mean changes
with the mix of jobs or with each kind's own time. Each of these four is tested by itself. The main
cause is the largest that moves the work the way the delay moved.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from traceq.comparison import estimates
from traceq.comparison.changes import arrival_rate, change_between
from traceq.comparison.kinds import reach_for
from traceq.comparison.own_times import OwnTimes, queueing_slowdown
from traceq.comparison.result import Cause, Change, KindChange, Reason, TimeRatio
from traceq.comparison.side import Side
from traceq.comparison.slowdown import FEWEST_OF_A_KIND, LEAST_CHANGE, Times
from traceq.core import formatting
from traceq.core.arrays import Floats, Integers, Mask
from traceq.core.errors import printable
from traceq.core.formatting import number, percent
from traceq.core.trace import OTHER

#: A rise in failures by this share of all jobs can flatter the other figures.
_MANY_FAILURES = 0.01
#: Without service times, a kind whose own time rose under this part as much as another's (in
#: logarithms) may only have shared a core with it.
_SIDE_EFFECT = 0.3
#: A kind is a culprit if it has at least this part of the largest effect.
_PART_OF_EFFECT = 0.2
_MOST_NAMED = 3
#: The factor that the whole range of a change must pass: for the load or the mix to be a cause,
#: and for a change without any cause to be more than a rare turn of chance.
_SURELY = 1.03
_UNEXPLAINED = 1.12
#: Inferred counts of servers within this factor differ only if the waiting bears that out.
_ROUGH_COUNT = 1.2
#: Slower service raises the delay in a crowd by at most this many times as much (in logarithms).
_CROWDING = 1.5
#: The least change in the variance of the own times' logarithms that counts.
_LEAST_SPREAD = 0.1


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

    def reasons(self) -> list[Reason]:
        """All that changed, the main cause first. It is empty if nothing did."""
        found = [self._service(), self._servers(), self._load(), self._mix()]
        if not any(found) or (not any(found[1:]) and self._crowding_explains_service()):
            found = [self._unseen_servers() or found[0]]
        if not any(found):
            found = [self._spread()]
        delay = self._direction_of_delay()
        reasons = sorted(filter(None, found), key=lambda each: -abs(math.log(each.effect or 1)))
        reasons.sort(key=lambda each: delay * math.log(each.effect or 1) < 0)
        explained = bool(reasons) and delay * math.log(reasons[0].effect or 1) >= 0
        failures, comes_first = self._failures()
        if failures and (comes_first or not explained):
            return [failures, *reasons]
        if not explained and (reasons or self._anything_changed()):
            reasons.insert(0, self._unknown())
        return [*reasons, *([failures] if failures else [])]

    def _crowding_explains_service(self) -> bool:
        """Whether the own times changed far less than the cost of a crowd. On shared cores no job
        is sure to stay alone, so fewer cores also make the own times seem a little longer."""
        waits = self._queueing
        own = self.own_time
        if self.own.basis != "equal-in-flight" or waits is None or own is None:
            return False
        sign = -self._queue_clears()
        least = min(sign * math.log(end) for end in waits.range)
        most = max(sign * math.log(end) for end in waits.range)
        kinds = (each.range for each in self._changed_kinds().values())
        no_kind_beyond = all(min(sign * math.log(end) for end in ends) < most for ends in kinds)
        return bool(sign) and no_kind_beyond and least > _CROWDING * abs(math.log(own.ratio))

    def _direction_of_delay(self) -> int:
        signs = (change.sign for name in ("delay", "p50", "p99") if (change := self.changes[name]))
        return next(filter(None, signs), 0)

    def _anything_changed(self) -> bool:
        """Whether a figure changed too much to be chance, although nothing explains it."""
        return any(_beyond(change, _UNEXPLAINED) for change in self.changes.values() if change)

    @property
    def _jobs(self) -> str:
        return self.sides[0].figures.input.noun

    @cached_property
    def _usual_times(self) -> Floats:
        """The mean own time of each kind: before, or for a new kind after; else its mean delay."""
        delays = [
            Times(side.delay, kind) for side, kind in zip(self.sides, self.places, strict=True)
        ]
        usual = np.zeros(len(self.kinds))
        for times in Times.joined(delays), self.own.after, self.own.before:
            usual = np.where(times.counts(len(usual)), times.means(len(usual)), usual)
        return usual

    @cached_property
    def _work_shares(self) -> Floats:
        work = np.array([kind.share.after for kind in self.kinds]) * self._usual_times
        return work / (work.sum() or 1)

    def _service(self) -> Reason | None:
        slowdowns = self._changed_kinds()
        effects = {
            place: float(self._work_shares[place]) * (slowdown.ratio - 1)
            for place, slowdown in slowdowns.items()
        }
        if general := self._general_slowdown(slowdowns):
            many = sum(min(kind.jobs) > 0 for kind in self.kinds) > 1
            message = f"The {self._jobs} themselves now take {_times_as_long(general)}"
            message += f", and no one {self.sides[0].by} stands out." if many else "."
            if self.own.basis == "equal-in-flight" and any(side.coarse for side in self.sides):
                message += (
                    f" With such coarse timestamps, another number of {self._servers_noun} could "
                    "look the same."
                )
            return Reason(_of_service(general.ratio), general.ratio, (), message)
        if not effects:
            return None
        effect = 1 + sum(effects.values())
        ranked = sorted(effects, key=lambda place: -abs(effects[place]))
        culprits = [place for place in ranked if (effects[place] > 0) == (effect > 1)]
        sentences = [
            f"{_named(self.kinds[place].name)} now takes {_times_as_long(slowdowns[place])}."
            for place in ranked[:_MOST_NAMED]
        ]
        if len(ranked) > _MOST_NAMED:
            sentences.append(f"{len(ranked) - _MOST_NAMED:,} more changed too.")
        if effect > 1 and self._others_wait_longer(ranked):
            sentences.append(f"The others only wait behind {'them' if culprits[1:] else 'it'}.")
        return Reason(_of_service(effect), effect, self._names(culprits), " ".join(sentences))

    def _others_wait_longer(self, changed: Sequence[int]) -> bool:
        """Whether the delay of the other kinds rose by more than their own time may have."""
        others = ~np.isin(np.arange(len(self.kinds)), changed)
        own = self.own.slowdown(others, estimates.REACH)
        rises = [
            k.delay.ratio or 0
            for k, other in zip(self.kinds, others, strict=True)
            if other and k.delay
        ]
        if own is None or own.verdict == "higher" or not rises:
            return False
        return bool(np.median(rises) > LEAST_CHANGE * own.range[1])

    def _changed_kinds(self) -> dict[int, TimeRatio]:
        """The kinds whose own time changed, by their places."""
        changed = {
            place: kind.own_time
            for place, kind in enumerate(self.kinds)
            if kind.own_time and kind.own_time.verdict != "no-change-seen"
        }
        if self.own.basis != "equal-in-flight" or not changed:
            return changed
        largest = max(abs(math.log(each.ratio)) for each in changed.values())
        return {
            place: each
            for place, each in changed.items()
            if abs(math.log(each.ratio)) >= _SIDE_EFFECT * largest
        }

    def _general_slowdown(self, slowdowns: Mapping[int, TimeRatio]) -> TimeRatio | None:
        """The change of all jobs, if every kind may have had that same one."""
        overall = self.own_time
        if overall is None or overall.verdict == "no-change-seen":
            return None
        ranges = [kind.own_time.range for kind in self.kinds if kind.own_time]
        if len(ranges) < 2 or not slowdowns:
            return None if slowdowns and len(self.kinds) > 2 else overall
        if any(
            high * LEAST_CHANGE < overall.ratio or low / LEAST_CHANGE > overall.ratio
            for low, high in ranges
        ):
            return None
        # One large kind may be all that changed.
        largest = max(slowdowns, key=lambda place: self.kinds[place].jobs)
        rest = self.own.slowdown(np.arange(len(self.kinds)) != largest, estimates.REACH)
        return overall if rest and rest.verdict == overall.verdict else None

    @cached_property
    def _counts(self) -> tuple[tuple[float, float], tuple[float, float]] | None:
        """The servers that each run allows, if both show that, and in the same way."""
        before, after = map(_server_range, self.sides)
        pools = [side.inference.pool is not None for side in self.sides]
        return (before, after) if before and after and pools[0] == pools[1] else None

    def _servers(self) -> Reason | None:
        """Counts that both runs show, and that differ."""
        if self._counts is None:
            return None
        before, after = self._counts
        if not (after[1] < before[0] or before[1] < after[0]):
            return None
        effect = _middle(before) / _middle(after)
        # Time on a network makes an inferred count a little too high, and by more under load.
        exact = all(side.system and side.system.source == "measured" for side in self.sides)
        rough = not exact and 1 / _ROUGH_COUNT < effect < _ROUGH_COUNT
        if rough and self._queue_clears() != (1 if effect < 1 else -1):
            return None
        counts = f"from {_between(before)} to {_between(after)}"
        message = f"The number of {self._servers_noun} went {counts}."
        return Reason("fewer-servers" if effect > 1 else "more-servers", effect, (), message)

    @property
    def _servers_noun(self) -> str:
        return "servers" if self._jobs == "jobs" else "workers"

    @cached_property
    def _queueing(self) -> TimeRatio | None:
        return queueing_slowdown(self.sides, self.places, self.own, reach_for(1))

    def _queue_clears(self) -> int:
        """1 if a queue now clears faster than the jobs' own times explain, -1 if slower, else 0."""
        waits = self._queueing
        own = self.own_time
        if waits is None or own is None:
            return 0
        if waits.range[0] > max(own.ratio, 1) * _SURELY:
            return -1
        return int(waits.range[1] < min(own.ratio, 1) / _SURELY)

    def _unseen_servers(self) -> Reason | None:
        """With the same jobs and no count of servers: a queue that now clears at another rate."""
        waits = self._queueing
        if waits is None or not self._queue_clears():
            return None
        if self._counts and all(fewest == most for fewest, most in self._counts):
            return None
        fewer = self._queue_clears() < 0
        message = (
            f"The {self._jobs} that meet few others take about as long as before, but among "
            f"equally many others they take {_times_as_long(waits)}. That points to "
            f"{'fewer' if fewer else 'more'} {self._servers_noun} or cores, though the runs do not "
            "both show how many."
        )
        return Reason("fewer-servers" if fewer else "more-servers", waits.ratio, (), message)

    def _load(self) -> Reason | None:
        first, second = (side.inference.loop for side in self.sides)
        if first and second:
            # In a closed loop, throughput is a result of the delay.
            if first.users == second.users:
                return None
            effect = second.users / first.users
            message = f"The test has {second.users:,} users, where it had {first.users:,}."
        else:
            change = change_between(*(arrival_rate(side, reach_for(1)) for side in self.sides))
            effect = change.ratio or 1
            if not _beyond(change, _SURELY):
                return None
            more = f"{abs(effect - 1):,.0%} {'more' if effect > 1 else 'fewer'}"
            message = f"In the same time, {more} {self._jobs} come."
        return Reason("more-load" if effect > 1 else "less-load", effect, (), message)

    def _mix(self) -> Reason | None:
        times = self._usual_times
        if not any(kind.share.sign for kind in self.kinds):
            return None
        means = (estimates.of_mean(times[kind], reach_for(1)) for kind in self.places)
        change = change_between(*means)
        effect = change.ratio or 1
        if not _beyond(change, _SURELY):
            return None
        moved = _moved_shares(self.kinds)
        culprits = _largest(change.sign * moved * (times - change.before))
        shares = [
            f"{_named(kind.name)} went from {percent(kind.share.before)} to "
            f"{percent(kind.share.after)}"
            for kind in (self.kinds[place] for place in culprits[:_MOST_NAMED])
        ]
        if len(culprits) > _MOST_NAMED:
            shares.append(f"{len(culprits) - _MOST_NAMED:,} more changed too")
        message = f"The mix is {'heavier' if effect > 1 else 'lighter'}"
        message += f": of all {self._jobs}, {formatting.listed(shares)}." if shares else "."
        return Reason("changed-mix", effect, self._names(culprits), message)

    def _failures(self) -> tuple[Reason | None, bool]:
        """A change in the jobs that got no proper answer, and whether it flatters the later run."""
        before, after = self.sides
        if before.failed is None or after.failed is None:
            return None, False
        for masks, what in (
            ((before.failed, after.failed), "fail"),
            ((before.rejected, after.rejected), "get a 4xx answer"),
        ):
            change = change_between(*(estimates.of_share(mask) for mask in masks))
            many = abs(change.after - change.before) >= _MANY_FAILURES
            if change.sign and (many or what == "fail"):
                reason, are_quick = self._of_failures(change, masks, what)
                return reason, many and are_quick and change.sign > 0
        return None, False

    def _of_failures(
        self, change: Change, masks: tuple[Mask, Mask], what: str
    ) -> tuple[Reason, bool]:
        first, second = (
            np.bincount(kind, mask, len(self.kinds)) / len(kind)
            for kind, mask in zip(self.places, masks, strict=True)
        )
        gained = change.sign * (second - first)
        culprits = _largest(gained)
        shares = np.array([max(kind.share.before, kind.share.after) for kind in self.kinds])
        if gained[culprits].sum() / gained.sum() < 1.3 * shares[culprits].sum():
            culprits = []  # They have no more than their share of it.
        was = percent(change.before) if change.before else "none"
        now = percent(change.after) if change.after else "none"
        message = f"Of the {self._jobs}, {now} now {what}, where {was} did"
        named = [_named(self.kinds[place].name) for place in culprits[:_MOST_NAMED]]
        message += f". That is mostly {formatting.listed(named)}." if named else "."
        worse = int(change.sign > 0)
        side = self.sides[worse]
        mask = masks[worse]
        are_quick = bool(mask.all()) or side.delay[mask].mean() < side.delay[~mask].mean()
        if are_quick and not mask.all():
            quick, rest = (
                formatting.duration(side.delay[rows].mean(), side.unit, 3) for rows in (mask, ~mask)
            )
            message += (
                f" Those took {quick} and the others {rest}, so they make the "
                f"{'later' if worse else 'earlier'} run look faster than it was."
            )
        cause: Cause = "more-failures" if worse else "fewer-failures"
        return Reason(cause, None, self._names(culprits), message), are_quick

    def _unknown(self) -> Reason:
        if self.own_time is None:
            why = (
                "The runs show no servers, and too few jobs met equal numbers in flight to compare."
            )
        elif self._counts:
            why = (
                f"No change in the load, the mix, the servers or the {self._jobs}' own times "
                "explains it. Look for bursts or a stall with traceq analyze."
            )
        else:
            why = (
                f"No change in the load, the mix or the {self._jobs}' own times explains it, so "
                "what differs is the waiting. The number of servers may have changed, which "
                "the runs do not both show; or look for bursts or a stall with traceq analyze."
            )
        return Reason("unknown", None, (), f"The cause is not known. {why}")

    def _spread(self) -> Reason | None:
        """Own times of the same mean that vary more, or less. A queue grows with their variance."""
        if self.own_time is None or self.own.basis == "equal-in-flight":
            return None
        squares = (
            times.centred_logs(self.own.resolution) ** 2
            for times in (self.own.before, self.own.after)
        )
        change = change_between(*(estimates.of_mean(each, reach_for(1)) for each in squares))
        low, high = change.difference_range
        if high > -_LEAST_SPREAD and low < _LEAST_SPREAD:
            return None
        more = change.sign > 0
        message = (
            f"The {self._jobs}' own times have about the same mean, but vary "
            f"{'more, which lengthens' if more else 'less, which shortens'} the tail and any queue."
        )
        return Reason("more-varied-service" if more else "less-varied-service", None, (), message)

    def _names(self, places: Sequence[int]) -> tuple[str, ...]:
        names = (self.kinds[place].name for place in places)
        return tuple(name for name in names if name != OTHER)


def _beyond(change: Change, factor: float) -> bool:
    """Whether all of a change's range is more than a factor away from no change."""
    low, high = change.range or (1, 1)
    return low > factor or high < 1 / factor


def _of_service(ratio: float) -> Cause:
    return "slower-service" if ratio > 1 else "faster-service"


def _moved_shares(kinds: Sequence[KindChange]) -> Floats:
    """What each kind's share gained beyond what the usual kind's did. When one kind grows, the
    shares of all others shrink alike, and they are not to blame for that."""
    before, after = np.array([(kind.share.before, kind.share.after) for kind in kinds]).T
    common = np.array([min(kind.jobs) >= FEWEST_OF_A_KIND for kind in kinds])
    factors = np.sort(after[common] / before[common])
    usual = factors[(len(factors) - 1) // 2] if len(factors) else 1.0
    return (after - usual * before) * [abs(kind.share.sign) for kind in kinds]


def _largest(effects: Floats) -> list[int]:
    """The places of the positive effects that matter, largest first."""
    least = max(_PART_OF_EFFECT * effects.max(), 1e-300)
    return [
        place for place in np.argsort(-effects, kind="stable").tolist() if effects[place] >= least
    ]


def _named(kind: str) -> str:
    return "The group of rarer kinds" if kind == OTHER else printable(kind, 80)


def _times_as_long(slowdown: TimeRatio) -> str:
    """Such as "2.5 times as long (2.4 to 2.7)", with the digits that the range supports."""
    low, high = slowdown.range
    digits = 2 if high > 1.15 * low and not 0.8 < slowdown.ratio < 1.5 else 3
    ends = f"{number(low, digits)} to {number(high, digits)}"
    times = f"{number(slowdown.ratio, digits)} times as long"
    return times if number(low, digits) == number(high, digits) else f"{times} ({ends})"


def _server_range(side: Side) -> tuple[float, float] | None:
    """The fewest and the most servers that a run allows; None if it says nothing of them."""
    system = side.system
    if system is None or system.assumed:
        return None
    if system.servers_range:
        return system.servers_range
    if system.servers:
        return system.servers, system.servers
    if staff := side.inference.staff:
        # Shifts are estimated by the quarter of an hour, so their mean is rough.
        return staff.mean / _SURELY, staff.mean * _SURELY
    if system.source == "measured" and system.servers_at_least:
        return system.servers_at_least, math.inf
    return None


def _middle(servers: tuple[float, float]) -> float:
    return servers[0] if math.isinf(servers[1]) else sum(servers) / 2


def _between(servers: tuple[float, float]) -> str:
    fewest, most = servers
    if math.isinf(most):
        return f"at least {fewest:,.0f}"
    if fewest % 1:
        return f"about {number(math.sqrt(fewest * most), 2)}"
    return f"{fewest:,.0f}" if fewest == most else f"between {fewest:,.0f} and {most:,.0f}"
