"""The ways in which one answer can be worked out from others, for follow-through marks."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from fractions import Fraction

from traceq.classroom.problems.problem import Problem

#: The questions whose answers are used, and the formula that takes them in that order.
Derivation = tuple[tuple[str, ...], Callable[..., Fraction | None]]


def derivations(
    problem: Problem, question: str, right: Collection[str], mistaken: Collection[str]
) -> Iterator[Derivation]:
    """For a student who got some questions `right`, and made known mistakes in others."""
    # Population and delay each follow from the other, but only one of them gets the credit.
    delay_first = "delay" in right or ("delay" in mistaken and "population" not in mistaken)
    edges = (problem.key["carried_out"] - problem.key["carried_in"]) / problem.duration
    if question == "population":
        yield ("curve",), lambda mean: mean
        if delay_first:
            yield ("throughput", "delay"), lambda rate, time: rate * time + edges
    elif question == "delay" and not delay_first:
        yield ("throughput", "population"), lambda rate, jobs: (jobs - edges) / rate
    elif question == "little":
        yield ("throughput", "delay"), lambda rate, time: rate * time
    elif question == "wait":
        yield ("delay",), lambda time: time - problem.service_moment(1)
    elif question == "utilization":
        yield ("throughput",), lambda rate: rate * problem.service_moment(1)
    elif question == "pk_wait":

        def wait(rate: Fraction, load: Fraction) -> Fraction | None:
            return rate * problem.service_moment(2) / (2 * (1 - load)) if load != 1 else None

        yield ("throughput", "utilization"), wait
        yield ("utilization",), lambda load: wait(problem.arrival_rate, load)
