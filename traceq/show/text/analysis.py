"""An analysis as text that leads with the answer and fits a screen."""

from __future__ import annotations

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.core.discipline import Discipline
from traceq.core.errors import printable, quoted
from traceq.measure.little import LittleTerms
from traceq.measure.summary import Summary
from traceq.show.text.fit import fit_text
from traceq.show.text.groups import groups_text
from traceq.show.text.sentences import law_sentences, system_sentence, window_phrase


def text(result: Analysis, verbose: bool = False) -> str:
    """`verbose` adds what does not fit one screen."""
    parts = [
        _heading(result),
        formatting.table(answer_rows(result)),
        formatting.paragraph(law_sentences(result)),
        formatting.table(law_rows(result), "<>>>><") if verbose else "",
        formatting.table(durations, "<>") if (durations := duration_rows(result)) else "",
        formatting.paragraph(system_sentence(result)),
        fit_text(result, verbose),
        _distribution(result) if verbose else "",
        groups_text(result, verbose),
    ]
    return "\n\n".join(part for part in parts if part)


def jobs_phrase(result: Analysis) -> str:
    read = result.input
    counts = [formatting.count(read.jobs, "job") + (f" ({read.open:,} open)" if read.open else "")]
    if read.rejected:
        counts.append(f"{formatting.count(read.rejected, 'row')} rejected")
    return ", ".join(counts)


def _heading(result: Analysis) -> str:
    read = result.input
    columns = ", ".join(f"{role} = {quoted(name, 40)}" for role, name in read.columns.items())
    how = "; ".join(filter(None, [columns, *map(printable, read.details)]))
    first = f"{printable(read.name)}: {jobs_phrase(result)}, {window_phrase(result)}"
    return f"{formatting.paragraph(first)}\n{formatting.paragraph(f'Read as {read.format}: {how}')}"


def answer_rows(result: Analysis) -> list[list[str]]:
    """The main figures: name, value and a remark."""
    unit, population = result.unit, result.population
    shape = f"peak {population.peak:,}, busy {formatting.percent(result.busy_fraction)} of the time"
    arriving = (
        "" if result.arrivals == result.departures else formatting.rate(result.arrival_rate, unit)
    )
    rows = [
        [
            "throughput",
            formatting.rate(result.throughput, unit),
            arriving and f"arrivals {arriving}",
        ],
        ["mean delay", formatting.duration(result.delay.mean, unit), _interval(result.delay, unit)],
        [
            "mean population",
            f"{formatting.number(population.mean)} jobs",
            "peak not known: the clock is too coarse" if result.unreliable else shape,
        ],
    ]
    if work := result.work:
        mean, peak = (formatting.duration(value, unit) for value in (work.mean, work.peak))
        bound = "at least " if work.lower_bound else ""
        rows.append(["unfinished work", bound + mean, f"peak {bound}{peak}"])
    return rows


def _interval(summary: Summary, unit: str | None) -> str:
    if not summary.count:
        return "no job departs in the window"
    if summary.mean_ci is None:
        return ""
    low, high = (formatting.duration(end, unit, 3) for end in summary.mean_ci)
    return f"95% interval {low} to {high}"


def duration_rows(result: Analysis) -> list[list[str]]:
    summaries = {"delay": result.delay, "wait": result.wait, "service": result.service}
    if result.system and result.system.discipline == Discipline.NO_QUEUE and not _waits(result):
        summaries = {"delay": result.delay}
    columns = ("mean", "p50", "p90", "p95", "p99", "max")
    rows = [
        [name, *(formatting.duration(getattr(summary, column), result.unit) for column in columns)]
        for name, summary in summaries.items()
        if summary and summary.count
    ]
    about = "≈" * bool(result.approximate)
    return [["", *(about * name.startswith("p") + name for name in columns)], *rows] if rows else []


def _waits(result: Analysis) -> bool:
    return bool(result.wait and result.wait.max)


def law_rows(result: Analysis) -> list[list[str]]:
    little = result.little
    laws: dict[str, LittleTerms | None] = {
        "system": little,
        "queue": little.queue,
        "servers": little.servers,
    }
    rows = [
        [
            name,
            formatting.number(law.population),
            formatting.number(law.throughput_x_delay),
            formatting.duration(law.carried_in, result.unit),
            formatting.duration(law.carried_out, result.unit),
            law.verdict,
        ]
        for name, law in laws.items()
        if law
    ]
    header = ["", "mean jobs", "throughput × time", "carried in", "carried out", ""]
    return [header, *rows]


def _distribution(result: Analysis, most: int = 9) -> str:
    if result.unreliable:
        return ""
    shares, busy_periods = result.population.distribution, result.busy_periods
    width = -(-len(shares) // most)
    lows = range(0, len(shares), width)
    highs = [min(low + width, len(shares)) - 1 for low in lows]
    levels = [f"{low}" + f"–{high}" * (high > low) for low, high in zip(lows, highs, strict=True)]
    times = [f"{100 * sum(shares[low : low + width]):.1f}" for low in lows]
    table = formatting.table([["jobs present", *levels], ["% of the time", *times]], "<>")
    if not busy_periods.count:
        return table
    mean, longest = (
        formatting.duration(value, result.unit) for value in (busy_periods.mean, busy_periods.max)
    )
    count = formatting.count(busy_periods.count, "busy period")
    return f"{table}\n\n{count}: mean {mean}, longest {longest}."
