"""A timeline as a problem to be marked, for the levels on Little's law and for any small trace."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import Any

from traceq.classroom.problems.exact import mean, short
from traceq.classroom.problems.mistakes import RATIOS
from traceq.classroom.problems.problem import Derivation, Mistake, Problem
from traceq.classroom.problems.questions import unit_of
from traceq.classroom.problems.timeline import Timeline


class TraceProblem(Timeline, Problem):
    def accepted(self, question: str) -> list[Fraction]:
        """Textbooks differ only if jobs cross an edge."""
        answers = [self.key[question]]
        if question == "utilization" and self.offered_load <= 1:
            answers.append(self.offered_load)
        elif question == "wait" and all(len(job.turns) == 1 for job in self.jobs):
            begun = [job for job in self.jobs if self.start <= job.arrival + job.wait <= self.end]
            answers += [mean([job.wait for job in begun])] if begun else []
        return answers

    def mistakes(self, question: str) -> list[Mistake]:
        ratios = RATIOS[question](self) if question in RATIOS else ()
        return [Mistake(name, Fraction(top, by), Fraction(by)) for name, top, by in ratios if by]

    def derivations(
        self, question: str, right: Collection[str], mistaken: Collection[str]
    ) -> Iterator[Derivation]:
        # Population and delay each follow from the other, but only one of them gets the credit.
        delay_first = "delay" in right or ("delay" in mistaken and "population" not in mistaken)
        edges = (self.key["carried_out"] - self.key["carried_in"]) / self.duration
        if question == "population":
            yield ("curve",), lambda mean: mean
            if delay_first:
                yield ("throughput", "delay"), lambda rate, time: rate * time + edges
        elif question == "delay" and not delay_first:
            yield ("throughput", "population"), lambda rate, jobs: (jobs - edges) / rate
        elif question == "little":
            yield ("throughput", "delay"), lambda rate, time: rate * time
        elif question == "wait":
            yield ("delay",), lambda time: time - self.service_moment(1)
        elif question == "utilization":
            yield ("throughput",), lambda rate: rate * self.service_moment(1)
        elif question == "pk_wait":
            yield ("throughput", "utilization"), self._pk_wait
            yield ("utilization",), lambda load: self._pk_wait(self.arrival_rate, load)

    def _pk_wait(self, rate: Fraction, load: Fraction) -> Fraction | None:
        return rate * self.service_moment(2) / (2 * (1 - load)) if load != 1 else None

    def figures(self) -> list[Fraction]:
        counts = len(self.jobs), len(self.departing), max(step.level for step in self.steps)
        times = [self.start, self.end, self.duration, self.area, self.busy_time, self.total_delay]
        moments = map(self.service_moment, (1, 2) if self.served else ())
        return [*map(Fraction, counts), *times, *moments]

    def facts(self) -> dict[str, str]:
        return {"window": f"{self.window} {unit_of('time', self.unit)}".strip()}

    def timelines(self) -> list[Timeline]:
        return [self]

    def stored(self) -> dict[str, Any]:
        names = ("arrival", "start", "departure") if self.served else ("arrival", "departure")
        jobs = [{name: short(getattr(job, name)) for name in names} for job in self.jobs]
        return {"from": short(self.start), "to": short(self.end), "jobs": jobs}
