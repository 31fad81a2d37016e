"""What marking, handouts and quizzes need to know of a problem, whatever its kind."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from traceq.classroom.problems.timeline import Timeline

#: The questions whose answers are used, and the formula that takes them in that order.
Derivation = tuple[tuple[str, ...], Callable[..., Fraction | None]]
#: A number's name in a story or a question.
FACT = re.compile(r"\{ *([^\W\d]\w*) *\}")
#: What to tell a student for each mistake that several levels share.
LESSONS = {
    "span-not-window": "You divided by the time that the jobs span. Divide by the length of the "
    "window instead: that is the time that was observed, whenever the jobs came and went.",
    "busy-time-only": "You divided by the busy time alone. The stretches in which the system is "
    "empty belong to the window, and count with their full length.",
    "event-average": "You averaged the values of n(t) as if each lasted equally long. Weight each "
    "by how long it lasts: take the area under n(t), and divide by the window's length.",
    "peak-not-mean": "That is the highest value. The mean is the area under the curve divided by "
    "the window's length.",
    "inverted": "Your ratio is upside down. Check its units to see which quantity goes on top.",
    "sum-not-mean": "That is the total. Divide it to get a mean: by the number of jobs for a time "
    "per job, or by the window's length for a rate or an average over time.",
    "departure-not-delay": "You averaged the departure times. A job's delay is its departure "
    "minus its own arrival.",
    "all-jobs-counted": "You counted every job in the table. Throughput and mean delay count "
    "only the jobs that depart within the window.",
    "area-not-clipped": "You counted time that lies outside the window. The area under n(t) stops "
    "at the window's edges, even where a job's stay goes on.",
    "delay-clipped": "You cut a delay off at the window's edge. A job that departs in the window "
    "counts with its whole delay, from its own arrival.",
    "wrong-side-of-edge": "You measured from the edge to the job's departure. The time carried "
    "over an edge runs from the job's arrival to that edge.",
    "service-not-delay": "That is the mean service time. A job's delay includes its wait.",
    "wait-not-delay": "That is the mean wait. A job's delay includes its service.",
    "delay-not-wait": "You included the service time. The wait ends when service begins.",
    "queued-work-omitted": "You counted only the job in service. U(t) also holds the whole "
    "service time of every job that is waiting.",
    "squared-mean": "You squared the mean service time. The formula needs the mean of the squares, "
    "which is larger whenever service times vary.",
    "exponential-service": "That is the M/M/1 wait, which assumes exponential service. Use the "
    "mean square of these jobs' own service times.",
    "residual-only": "That is the mean residual service. Divide it by 1 − ρ to add the work of "
    "the jobs that are queued ahead.",
    "variance-not-moment": "You used the variance. The second moment is the variance plus the "
    "square of the mean.",
    "not-halved": "You left out the factor 1/2. An arrival finds the job in service half done, "
    "on average.",
    "unweighted": "You averaged the values as if all counted equally. Multiply each by its own "
    "weight, and add them up.",
    "queue-not-population": "That is the mean number waiting. Add the jobs in service.",
    "population-not-queue": "You counted the jobs in service too. Count only those that wait.",
    "complement": "That is the probability that this does not happen. Subtract it from 1.",
    "preempted": "You let an arrival interrupt the job in service. Here a job runs to its end.",
    "wrong-unit": "The number is right, but not in the unit that you gave or were asked for.",
    "other-variant": "Your answers fit another variant of this exercise. Check that you worked "
    "from your own handout.",
}


class Mistake(NamedTuple):
    name: str
    value: Fraction
    #: What it divides by, which a student's working may contradict.
    divisor: Fraction = Fraction(1)


class Problem(ABC):
    #: The unit of its times.
    unit: str | None

    @property
    @abstractmethod
    def key(self) -> Mapping[str, Fraction]:
        """The right answer to each numeric question that it can answer."""

    def accepted(self, question: str) -> list[Fraction]:
        """The key, then any other textbook's answer."""
        return [self.key[question]]

    @abstractmethod
    def mistakes(self, question: str) -> Iterable[Mistake]:
        """The known mistakes. Of two that give one answer, the first is the likelier."""

    @abstractmethod
    def derivations(
        self, question: str, right: Collection[str], mistaken: Collection[str]
    ) -> Iterable[Derivation]:
        """How an answer follows from others, of which some are right and some known mistakes."""

    @abstractmethod
    def figures(self) -> Iterable[Fraction]:
        """Givens and steps on the way, which a student may mention beside an answer."""

    @abstractmethod
    def facts(self) -> dict[str, str]:
        """The givens that a wording can name, each with its unit."""

    def table(self) -> list[list[str]]:
        """The other givens."""
        return []

    def timelines(self) -> Sequence[Timeline]:
        """The jobs in time, under each discipline that it asks about."""
        return []

    @abstractmethod
    def stored(self) -> dict[str, Any]:
        """The givens as JSON data. Numbers are text, which keeps them exact."""


def with_facts(text: str, words_for: Callable[[str], str]) -> str:
    """A text with words in place of each name in braces."""
    return FACT.sub(lambda found: words_for(found[1]), text)


@lru_cache(1024)
def stored_number(text: str) -> Fraction:
    check(bool(re.fullmatch(r"\d{1,15}(\.\d{1,15})?", text)), f"{text} is not a plain decimal")
    return Fraction(text)


def check(condition: bool, fault: str) -> None:
    """For a problem that comes from a file."""
    if not condition:
        raise ValueError(fault)
