"""Putting proposals together into readings, trying those on the sample, and ranking them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations, product

import numpy as np

from traceq.readers.choice.evidence import TESTS
from traceq.readers.choice.lines import lie_inside
from traceq.readers.choice.offer import Basis, Effect, Evidence, Offer, Proposal
from traceq.readers.choice.sample import Numbers, share
from traceq.readers.choice.trial import Trial
from traceq.readers.columns.role_sets import INSTANTS, RELATES, Roles
from traceq.readers.layout import Field

#: A reading within so many points of the best is a close second.
CLOSE = 1.0
#: The most columns that are tried in one role, and the most readings that are tried in all.
_PER_ROLE = 6
_MOST_TRIALS = 300
#: Trying stops once so many readings have passed and the names of the rest are this far behind.
_ENOUGH_PASSED = 6
_OUT_OF_REACH = 9.0

#: The roles of one reading.
Shape = tuple[str, ...]
#: The shape of a row that is an event, or a sample of a gauge.
ONE_TIME: tuple[Shape, ...] = (("time",),)
#: The shapes of a log's line that has one stamp and a duration.
STAMP_AND_DELAY: tuple[Shape, ...] = (("arrival", "delay"), ("departure", "delay"))


@cache
def job_shapes() -> tuple[Shape, ...]:
    """Each set of roles that gives jobs, with none to spare."""
    found = []
    for shape in (*combinations(RELATES, 2), *combinations(RELATES, 3)):
        roles = Roles("")
        if all(roles.add(role, Field(role)) for role in shape) and roles.sufficient:
            found.append(shape)
    return tuple(found)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A reading that was tried, with what the values said of it."""

    trial: Trial
    evidence: tuple[Evidence, ...]

    @property
    def roles(self) -> dict[str, Proposal]:
        return dict(self.trial.roles)

    @property
    def columns(self) -> dict[str, str]:
        return self.trial.columns

    @cached_property
    def score(self) -> float:
        found = sum(each.weight for each in self.evidence)
        return self.trial.offer.weight + _weight(self.trial.roles.values()) + found

    @property
    def failure(self) -> Evidence | None:
        """The test that this reading failed, if it failed one."""
        return next((each for each in self.evidence if each.effect.fails), None)

    def has(self, effect: Effect) -> bool:
        return any(each.effect == effect for each in self.evidence)

    def confirmed(self, what: str) -> bool:
        return any(what in each.confirms for each in self.evidence)

    @property
    def passed(self) -> bool:
        return self.failure is None

    @property
    def doubted(self) -> bool:
        """Whether the reading needs the user's word."""
        needed = {"columns"} if self.has(Effect.DOUBT) else set()
        for each in self.trial.roles.values():
            if each.basis == Basis.DOUBT:
                needed.add("unit" if each.unit_assumed else "columns")
        return not all(map(self.confirmed, needed))

    def differs_from(self, other: Candidate) -> bool:
        """Whether this reading gives other jobs, and not just the same from other columns."""
        if self.trial.offer is not other.trial.offer:
            return True
        for role in (*INSTANTS, "delay"):
            own, theirs = self.trial.quantity(role), other.trial.quantity(role)
            if own and theirs and (len(own.known) or len(theirs.known)):
                stamped = role in self.trial.stamps and role in other.trial.stamps
                if _are_apart(own, theirs, exactly=stamped and own.step == theirs.step):
                    return True
            elif role in ("arrival", "departure") and self.columns != other.columns:
                return True
        return False


def _are_apart(own: Numbers, theirs: Numbers, exactly: bool) -> bool:
    """Whether more than a few values differ, by more than rounding unless they must be equal."""
    rounding = own.step / 2 if exactly else 1.01 * (own.step + theirs.step)
    same = np.abs(own.values - theirs.values) <= rounding
    return share(~same, ~np.isnan(own.values)) > 0.02


@dataclass(frozen=True)
class Choice:
    """The readings that were tried, the best first."""

    candidates: tuple[Candidate, ...]

    @classmethod
    def of(cls, candidates: Iterable[Candidate]) -> Choice:
        return cls(tuple(sorted(candidates, key=lambda each: -each.score)))

    @cached_property
    def best(self) -> Candidate | None:
        """The reading to take, if any may be taken unasked."""
        return next((each for each in self.candidates if each.passed and not each.doubted), None)

    @property
    def advice(self) -> Candidate | None:
        """The best reading that passed, whether or not it needs the user's word."""
        return next((each for each in self.candidates if each.passed), None)

    @property
    def by_names(self) -> Candidate | None:
        """The reading that the names speak for most, whatever the values said."""
        named = (each for each in self.candidates if each.trial.basis >= Basis.VAGUE_NAME)
        return max(named, key=lambda each: _weight(each.trial.roles.values()), default=None)

    @cached_property
    def close(self) -> list[Candidate]:
        """The readings of the same rows that are nearly as good, and give other jobs."""
        if (best := self.best) is None:
            return []
        near = (each for each in self._others if each.score >= best.score - CLOSE)
        return [each for each in near if each.differs_from(best)]

    @property
    def _others(self) -> Iterator[Candidate]:
        offer = self.best.trial.offer if self.best else None
        passed = (each for each in self.candidates if each.passed and each is not self.best)
        return (each for each in passed if each.trial.offer is offer)

    @property
    def unit_is_open(self) -> bool:
        """Whether the best reading's delay may as well be in another unit."""
        own = self.best.roles.get("delay") if self.best else None
        others = [each.roles["delay"] for each in self.close if "delay" in each.roles]
        return own is not None and any(
            each.column == own.column and each.unit != own.unit for each in others
        )

    @cached_property
    def rival(self) -> Candidate | None:
        """The reading that a test points to, or else the close second."""
        if (best := self.best) is None:
            return None
        pointed = {each.points_to for each in best.evidence}
        found = (each for each in self._others if pointed & each.columns.items())
        return next((each for each in (*found, *self.close) if each.differs_from(best)), None)

    def best_of(self, offer: Offer) -> Candidate | None:
        """The best reading of one offer that may be taken unasked."""
        return Choice(tuple(each for each in self.candidates if each.trial.offer is offer)).best


def choose(offers: Iterable[Offer], shapes: Sequence[Shape] | None = None) -> Choice:
    """Try the readings of these offers that have one of the shapes, or else any that gives jobs."""
    tried = [each for offer in offers for each in _tried(offer, shapes or job_shapes())]
    wholes = Choice.of(each for each in tried if not each.trial.offer.may_be_part)
    return Choice.of(_beside(each, wholes) for each in tried)


def _beside(candidate: Candidate, wholes: Choice) -> Candidate:
    """A reading of what may be parts of jobs, with what the other offers' readings show of that."""
    if not candidate.passed or not candidate.trial.offer.may_be_part:
        return candidate
    for offer in dict.fromkeys(each.trial.offer for each in wholes.candidates):
        if (whole := wholes.best_of(offer)) and (found := lie_inside(candidate.trial, whole.trial)):
            return Candidate(candidate.trial, (*candidate.evidence, found))
    return candidate


def try_reading(offer: Offer, proposals: Iterable[Proposal]) -> Candidate:
    """One reading with what the tests say of it, up to the first that it fails."""
    trial = Trial(offer, {each.role: each for each in proposals})
    found = []
    for evidence in (each for test in TESTS for each in test(trial)):
        found.append(evidence)
        if evidence.effect.fails:
            break
    return Candidate(trial, tuple(found))


def _tried(offer: Offer, shapes: Sequence[Shape]) -> Iterator[Candidate]:
    """The readings of one offer, tried in the order in which their names speak for them."""
    passed = 0
    reach = -np.inf
    for proposals in _best_named(offer, shapes):
        if passed >= _ENOUGH_PASSED and _weight(proposals) < reach:
            return
        candidate = try_reading(offer, proposals)
        if not candidate.has(Effect.UNFIT):
            yield candidate
        if candidate.passed:
            passed += 1
            against = sum(min(each.weight, 0) for each in candidate.evidence)
            reach = max(reach, _weight(proposals) + against - _OUT_OF_REACH)


def _best_named(offer: Offer, shapes: Sequence[Shape]) -> list[tuple[Proposal, ...]]:
    """The readings to try. The many of three roles must not crowd out those of two."""
    readings = sorted(_readings(offer, shapes), key=_weight, reverse=True)
    short = [each for each in readings if len(each) < 3][: _MOST_TRIALS // 2]
    long = [each for each in readings if len(each) >= 3][: _MOST_TRIALS // 2]
    return sorted(short + long, key=_weight, reverse=True)


def _readings(offer: Offer, shapes: Sequence[Shape]) -> Iterator[tuple[Proposal, ...]]:
    settled = offer.settled
    taken = {each.column for each in settled.values()}
    by_role: dict[str, list[Proposal]] = {role: [each] for role, each in settled.items()}
    for each in sorted(offer.proposals, key=lambda each: -each.weight):
        if each.role not in settled and each.column not in taken:
            by_role.setdefault(each.role, []).append(each)
    for shape in (shape for shape in shapes if set(settled) <= set(shape)):
        most = _PER_ROLE if len(shape) > 2 else 4 * _PER_ROLE
        for proposals in product(*(by_role.get(role, [])[:most] for role in shape)):
            if len({each.column for each in proposals}) == len(shape):
                yield proposals


def _weight(proposals: Iterable[Proposal]) -> float:
    return sum(each.weight for each in proposals)
