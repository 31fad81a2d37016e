"""The mistakes that several levels share, and the answers that they give on a timeline."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction

from traceq.classroom.problems.exact import mean, total
from traceq.classroom.problems.timeline import Timeline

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
    "queue-not-population": "That is the mean number waiting. Add the jobs in service.",
    "population-not-queue": "You counted the jobs in service too. Count only those that wait.",
    "complement": "That is the probability that this does not happen. Subtract it from 1.",
    "preempted": "You let an arrival interrupt the job in service. Here a job runs to its end.",
    "wrong-unit": "The number is right, but not in the unit that you gave or were asked for.",
    "other-variant": "Your answers fit another variant of this exercise. Check that you worked "
    "from your own handout.",
}

#: A mistake's name, and its answer as a numerator and a denominator, which may be zero.
Ratios = Iterator[tuple[str, Fraction | int, Fraction | int]]


def _wrong_lengths(problem: Timeline, amount: Fraction | int) -> Ratios:
    """An amount that should be divided by the window's length, divided by something else."""
    if ends := [job.departure for job in problem.jobs if job.departure is not None]:
        yield "span-not-window", amount, max(ends) - problem.jobs[0].arrival
        if not problem.at_end:
            yield "span-not-window", amount, max(ends) - problem.start
    yield "busy-time-only", amount, problem.busy_time


def _all_depart(problem: Timeline) -> bool:
    return all(job.departure is not None for job in problem.jobs)


def _throughput(problem: Timeline) -> Ratios:
    count = len(problem.departing)
    yield from _wrong_lengths(problem, count)
    yield "inverted", problem.duration, count
    if problem.at_end:
        yield "all-jobs-counted", len(problem.jobs), problem.duration
    yield "sum-not-mean", count, 1


def _population(problem: Timeline) -> Ratios:
    yield from _wrong_lengths(problem, problem.area)
    yield "peak-not-mean", max(step.level for step in problem.steps), 1
    after_events = [level for _, level in problem.changes]
    yield "event-average", sum(after_events), len(after_events)
    yield "event-average", sum(step.level for step in problem.steps), len(problem.steps)
    yield "sum-not-mean", problem.area, 1
    yield "inverted", problem.duration, problem.area
    if (problem.at_start or problem.at_end) and _all_depart(problem):
        yield "area-not-clipped", total(job.delay for job in problem.jobs), problem.duration
        yield "area-not-clipped", problem.total_delay, problem.duration


def _delay(problem: Timeline) -> Ratios:
    jobs, count = problem.departing, len(problem.departing)
    yield "sum-not-mean", problem.total_delay, 1
    yield "departure-not-delay", total(job.arrival + job.delay for job in jobs), count
    yield "inverted", count, problem.total_delay
    yield "peak-not-mean", max(job.delay for job in jobs), 1
    if before := total(problem.start - job.arrival for job in jobs if job.arrival < problem.start):
        yield "delay-clipped", problem.total_delay - before, count
    if problem.at_end and _all_depart(problem):
        yield "all-jobs-counted", mean([job.delay for job in problem.jobs]), 1
    if problem.served:
        yield "service-not-delay", problem.service_moment(1), 1
        yield "wait-not-delay", problem.key["wait"], 1


def _carried_in(problem: Timeline) -> Ratios:
    ends = [job.departure for job in problem.at_start if job.departure is not None]
    yield "wrong-side-of-edge", total(end - problem.start for end in ends), 1


def _carried_out(problem: Timeline) -> Ratios:
    ends = [job.departure for job in problem.at_end if job.departure is not None]
    yield "wrong-side-of-edge", total(end - problem.end for end in ends), 1


def _wait(problem: Timeline) -> Ratios:
    yield "delay-not-wait", problem.key["delay"], 1
    yield "sum-not-mean", total(job.wait for job in problem.departing), 1


def _utilization(problem: Timeline) -> Ratios:
    yield from _wrong_lengths(problem, problem.key["utilization"] * problem.duration)
    yield "inverted", 1, problem.key["utilization"]


def _work(problem: Timeline) -> Ratios:
    area = problem.key["work"] * problem.duration
    yield from _wrong_lengths(problem, area)
    yield "peak-not-mean", max(ramp.first for ramp in problem.ramps), 1
    yield "sum-not-mean", area, 1
    yield "queued-work-omitted", problem.arrival_rate * problem.service_moment(2), 2


def _pk_wait(problem: Timeline) -> Ratios:
    rate, load = problem.arrival_rate, problem.offered_load
    service = problem.service_moment(1)
    yield "squared-mean", rate * service**2, 2 * (1 - load)
    yield "exponential-service", load * service, 1 - load
    yield "residual-only", rate * problem.service_moment(2), 2
    yield "delay-not-wait", problem.key["pk_wait"] + service, 1


RATIOS: dict[str, Callable[[Timeline], Ratios]] = {
    "throughput": _throughput,
    "population": _population,
    "delay": _delay,
    "carried_in": _carried_in,
    "carried_out": _carried_out,
    "wait": _wait,
    "utilization": _utilization,
    "work": _work,
    "pk_wait": _pk_wait,
}
