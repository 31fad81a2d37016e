"""An analysis as text that leads with the answer and fits a screen."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.core.discipline import Discipline
from traceq.core.errors import printable
from traceq.measure.little import LittleTerms
from traceq.measure.summary import Summary
from traceq.show.text import assumptions, capacity, fit, staffing
from traceq.show.text.groups import groups_text
from traceq.show.text.layout import prose
from traceq.show.text.sentences import (
    law_sentences,
    order_sentence,
    reading_sentence,
    system_sentence,
    window_phrase,
)
from traceq.show.text.words import Words


def text(result: Analysis, verbose: bool = False) -> str:
    """The answers and findings; `verbose` adds the details that do not fit one screen."""
    findings = [formatting.paragraph(each) for each in findings_of(result)]
    title = f"{printable(result.input.name)}: {jobs_phrase(result)}, {window_phrase(result)}"
    heading = prose(title, reading_sentence(result.input))
    parts = [heading, formatting.table(answer_rows(result)), "\n".join(findings)]
    if rows := (capacity.incident_rows if verbose else capacity.largest_incident_rows)(result):
        parts.insert(2, formatting.table(rows, "<<>"))
    for detail in (*_DETAILS, *_ASKED_FOR) if verbose else _ASKED_FOR:
        found = detail(result)
        if found:
            parts.append(formatting.paragraph(found) if isinstance(found, str) else _table(found))
    parts.append(groups_text(result, verbose))
    return "\n\n".join(part for part in parts if part)


def findings_of(result: Analysis) -> list[str]:
    """The conclusions, a short paragraph each, for the first screen and the top of a report."""
    return [sentence for finding in _FINDINGS if (sentence := finding(result))]


def _table(rows: list[list[str]]) -> str:
    """Columns of figures are set to the right, and columns of words to the left."""
    prose = any(len(cell) > 24 for row in rows for cell in row[1:])
    return formatting.table(rows, "<" if prose else "<>")


def jobs_phrase(result: Analysis) -> str:
    read = result.input
    counts = [Words.of(read).count(read.jobs) + (f" ({read.open:,} open)" if read.open else "")]
    if read.rejected:
        counts.append(f"{formatting.count(read.rejected, 'row')} rejected")
    return ", ".join(counts)


def answer_rows(result: Analysis) -> list[list[str]]:
    """The main figures: name, value and a remark."""
    words = Words.of(result.input)
    return [row for rows in _ANSWERS for row in rows(result, words)]


def _throughput(result: Analysis, words: Words) -> Iterator[list[str]]:
    arriving = f"arrivals {words.rate(result.arrival_rate, result.unit)}"
    remark = arriving if result.arrivals != result.departures else ""
    yield ["throughput", words.rate(result.throughput, result.unit), remark]


def _durations(result: Analysis, words: Words) -> Iterator[list[str]]:
    for name, summary in _summaries(result).items():
        mean = formatting.duration(summary.mean, result.unit)
        # Among a few jobs, the 99th percentile is only the longest under another name.
        shown = ("p50", "p99" if summary.count >= 100 else "max")
        remark = ", ".join(
            f"{each} {'≈' * bool(result.approximate)}"
            + formatting.duration(getattr(summary, each), result.unit, 3)
            for each in shown
        )
        if name != words.delay and result.system and result.system.source == "inferred":
            remark += " (assumed)" if result.system.assumed else " (inferred)"
        yield [f"mean {name}", mean, remark if summary.count else f"no {words.job} departs"]


def _population(result: Analysis, words: Words) -> Iterator[list[str]]:
    population = result.population
    shape = f"peak {population.peak:,}, busy {formatting.percent(result.busy_fraction)} of the time"
    yield [
        f"mean {words.population}",
        f"{formatting.number(population.mean)} {words.jobs}",
        "peak not known: the clock is too coarse" if result.unreliable else shape,
    ]


def _work(result: Analysis, words: Words) -> Iterator[list[str]]:
    # Where there are hours, sizes or incidents to show, they say more in the room there is.
    if (work := result.work) and not (result.workplace or result.size or result.incidents):
        mean, peak = (formatting.duration(value, result.unit) for value in (work.mean, work.peak))
        bound = "at least " if work.lower_bound else ""
        yield ["unfinished work", bound + mean, f"peak {bound}{peak}"]


def _summaries(result: Analysis) -> dict[str, Summary]:
    """The delay and, unless it is all service, its two parts."""
    summaries = {Words.of(result.input).delay: result.delay}
    if result.system and result.system.discipline == Discipline.NO_QUEUE and not _waits(result):
        return summaries
    parts = {"wait": result.wait, "service": result.service}
    return summaries | {name: each for name, each in parts.items() if each and each.count}


def interval_sentence(result: Analysis) -> str:
    """How far the mean of a much longer trace could lie from this one's."""
    if result.delay.mean_ci is None:
        return ""
    low, high = (formatting.duration(end, result.unit, 3) for end in result.delay.mean_ci)
    delay = Words.of(result.input).delay
    return f"If the load is steady, the long-run mean {delay} is {low} to {high} (95% interval)."


def backtest_sentence(result: Analysis) -> str:
    return capacity.backtest_sentence(result.backtest, Words.of(result.input), result.unit)


def duration_rows(result: Analysis) -> list[list[str]]:
    summaries = _summaries(result)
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


def _distribution(result: Analysis, most: int = 9) -> list[list[str]]:
    if result.unreliable:
        return []
    shares, words = result.population.distribution, Words.of(result.input)
    width = -(-len(shares) // most)
    lows = range(0, len(shares), width)
    highs = [min(low + width, len(shares)) - 1 for low in lows]
    levels = [f"{low}" + f"–{high}" * (high > low) for low, high in zip(lows, highs, strict=True)]
    times = [f"{100 * sum(shares[low : low + width]):.1f}" for low in lows]
    return [[f"{words.jobs} {words.present}", *levels], ["% of the time", *times]]


def _busy_periods(result: Analysis) -> str:
    periods = result.busy_periods
    if result.unreliable or not periods.count:
        return ""
    mean, longest = (formatting.duration(time, result.unit) for time in (periods.mean, periods.max))
    return f"{formatting.count(periods.count, 'busy period')}: mean {mean}, longest {longest}."


# The parts of the text, in order. A part that does not apply gives no rows, or an empty string.
_Part = Callable[[Analysis], str | list[list[str]]]

#: Rows of the table at the top.
_ANSWERS = (_throughput, _durations, staffing.outcome_rows, _population, staffing.size_rows, _work)
#: Paragraphs of the first screen.
_FINDINGS = (
    capacity.incidents_sentence,
    staffing.hours_sentence,
    system_sentence,
    capacity.capacity_sentence,
    capacity.loop_sentence,
    fit.verdict_sentence,
    fit.one_at_a_time_sentence,
    law_sentences,
    fit.next_sentence,
)
#: Tables and paragraphs that an option, such as --class, asks for.
_ASKED_FOR: tuple[_Part, ...] = (capacity.step_rows, fit.class_rows, fit.conservation_sentence)
#: Tables and paragraphs under --verbose.
_DETAILS: tuple[_Part, ...] = (
    duration_rows,
    interval_sentence,
    staffing.interval_rows,
    staffing.weekday_rows,
    capacity.backend_rows,
    backtest_sentence,
    law_rows,
    order_sentence,
    fit.model_rows,
    fit.headroom_sentence,
    fit.gap_rows,
    assumptions.assumption_rows,
    assumptions.comparison_rows,
    assumptions.sampling_sentence,
    _distribution,
    _busy_periods,
)
