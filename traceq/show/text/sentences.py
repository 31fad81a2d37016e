"""An analysis's findings in plain sentences, for the terminal and for pages."""

from __future__ import annotations

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.core.discipline import Discipline
from traceq.core.errors import printable, quoted
from traceq.core.formatting import number, percent
from traceq.core.thresholds import FEWEST_TO_INFER
from traceq.measure.figures import Input
from traceq.measure.finding import Finding, Reason
from traceq.show.text import capacity, slowing, staffing
from traceq.show.text.periods import to_the_second
from traceq.show.text.words import Words


def reading_sentence(read: Input) -> str:
    """The format, the columns, and what was decided in reading them."""
    columns = ", ".join(f"{role} = {quoted(name, 40)}" for role, name in read.columns.items())
    how = "; ".join(filter(None, [columns, *map(printable, read.details)]))
    return f"Read as {read.format}: {how}"


def alternative_sentences(read: Input) -> list[str]:
    """The readings that lost, each with its reason."""
    return [f"Not read as {each.reading}: {each.reason}." for each in read.alternatives]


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


def period_phrase(result: Analysis) -> str:
    """The window in brief: its length, and its start to the second."""
    window = result.window
    if window.runs > 1 or not isinstance(window.from_, str):
        return window_phrase(result)
    length = formatting.duration(window.duration, result.unit, 3, trim=True)
    return f"over {length} from {to_the_second(window.from_)}"


def law_product(result: Analysis, duration: float | None = None) -> str:
    """Throughput × delay, such as "0.400 × 3.333 = 1.333", over the window or a `duration`."""
    scale = result.window.duration / duration if duration else 1
    delay = result.delay.mean or 0
    # Both factors in the unit that the delay is shown in, or in seconds, so that they multiply.
    _, factor = formatting.unit_for(max(delay, 1.0), result.unit)
    factors = f"{number(scale * result.throughput / factor)} × {number(delay * factor)}"
    return f"{factors} = {number(scale * result.little.throughput_x_delay)}"


def law_sentences(result: Analysis) -> str:
    """Whether the two sides of Little's law meet, and what that does and does not show."""
    law, population, words = result.little, result.population, Words.of(result)
    if result.delay.mean is None:
        return f"Little's law cannot be checked: no {words.job} departs in the window."
    product = law_product(result)
    if law.verdict == "exact":
        return (
            f"Little's law holds exactly: {product}. On a complete trace that is an identity, so "
            "only `traceq verify` can confirm the log."
        )
    edges = [
        f"{words.count(jobs)} at the window's {edge} {verb} {words.time(carried)}"
        for jobs, edge, verb, carried in (
            (population.at_start, "start", "carried in", law.carried_in),
            (population.at_end, "end", "carried out", law.carried_out),
        )
        if jobs
    ]
    left = number(law.population)
    gap = "" if law.relative_gap is None else f", {percent(abs(law.relative_gap))} apart"
    verdict = "holds within the tolerance" if law.verdict == "consistent" else "is edge-dominated"
    return (
        f"Little's law {verdict}: throughput × {words.delay} is {product} and the mean "
        f"{words.population} {left}{gap}. The edges account for all of that: {' and '.join(edges)}."
    )


def model_name(key: str, servers: int | None) -> str:
    """A model as people write it: "M/G/c" on four servers is "M/G/4"."""
    return key.replace("/c", f"/{servers}").replace("inf", "∞")


def system_phrase(system: Finding, words: Words) -> str:
    """Such as "2 servers, first come first served"."""
    if system.latency is not None:
        where = f" in each of {system.queues:,} backends" if system.queues > 1 else ""
        return f"a pool behind latency{where}"
    if system.reason == Reason.SLOWS_AS_IT_FILLS:
        return slowing.slowing_phrase(system)
    if system.queues > 1 and system.servers:
        each, rest = divmod(system.servers, system.queues)
        servers = words.servers(system.servers if rest else each) + (" in all" if rest else " each")
        return f"{system.queues:,} backends with their own queues and {servers}"
    if not system.servers:
        return "no queue" if system.discipline == Discipline.NO_QUEUE else "no known limit"
    orders: dict[Discipline | None, str] = {
        Discipline.FCFS: ", first come first served",
        Discipline.NON_PREEMPTIVE: ", not in order of arrival",
        Discipline.SHARED: f" shared by all {words.jobs} {words.present}",
    }
    return words.servers(system.servers) + orders.get(system.discipline, "")


def system_sentence(result: Analysis) -> str:
    """What served the jobs, how that is known, and how busy it was."""
    system, words = result.system, Words.of(result)
    if system and system.reason == Reason.JOBS_HAVE_SIZES:
        return staffing.size_sentence(result)
    if sentence := staffing.staff_sentence(result):
        return sentence
    if system is None or (result.observation.too_coarse and not system.servers):
        return f"The timestamps are too coarse to show which {words.jobs} overlapped."
    if system.reason == Reason.COARSE_CLOCK:
        return f"What looks like a queue for {words.server}s may come from rounded timestamps."
    if system.reason == Reason.SLOWS_AS_IT_FILLS:
        return ""
    if system.latency is not None and system.servers_range:
        return _pool(system, result.observation.stated.servers, words)
    if not system.servers:
        return _without_a_count(result, system, words)
    sentence = _with_a_count(result, system, words)
    if result.backends:
        sentence += f" {capacity.backends_sentence(result)}"
    elif result.hours and result.hours.utilization is not None:
        sentence += f" Utilization while open is {percent(result.hours.utilization)}."
    elif result.active and result.active.utilization is not None:
        sentence += f" Utilization while in use is {percent(result.active.utilization)}."
    elif result.utilization is not None:
        name = "Utilization" if result.utilization < 1 + 1e-9 else "The offered load"
        verb = "would be" if system.assumed else "is"
        sentence += f" {name} {verb} {percent(result.utilization)}."
    if (bypassing := result.observation.trace.never_queued) is not None and not result.approximate:
        jobs = words.count(int(bypassing.sum()))
        sentence += f" That leaves out {jobs} that were refused or answered before any queue."
    if system.servers_range:
        fewest, most = system.servers_range
        sentence += (
            f" The trace allows {fewest:,} to {most:,} {words.server}s; --servers settles it."
        )
    if system.reason == Reason.WAITS_UNEXPLAINED:
        sentence += f" But {words.jobs} wait even while {words.server}s are free."
    return sentence


def _pool(system: Finding, given: int | None, words: Words) -> str:
    latency = words.time(system.latency, 2)
    size = (
        f"As given, its size is {given:,}." if given else "The log does not show the pool's size."
    )
    pool = "a pool of servers" if words.jobs == "jobs" else "a pool, such as of connections,"
    return (
        f"{words.delay.capitalize()} grows with the recent load as it does where {words.jobs} "
        f"queue{' in each backend' * (system.queues > 1)} for {pool} and spend about {latency} "
        f"outside it. {size}"
    )


def _with_a_count(result: Analysis, system: Finding, words: Words) -> str:
    phrase, observation = system_phrase(system, words), result.observation
    if observation.trace.reading.departures == "replayed":
        return f"The workload is replayed on {phrase}."
    inferred = system.source == "inferred"
    if system.assumed:
        return (
            f"The log does not show the system, so the figures assume {phrase} (name another with "
            "--servers and --discipline)."
        )
    if observation.stated.servers or observation.stated.discipline == Discipline.SHARED:
        return f"As given: {phrase}." + " Service times are inferred from that." * inferred
    if system.servers == 1 and result.population.peak == 1:
        return (
            f"The {words.jobs} never overlap, so they are taken to have one {words.server}. One "
            "client that waits for each answer would look the same."
        )
    if inferred:
        # A server that is between two jobs is not seen, so a large count can be a little low.
        about = "about " * ((system.servers or 0) > 8)
        return f"The departures show {about}{phrase}. Waits and service are inferred from that."
    if system.discipline is None and not system.reason and not result.observation.too_coarse:
        return f"The service times just fill the busy time: {phrase} switches between {words.jobs}."
    if system.reason and not result.backends:
        return f"The log names {phrase}, each with one {words.job} at a time."
    return f"The log shows {phrase}."


def _without_a_count(result: Analysis, system: Finding, words: Words) -> str:
    if system.reason == Reason.ONLY_WAITS:
        return (
            f"All of each {words.delay} is waiting. The log ends when service begins, so it shows "
            f"nothing of the {words.server}s."
        )
    surely = result.observation.peak_at_least
    most = f"{surely or system.servers_at_least or result.population.peak:,}"
    if system.reason == Reason.WAITS_UNEXPLAINED:
        return (
            f"Up to {most} {words.jobs} were in service at once, but they also waited when fewer "
            f"were, so a fixed number of {words.server}s does not explain the waits."
        )
    if system.discipline is None:
        if result.input.jobs - result.input.open < FEWEST_TO_INFER:
            return f"There are too few {words.jobs} to show a limit, or tell waiting from service."
        return (
            f"The departures show no fixed number of {words.server}s, yet do not rule out a queue: "
            "the log cannot tell waiting from service."
        )
    if system.source == "measured":
        return f"No limit was seen: at most {most} in service at once, with little or no waiting."
    if result.observation.stated.discipline:
        return f"As given, there is no queue, so the whole {words.delay} counts as service."
    return (
        f"No limit was seen: {words.delay} did not clearly grow with up to {most} {words.present}, "
        "so all of it counts as service."
    )


def order_sentence(result: Analysis) -> str:
    if not result.system or not result.system.reordered:
        return ""
    jobs = Words.of(result).count(result.system.reordered)
    return f"Out of the order of service: {jobs}, few enough to put down to the clock."
