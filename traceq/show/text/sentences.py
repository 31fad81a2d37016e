"""An analysis's findings in plain sentences, for the terminal and for pages."""

from __future__ import annotations

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.core.discipline import Discipline
from traceq.measure.inference.system import System


def window_phrase(result: Analysis) -> str:
    window = result.window
    length = formatting.duration(window.duration, result.unit, trim=True)
    if window.runs > 1:
        return f"{window.runs:,} runs, lasting {length} in all"
    if isinstance(window.from_, str) and isinstance(window.to, str):
        start, end = (edge.replace("T", " ") for edge in (window.from_, window.to))
        day, dated, _ = start.partition(" ")
        return f"window {start} to {end.removeprefix(day + dated) if dated else end} ({length})"
    unit = f" {formatting.symbol(result.unit)}" if result.unit else ""
    return f"window {window.from_:.12g} to {window.to:.12g}{unit}"


def law_sentences(result: Analysis) -> str:
    """Whether the two sides of Little's law meet, and what that does and does not show."""
    law, population = result.little, result.population
    left = formatting.number(law.population)
    if result.delay.mean is None:
        return "Little's law cannot be checked: no job departs in the window, so there is no delay."
    # Both factors in the unit that the delay is shown in, or in seconds, so that they multiply.
    _, factor = formatting.unit_for(max(result.delay.mean, 1.0), result.unit)
    product = (
        f"{formatting.number(result.throughput / factor)} × "
        f"{formatting.number(result.delay.mean * factor)} = "
        f"{formatting.number(law.throughput_x_delay)}"
    )
    if law.verdict == "exact":
        return (
            f"Little's law holds exactly: {product}, and no job crosses the window's edges. On a "
            "complete trace it is an identity, so it does not confirm the log; `traceq verify` can."
        )
    carried_in, carried_out = (
        formatting.duration(time, result.unit) for time in (law.carried_in, law.carried_out)
    )
    edges = [
        f"{formatting.count(jobs, 'job')} at the window's {edge} {verb} {time}"
        for jobs, edge, verb, time in (
            (population.at_start, "start", "carried in", carried_in),
            (population.at_end, "end", "carried out", carried_out),
        )
        if jobs
    ]
    gap = "" if law.relative_gap is None else f", {formatting.percent(abs(law.relative_gap))} apart"
    verdict = "holds within the tolerance" if law.verdict == "consistent" else "is edge-dominated"
    return (
        f"Little's law {verdict}: throughput × delay is {product} and the mean population "
        f"{left}{gap}. The edges account for all of that: {' and '.join(edges)}."
    )


def model_name(key: str, servers: int | None) -> str:
    """A model as people write it: "M/G/c" on four servers is "M/G/4"."""
    return key.replace("/c", f"/{servers}").replace("inf", "∞")


def system_phrase(system: System) -> str:
    """Such as "2 servers, first come first served"."""
    if system.discipline == Discipline.NO_QUEUE:
        return "no queue" + (f", up to {system.servers:,} in service" if system.servers else "")
    servers = "servers unknown"
    if system.servers:
        servers = "one server" if system.servers == 1 else f"{system.servers:,} servers"
    order = {
        Discipline.FCFS: ", first come first served",
        Discipline.NON_PREEMPTIVE: ", not in order of arrival",
        Discipline.SHARED: " shared by all jobs present",
        None: "",
    }
    return servers + order[system.discipline]


def system_sentence(result: Analysis) -> str:
    """Where the service times come from, and the utilization that follows."""
    system = result.system
    if system is None:
        return "Service times, U(t) and the models are not known: the clock is too coarse."
    if result.observation.trace.reading.departures == "replayed":
        sentence = f"The workload is replayed on {system_phrase(system)}."
    elif system.source == "measured":
        sentence = f"Service is measured: {system_phrase(system)}."
    elif system.assumed:
        sentence = (
            f"Service is inferred, assuming {system_phrase(system)}: the log does not show the "
            "system, so name it with --servers and --discipline if you know it."
        )
    else:
        sentence = (
            f"Service is inferred from the system that the log shows: {system_phrase(system)}."
        )
    if system.servers_range:
        fewest, most = system.servers_range
        sentence += f" The trace allows {fewest:,} to {most:,} servers; --servers settles it."
    if system.reordered:
        jobs = formatting.count(system.reordered, "job is", "jobs are")
        sentence += f" {jobs} out of that order, few enough to put down to the clock."
    if result.utilization is not None and system.discipline != Discipline.NO_QUEUE:
        sentence += f" Utilization is {formatting.percent(result.utilization)}."
    return sentence
