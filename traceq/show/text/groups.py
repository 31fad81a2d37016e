"""The groups of --by in brief: the largest by share of the population, and the rest pooled."""

from __future__ import annotations

from collections.abc import Sequence

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.core.errors import printable
from traceq.show.text.layout import Rows, filled_columns
from traceq.show.text.words import Words

SHOWN = 10


class Brief:
    """The main figures of one group, or of several together."""

    def __init__(self, label: str, groups: Sequence[Analysis]) -> None:
        self.label = label
        self.departures = sum(group.departures for group in groups)
        stayed = sum((group.delay.mean or 0) * group.departures for group in groups)
        self.delay = stayed / self.departures if self.departures else None
        self.population = sum(group.population.mean for group in groups)
        self.failed = sum(group.failures.count for group in groups if group.failures)
        outcomes = [group.outcomes for group in groups if group.outcomes]
        arrivals = sum(group.arrivals for group in groups)
        self.abandoned_share = sum(each.abandoned for each in outcomes) / max(arrivals, 1)
        # Quantiles and peaks of several groups do not add up, so a pool has none.
        only = groups[0] if len(groups) == 1 else None
        self.p95 = only.delay.p95 if only else None
        self.peak = only.population.peak if only and not only.unreliable else None


def pooled_groups(result: Analysis, shown: int = SHOWN) -> list[Brief]:
    groups = list((result.groups or {}).items())
    shown += len(groups) == shown + 1
    briefs = [Brief(label, [group]) for label, group in groups[:shown]]
    if rest := [group for _, group in groups[shown:]]:
        briefs.append(Brief("all others", rest))
    return briefs


def group_rows(result: Analysis, shown: int = SHOWN) -> Rows:
    """A header, and a row for each brief; none without groups."""
    whole, groups, words = result.population.mean, pooled_groups(result, shown), Words.of(result)
    labels = short_labels([group.label for group in groups], 32)
    rows = [
        [
            label,
            f"{group.departures:,}",
            words.time(group.delay),
            words.time(group.p95),
            formatting.number(group.population),
            formatting.percent(group.population / whole if whole else None),
            formatting.UNKNOWN if group.peak is None else f"{group.peak:,}",
            formatting.percent(group.failed / group.departures) if group.failed else "",
            formatting.percent(group.abandoned_share) if group.abandoned_share else "",
        ]
        for label, group in zip(labels, groups, strict=True)
    ]
    header = ["departures", f"mean {words.delay}", "p95", words.population, "share", "peak"]
    header = [printable(result.by, 32), *header, "failed", "gave up"]
    return filled_columns([header, *rows], blank=("",))


def short_labels(labels: Sequence[str], most: int) -> list[str]:
    """The labels cut to `most` characters, so that they can still be told apart."""
    texts = [printable(label) for label in labels]
    short = [_telling_part(text, texts, most) for text in texts]
    return [
        printable(f"{place}. {text}", most) if short.count(text) > 1 else text
        for place, text in enumerate(short, 1)
    ]


def _telling_part(text: str, texts: Sequence[str], most: int) -> str:
    shared = max((_shared(text, other) for other in texts if other != text), default=0)
    if len(text) <= most or shared < most - 4:
        return printable(text, most)
    head = most // 3
    start = min(shared - 2, len(text) - (most - head - 1))
    return printable(f"{text[:head]}…{text[start:]}", most)


def _shared(text: str, other: str) -> int:
    """The length of their common beginning."""
    differing = (at for at, (a, b) in enumerate(zip(text, other, strict=False)) if a != b)
    return next(differing, min(len(text), len(other)))
