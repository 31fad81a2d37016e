"""The operational laws: figures that are all given are checked, and one that is missing solved."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product

from traceq.core import formatting
from traceq.verification.claimed_values import KINDS, Interval, shown
from traceq.verification.result import Check, Verdict


def _over(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.inf if top else math.nan


@dataclass(frozen=True)
class OperationalLaw:
    """Every law reads: `left` = Σ `plus` + throughput × Σ `times` ÷ `servers`."""

    name: str
    left: str
    #: The right side in words.
    right: str
    plus: tuple[str, ...] = ()
    times: tuple[str, ...] = ()
    servers: int = 1

    def missing(self, known: Container[str]) -> list[str]:
        """Its figures that are not among `known`."""
        flow = ("throughput", *self.times) if self.times else ()
        return [name for name in (self.left, *self.plus, *flow) if name not in known]

    def solve(self, name: str, known: Mapping[str, Interval]) -> Interval:
        """One figure from the others."""
        names = self.missing([name])

        def solved(values: Iterable[float]) -> float:
            return self._solved(name, dict(zip(names, values, strict=True)))

        # A figure is monotone in each of the others, so its extremes lie at the corners.
        corners = list(map(solved, product(*((known[n].low, known[n].high) for n in names))))
        return Interval(solved(known[n].value for n in names), min(corners), max(corners))

    def _solved(self, name: str, others: Mapping[str, float]) -> float:
        added, time = (sum(others.get(n, 0.0) for n in terms) for terms in (self.plus, self.times))
        throughput = others.get("throughput", 0.0)
        right = added + throughput * time / self.servers
        if name == self.left:
            return right
        if name in self.plus:
            return others[self.left] - right
        busy = (others[self.left] - added) * self.servers
        return _over(busy, time) if name == "throughput" else _over(busy, throughput) - time


LITTLE = OperationalLaw("littles-law", "population", "throughput × delay", times=("delay",))
PARTS = OperationalLaw("wait-plus-service", "delay", "wait + service", plus=("wait", "service"))
CLOSED = OperationalLaw(
    "closed-loop", "users", "throughput × (delay + think time)", times=("delay", "think")
)
# The closed loop again, for a population and neither throughput nor delay.
THINKING = OperationalLaw(
    "closed-loop",
    "users",
    "population + throughput × think time",
    plus=("population",),
    times=("think",),
)


def utilization_law(servers: int) -> OperationalLaw:
    right = "throughput × service" + (f" ÷ {servers:,} servers" if servers > 1 else "")
    return OperationalLaw(
        "utilization-law", "utilization", right, times=("service",), servers=servers
    )


@dataclass(frozen=True)
class LawChecker:
    """Applies the laws to figures in one unit."""

    unit: str | None
    tolerance: float
    servers: int | None = None

    def run(self, given: Mapping[str, Interval]) -> tuple[list[Check], dict[str, float]]:
        """The checks that the figures allow, and the figures that follow from them."""
        known, checks = dict(given), []
        alone = not {"throughput", "delay"} & set(given)
        laws = [LITTLE, PARTS, utilization_law(self.servers or 1), THINKING if alone else CLOSED]
        while ready := [law for law in laws if len(law.missing(known)) < 2]:
            law = min(ready, key=lambda law: len(law.missing(known)))
            laws.remove(law)
            if not (missing := law.missing(known)):
                checks.append(self._check(law, known))
                continue
            figure = law.solve(missing[0], known)
            faults = list(self._limits(law, missing[0], figure, known))
            checks += faults
            possible = all(fault.verdict != "inconsistent" for fault in faults)
            if possible and math.isfinite(figure.value):
                known[missing[0]] = Interval(*(max(0.0, x) for x in vars(figure).values()))
        return checks, {name: known[name].value for name in known if name not in given}

    def _check(self, law: OperationalLaw, known: Mapping[str, Interval]) -> Check:
        left, right = known[law.left], law.solve(law.left, known)
        kind, holds = KINDS[law.left], left.meets(right, self.tolerance)
        stated, follows = (shown(side.value, kind, self.unit) for side in (left, right))
        message = f"{law.right.capitalize()} is {follows}, against {law.left} = {stated}."
        if not holds:
            message += f" {self._meaning(law, left.value, right.value)}"
        elif not Interval.exact(left.value).meets(Interval.exact(right.value), self.tolerance):
            message += " The rounding of the figures as typed covers the difference."
        verdict: Verdict = "consistent" if holds else "inconsistent"
        return Check(law.name, verdict, left.value, right.value, message, kind=kind)

    def _meaning(self, law: OperationalLaw, stated: float, follows: float) -> str:
        if law.left == "users" and follows < stated:
            return (
                f"Only {formatting.trimmed(formatting.number(follows, 3))} of the {stated:,.0f} "
                "users were really active. The load generator may have stalled or run out of CPU "
                "or connections, and then the delays are too flattering. If the test ramps up, "
                "leave that stretch out."
            )
        if law.left == "users":
            return (
                "That is more than so many users can do: they think for less time than stated, or "
                "each has several requests in flight."
            )
        if unit := wrong_unit(_over(stated, follows)):
            return unit
        if law.left == "utilization" and self.servers is None:
            return "That is for one server; if there are more, give their number with --servers."
        if law is LITTLE and stated > follows:
            return (
                "The population may count idle connections or threads, or the delay may leave out "
                "time in a queue, or be a median rather than a mean."
            )
        if law is LITTLE:
            return (
                "The population may leave out queued jobs or cover one instance only, or the "
                "delay may be a percentile, or the throughput a peak, rather than a mean."
            )
        return "They cannot all be means of the same jobs over the same time."

    def _limits(
        self, law: OperationalLaw, name: str, figure: Interval, known: Mapping[str, Interval]
    ) -> Iterator[Check]:
        """What a solved figure's own range says: none is negative, and no utilization above 1."""
        kind = KINDS[name]
        value = shown(figure.value, kind, self.unit)

        def check(verdict: Verdict, limit: float | None, message: str) -> Check:
            return Check(law.name, verdict, limit, figure.value, message, kind=kind)

        if not math.isfinite(figure.value):
            message = f"No finite {name} follows from these figures, because one of them is zero."
            yield check("inconclusive", None, message)
        elif name == "utilization" and figure.low > 1 + self.tolerance:
            message = f"{law.right.capitalize()} is a utilization of {value}, which is impossible."
            if self.servers is None:
                least = math.ceil(figure.value)
                message = f"This load needs at least {least:,} servers. Name them with --servers."
            yield check("inconclusive" if self.servers is None else "inconsistent", 1, message)
        elif name == "think" or figure.value < 0:
            nothing = self._check(law, {**known, name: Interval.exact(0)})
            if figure.value < 0 and nothing.verdict == "inconsistent":
                message = f"These figures need a {name} of {value}, which is impossible."
                yield check("inconsistent", 0, message)
            elif nothing.verdict == "consistent" and name == "think":
                yield nothing
            elif name == "think":
                message = (
                    f"The users add up only if each pauses for {value} between requests. Give the "
                    "test's think time with --think, or --think 0 if it has none."
                )
                yield check("inconclusive", None, message)


def wrong_unit(ratio: float, within: float = 1.15) -> str | None:
    """A sentence, if a ratio is `within` a factor of that between two units of time."""
    if not 0 < ratio < math.inf:
        return None
    pairs = {
        60: "seconds and minutes, or minutes and hours",
        1000: "milliseconds and seconds, or microseconds and milliseconds",
        3600: "seconds and hours",
        10**6: "microseconds and seconds",
    }
    apart = {factor: abs(abs(math.log(ratio)) - math.log(factor)) for factor in pairs}
    factor = min(apart, key=apart.__getitem__)
    if apart[factor] > math.log(within):
        return None
    return f"A factor near {factor:,} suggests a wrong unit: {pairs[factor]}."
