"""An analysis as text that leads with the answer and fits a screen."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.core.discipline import Discipline
from traceq.core.errors import printable
from traceq.core.formatting import number, percent
from traceq.measure.finding import Reason
from traceq.measure.summary import Summary
from traceq.show.text import (
    assumptions,
    capacity,
    fit,
    load_tests,
    periods,
    slowing,
    staffing,
    traffic,
)
from traceq.show.text.groups import SHOWN, group_rows
from traceq.show.text.lasting_change import change_sentence
from traceq.show.text.layout import Rows, headed, prose, screen, table
from traceq.show.text.sentences import (
    alternative_sentences,
    law_product,
    law_sentences,
    order_sentence,
    period_phrase,
    reading_sentence,
    system_sentence,
    window_phrase,
)
from traceq.show.text.words import Words

_Finding = Callable[[Analysis], str]

SCREEN_LINES = 24
#: The rows of the breakdown: on the first screen, and under --verbose.
_FEWEST_KINDS = 3
_MOST_KINDS = 8
_VERBOSE_KINDS = 20


def text(result: Analysis, verbose: bool = False) -> str:
    """The answers and findings; `verbose` adds the details that do not fit one screen."""
    title = f"{printable(result.input.name)}: {jobs_phrase(result)}, {window_phrase(result)}"
    if traffic.is_traffic(result) and not verbose:
        title = f"{printable(result.input.name)}: {jobs_phrase(result)}, {period_phrase(result)}"
    incident_rows = capacity.incident_rows if verbose else capacity.largest_incident_rows
    details = (*_DETAILS, *_ASKED_FOR) if verbose else _ASKED_FOR
    above = [prose(title, reading_sentence(result.input)), table(answer_rows(result, verbose), "<")]
    incidents = table(incident_rows(result), "<<>")
    findings = _findings(result, verbose)

    def room() -> int:
        """The rows that the screen has left for the breakdown, below a blank line and a header."""
        taken = screen(*above, incidents, prose(*findings.values()))
        return SCREEN_LINES - len(taken.splitlines()) - 2

    for finding in _spare_findings(result) if traffic.has_kinds(result) and not verbose else ():
        if room() < _FEWEST_KINDS:
            findings.pop(finding, None)
    kinds = _VERBOSE_KINDS if verbose else min(max(room(), _FEWEST_KINDS), _MOST_KINDS)
    return screen(
        *above,
        table(traffic.breakdown_rows(result, kinds)),
        prose(*traffic.whole_names(result, _MOST_KINDS) if verbose else ()),
        incidents,
        prose(*findings.values()),
        *(_laid_out(detail(result)) for detail in details),
        table(group_rows(result, 50 if verbose else SHOWN)),
        prose(*alternative_sentences(result.input) if verbose else ()),
    )


def findings_of(result: Analysis) -> list[str]:
    """The conclusions, a short paragraph each, for the first screen and the top of a report."""
    return list(filter(None, _findings(result, verbose=False).values()))


def _spare_findings(result: Analysis) -> list[_Finding]:
    """Those that move to --verbose, in this order, if the first screen is full."""
    single = result.system is not None and result.system.servers == 1
    return [*([] if single else [fit.verdict_sentence]), _busiest, fit.next_sentence]


def _findings(result: Analysis, verbose: bool) -> dict[_Finding, str]:
    found = {finding: finding(result) for finding in _FINDINGS}
    if traffic.is_traffic(result) and not verbose:
        if _law_in_brief(result):
            del found[law_sentences]
        if _shows_no_limit(result):
            # That is so of most logs, and their owners have more use for the breakdown.
            found[system_sentence] += " So the capacity is not known."
            del found[fit.verdict_sentence]
            found[fit.next_sentence] = traffic.standout_sentence(result) or found[fit.next_sentence]
        elif speedup := traffic.speedup_sentence(result):
            found[fit.next_sentence] = speedup
    return found


def _shows_no_limit(result: Analysis) -> bool:
    unknown = (Reason.NO_LIMIT_SEEN, Reason.COARSE_CLOCK, Reason.WAITS_UNEXPLAINED)
    counted = result.system is not None and result.system.servers
    return result.fit is not None and result.fit.reason in unknown and not counted


def _law_in_brief(result: Analysis) -> str:
    """What is the same for every log takes no more room than its figures."""
    if result.little.verdict != "exact" or result.delay.mean is None:
        return ""
    if (active := result.active) is None:
        return f"Little's law: {law_product(result)}"
    # Jobs that came before the first stretch spent part of their delay outside it.
    whole = math.isclose(active.population, active.throughput * result.delay.mean, rel_tol=1e-4)
    return f"Little's law: {law_product(result, active.duration)}" if whole else ""


def _laid_out(part: str | Rows) -> str:
    """Columns of figures are set to the right, and columns of words to the left."""
    if isinstance(part, str):
        return prose(part)
    return table(part, "<" if any(len(cell) > 24 for row in part for cell in row[1:]) else "<>")


def jobs_phrase(result: Analysis) -> str:
    read = result.input
    counts = [Words.of(result).count(read.jobs) + (f" ({read.open:,} open)" if read.open else "")]
    if read.rejected:
        counts.append(f"{formatting.count(read.rejected, 'row')} rejected")
    return ", ".join(counts)


def answer_rows(result: Analysis, verbose: bool = False) -> Rows:
    """The main figures: name, value and a remark."""
    words = Words.of(result)
    brief = traffic.is_traffic(result) and not verbose
    unequal = result.arrivals != result.departures
    arriving = f"arrivals {words.rate(result.arrival_rate)}" if unequal else ""
    throughput = [words.rate(result.throughput), arriving]
    population = result.population.mean
    if brief and result.active:
        whole = f"while in use; {words.rate(result.throughput)} over the whole window"
        throughput = [words.rate(result.active.throughput), whole]
        population = result.active.population
    rows = [
        *(periods.in_use_rows(result) if traffic.is_traffic(result) else []),
        ["throughput", *throughput],
        *_means(result, words, measured_only=brief),
        *staffing.outcome_rows(result, words),
        [f"mean {words.population}", f"{number(population)} {words.jobs}", _shape(result, brief)],
        *staffing.size_rows(result, words),
        *traffic.failure_rows(result),
    ]
    # Where there are hours, sizes or incidents to show, they say more in the room there is.
    if (work := result.work) and not (
        brief
        or result.hours
        or result.intervals
        or result.outcomes
        or result.size
        or result.incidents
    ):
        bound = "at least " if work.lower_bound else ""
        mean, peak = (bound + words.time(value) for value in (work.mean, work.peak))
        rows.append(["unfinished work", mean, f"peak {peak}"])
    return rows


def _shape(result: Analysis, brief: bool) -> str:
    """The remark on the mean population: its peak, as far as the clock shows that, and more."""
    observation = result.observation
    peak = f"peak {result.population.peak:,}"
    if observation.peak_at_least and (observation.peak_at_least > 1 or not observation.too_coarse):
        peak = f"peak at least {observation.peak_at_least:,}"
    elif result.unreliable:
        peak = "peak not known"
    if brief and (law := _law_in_brief(result)):
        return f"{peak}; {law}"
    if result.unreliable:
        return f"{peak}: the clock is too coarse"
    if brief and result.active:
        return peak
    return f"{peak}, busy {percent(result.busy_fraction)} of the time"


def _busiest(result: Analysis) -> str:
    return periods.busiest_sentence(result) if traffic.is_traffic(result) else ""


def _means(result: Analysis, words: Words, measured_only: bool) -> Iterator[list[str]]:
    roughly = "≈" * bool(result.approximate)
    for name, summary in _summaries(result).items():
        # Among a few jobs, the 99th percentile is only the longest under another name.
        shown = ("p50", "p99" if summary.count >= 100 else "max")
        remark = ", ".join(f"{key} {roughly}{words.about(getattr(summary, key))}" for key in shown)
        if name != words.delay and result.system and result.system.source == "inferred":
            if measured_only:
                continue
            remark += " (assumed)" if result.system.assumed else " (inferred)"
        if not summary.count:
            remark = f"no {words.job} departs"
        yield [f"mean {name}", words.time(summary.mean), remark]


def _summaries(result: Analysis) -> dict[str, Summary]:
    """The delay and, unless it is all service, its two parts."""
    summaries = {Words.of(result).delay: result.delay}
    waits = result.wait and result.wait.max
    if result.system and result.system.discipline == Discipline.NO_QUEUE and not waits:
        return summaries
    parts = {"wait": result.wait, "service": result.service}
    return summaries | {name: each for name, each in parts.items() if each and each.count}


def interval_sentence(result: Analysis) -> str:
    """How far the mean of a much longer trace could lie from this one's."""
    if result.delay.mean_ci is None:
        return ""
    words = Words.of(result)
    likely = words.between(result.delay.mean_ci)
    return f"If the load is steady, the long-run mean {words.delay} is {likely} (95% interval)."


def duration_rows(result: Analysis) -> Rows:
    words, roughly = Words.of(result), "≈" * bool(result.approximate)
    keys = ("mean", "p50", "p90", "p95", "p99", "max")
    columns = {roughly * key.startswith("p") + key: key for key in keys}
    return headed(
        {"": name} | {title: words.time(getattr(summary, key)) for title, key in columns.items()}
        for name, summary in _summaries(result).items()
        if summary.count
    )


def law_rows(result: Analysis) -> Rows:
    little, words = result.little, Words.of(result)
    rows = [["", "mean jobs", "throughput × time", "carried in", "carried out", ""]]
    for name, law in ("system", little), ("queue", little.queue), ("servers", little.servers):
        if law:
            sides = number(law.population), number(law.throughput_x_delay)
            carried = words.time(law.carried_in), words.time(law.carried_out)
            rows.append([name, *sides, *carried, law.verdict])
    return rows


def _distribution(result: Analysis, most: int = 9) -> Rows:
    if result.unreliable:
        return []
    shares, words = result.population.distribution, Words.of(result)
    width = -(-len(shares) // most)
    lows = range(0, len(shares), width)
    highs = [min(low + width, len(shares)) - 1 for low in lows]
    levels = [f"{low}" + f"–{high}" * (high > low) for low, high in zip(lows, highs, strict=True)]
    times = [f"{100 * sum(shares[low : low + width]):.1f}" for low in lows]
    return [[f"{words.jobs} {words.present}", *levels], ["% of the time", *times]]


def _busy_periods(result: Analysis) -> str:
    busy = result.busy_periods
    if result.observation.too_coarse or not busy.count:
        return ""
    mean, longest = map(Words.of(result).time, (busy.mean, busy.max))
    return f"{formatting.count(busy.count, 'busy period')}: mean {mean}, longest {longest}."


# The parts of the text, in order. A part that does not apply gives no rows, or an empty string.
_Part = Callable[[Analysis], str | Rows]

#: Paragraphs of the first screen.
_FINDINGS: tuple[_Finding, ...] = (
    change_sentence,
    _busiest,
    periods.growth_sentence,
    traffic.burst_sentence,
    load_tests.omission_sentence,
    capacity.incidents_sentence,
    staffing.hours_sentence,
    system_sentence,
    slowing.slowing_sentence,
    capacity.named_servers_sentence,
    capacity.capacity_sentence,
    capacity.loop_sentence,
    slowing.scalability_sentence,
    load_tests.threads_sentence,
    fit.verdict_sentence,
    fit.one_at_a_time_sentence,
    law_sentences,
    fit.next_sentence,
)
#: Tables and paragraphs that an option, such as --class, asks for.
_ASKED_FOR: tuple[_Part, ...] = (capacity.step_rows, fit.class_rows, fit.conservation_sentence)
#: Tables and paragraphs under --verbose.
_DETAILS: tuple[_Part, ...] = (
    traffic.status_rows,
    duration_rows,
    interval_sentence,
    staffing.interval_rows,
    staffing.weekday_rows,
    capacity.backend_rows,
    capacity.backtest_sentence,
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
