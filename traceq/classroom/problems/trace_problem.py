"""A timeline as a problem to be marked, for the levels on Little's law and for any small trace."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from fractions import Fraction
from itertools import chain
from typing import Any

from traceq.classroom.problems.exact import mean, short, total
from traceq.classroom.problems.problem import Derivation, Mistake, Problem
from traceq.classroom.problems.timeline import Job, Timeline

#: A mistake's name, and its answer as a numerator and a denominator, which may be zero.
Ratios = Iterator[tuple[str, Fraction | int, Fraction | int]]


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
        ratios = chain(self._in_the_law(question), self._at_edges(question), self._served(question))
        return [Mistake(name, Fraction(top, by), Fraction(by)) for name, top, by in ratios if by]

    def _wrong_lengths(self, amount: Fraction | int) -> Ratios:
        """An amount that should be divided by the window's length, divided by something else."""
        if ends := _departures(self.jobs):
            yield "span-not-window", amount, max(ends) - self.jobs[0].arrival
            if not self.at_end:
                yield "span-not-window", amount, max(ends) - self.start
        yield "busy-time-only", amount, self.busy_time

    def _in_the_law(self, question: str) -> Ratios:
        """The mistakes in the three sides of Little's law on any window."""
        jobs, count = self.departing, len(self.departing)
        if question == "throughput":
            yield from self._wrong_lengths(count)
            yield "inverted", self.duration, count
            if self.at_end:
                yield "all-jobs-counted", len(self.jobs), self.duration
            yield "sum-not-mean", count, 1
        elif question == "population":
            yield from self._wrong_lengths(self.area)
            yield "peak-not-mean", self.peak, 1
            yield "event-average", sum(level for _, level in self.changes), len(self.changes)
            yield "event-average", sum(step.level for step in self.steps), len(self.steps)
            yield "sum-not-mean", self.area, 1
            yield "inverted", self.duration, self.area
        elif question == "delay":
            yield "sum-not-mean", self.total_delay, 1
            yield "departure-not-delay", total(_departures(jobs)), count
            yield "inverted", count, self.total_delay
            yield "peak-not-mean", max(job.delay for job in jobs), 1

    def _at_edges(self, question: str) -> Ratios:
        """The mistakes with jobs that cross an edge of the window."""
        all_depart = len(_departures(self.jobs)) == len(self.jobs)
        if question == "population" and (self.at_start or self.at_end) and all_depart:
            yield "area-not-clipped", total(job.delay for job in self.jobs), self.duration
            yield "area-not-clipped", self.total_delay, self.duration
        elif question == "delay":
            early = (job for job in self.departing if job.arrival < self.start)
            if before := total(self.start - job.arrival for job in early):
                yield "delay-clipped", self.total_delay - before, len(self.departing)
            if self.at_end and all_depart:
                yield "all-jobs-counted", mean([job.delay for job in self.jobs]), 1
        elif question == "carried_in":
            yield "wrong-side-of-edge", total(t - self.start for t in _departures(self.at_start)), 1
        elif question == "carried_out":
            yield "wrong-side-of-edge", total(t - self.end for t in _departures(self.at_end)), 1

    def _served(self, question: str) -> Ratios:
        """The mistakes that need each job's wait and service."""
        key, rate = self.key, self.arrival_rate
        if question == "delay" and self.served:
            yield "service-not-delay", self.mean_service, 1
            yield "wait-not-delay", key["wait"], 1
        elif question == "wait":
            yield "delay-not-wait", key["delay"], 1
            yield "sum-not-mean", total(job.wait for job in self.departing), 1
        elif question == "utilization":
            yield from self._wrong_lengths(self.service_given / self.servers)
            yield "inverted", 1, key["utilization"]
        elif question == "work":
            area = key["work"] * self.duration
            yield from self._wrong_lengths(area)
            yield "peak-not-mean", max(ramp.first for ramp in self.ramps), 1
            yield "sum-not-mean", area, 1
            yield "queued-work-omitted", rate * self.second_moment, 2
        elif question == "pk_wait":
            load, service = self.offered_load, self.mean_service
            yield "squared-mean", rate * service**2, 2 * (1 - load)
            yield "exponential-service", load * service, 1 - load
            yield "residual-only", rate * self.second_moment, 2
            yield "delay-not-wait", key["pk_wait"] + service, 1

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
            yield ("delay",), lambda time: time - self.mean_service
        elif question == "utilization":
            yield ("throughput",), lambda rate: rate * self.mean_service / self.servers
        elif question == "pk_wait":
            yield ("throughput", "utilization"), self._pk_wait
            yield ("utilization",), lambda load: self._pk_wait(self.arrival_rate, load)

    def _pk_wait(self, rate: Fraction, load: Fraction) -> Fraction | None:
        return rate * self.second_moment / (2 * (1 - load)) if load != 1 else None

    def figures(self) -> list[Fraction]:
        counts = len(self.jobs), len(self.departing), self.peak
        times = [self.start, self.end, self.duration, self.area, self.busy_time, self.total_delay]
        figures = [*map(Fraction, counts), *times, self.duration - self.busy_time]
        figures.append(self.busy_time / self.duration)
        if carried := self.key["carried_out"] - self.key["carried_in"]:
            # The gap in Little's law, as a time and as a population.
            figures += [carried, carried / self.duration, self.arrival_rate]
        if self.served:
            waits = total(job.wait for job in self.departing)
            figures += [self.mean_service, self.second_moment, waits]
            figures += [self.queue_area / self.duration, self.key["work"] * self.duration]
        return figures

    def facts(self) -> dict[str, str]:
        return {"window": self.window + self.suffix}

    def timelines(self) -> list[Timeline]:
        return [self]

    def stored(self) -> dict[str, Any]:
        names = ("arrival", "start", "departure") if self.served else ("arrival", "departure")
        jobs = [{name: short(getattr(job, name)) for name in names} for job in self.jobs]
        return {"from": short(self.start), "to": short(self.end), "jobs": jobs}


def _departures(jobs: Iterable[Job]) -> list[Fraction]:
    return [job.departure for job in jobs if job.departure is not None]
