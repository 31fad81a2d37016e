"""What failed and what holds the time, as table rows. What does not apply is an empty list."""

from __future__ import annotations

import re
import shlex
from collections.abc import Callable, Mapping, Sequence

from traceq.analysis import Analysis
from traceq.core.errors import printable
from traceq.core.formatting import UNKNOWN, WIDTH, percent
from traceq.core.trace import OTHER
from traceq.measure.breakdown import KindFigures
from traceq.show.text.groups import short_labels
from traceq.show.text.layout import Rows, filled_columns, table
from traceq.show.text.periods import moment
from traceq.show.text.words import Words

#: The room for a kind's name in a report.
IN_REPORT = 400
_LONGEST_CODE = 8
#: A kind stands out with this share of the time or the failures, if that is so many times its share
#: of the jobs. Failures come first from this share of the jobs on.
_MUCH = 0.25
_STANDS_OUT = 1.5
_NOTICEABLE_FAILURES = 0.01
#: A longer name may be cut short in the table.
_LONGEST_NAME = 44
_SELECTED = re.compile(r"\bselect (?:(?!\bfrom\b|\bselect\b).){16,}? from\b")


def is_traffic(result: Analysis) -> bool:
    """Whether this is a server's log or the like, whose owner has more to learn than the theory."""
    failed = result.failures is not None and result.failures.count > 0
    return Words.of(result).of_a_server or has_kinds(result) or failed


def failure_rows(result: Analysis) -> Rows:
    """The row of the main figures that says how many failed: name, value and a remark."""
    failures, words = result.failures, Words.of(result)
    if failures is None or failures.share is None:
        return []
    others = _by_status(failures.client_errors)
    if not failures.count:
        return [["failed", "none", others and f"but {others}"]] if words.of_a_server else []
    remark = _by_status(failures.statuses) or words.count(failures.count)
    if failures.delay_of_rest is not None:
        remark += f"; the rest took {words.about(failures.delay_of_rest)}"
    if sum(failures.client_errors.values()) > failures.count / 2:
        status, count = next(iter(failures.client_errors.items()))
        remark += f"; also {count:,} × {status}"
    return [["failed", percent(failures.share), remark]]


def _by_status(counts: Mapping[str, int]) -> str:
    """Such as "112 × 503, 4 × 500 and 3 more"."""
    listed = list(counts.items())
    # There is room for two codes, but for only one name.
    most = 2 if all(len(name) <= _LONGEST_CODE for name, _ in listed[:2]) else 1
    shown = ", ".join(f"{count:,} × {_status(name)}" for name, count in listed[:most])
    rest = sum(count for _, count in listed[most:])
    return shown + (f" and {rest:,} more" if rest else "")


def _status(name: str) -> str:
    """JMeter's status for no answer is a sentence that ends in the exception's full name."""
    return printable(name.rpartition(".")[2] if name.startswith("Non HTTP") else name, 26)


def status_rows(result: Analysis) -> Rows:
    """Each status of a failure, and each other 4xx answer."""
    if (failures := result.failures) is None:
        return []
    rows = [
        [printable(status, 90), f"{count:,}", percent(count / result.departures), failed]
        for counts, failed in ((failures.statuses, "yes"), (failures.client_errors, "no"))
        for status, count in list(counts.items())[:20]
    ]
    return [["status", Words.of(result).jobs, "share", "a failure"], *rows] if rows else []


def burst_sentence(result: Analysis) -> str:
    if (burst := result.failure_burst) is None:
        return ""
    share = "All failures" if burst.share == 1 else f"{percent(burst.share)} of the failures"
    first, last = (moment(result, label) for label in (burst.from_, burst.to))
    when = f"at {first}" if first == last else f"from {first} to {last}"
    jobs = Words.of(result).jobs
    return f"{share} came {when}, when {percent(burst.failed_share)} of the {jobs} failed."


def standout_sentence(result: Analysis) -> str:
    """What to look at first: failures if they are many, or else what holds much of the time."""
    failures, words = result.failures, Words.of(result)
    if failures and failures.count >= _NOTICEABLE_FAILURES * result.departures > 0:
        count = failures.count
        if sentence := _standout(result, lambda kind: _failed(kind) / count, "the failures"):
            return sentence
    if failures and (failures.share or 0) >= _MUCH:
        cause = (
            f", most of all {_status(next(iter(failures.statuses)))}" if failures.statuses else ""
        )
        return (
            f"Next: find out why {words.jobs} fail{cause}. With so many failures, the figures say "
            "little of how fast the service is."
        )
    if sentence := _standout(result, lambda kind: kind.share, "the time"):
        return sentence
    if failures and words.of_a_server and failures.client_errors:
        status, count = next(iter(failures.client_errors.items()))
        if count >= _MUCH * result.departures:
            share = percent(count / result.departures)
            remedy = f"--where status={status} shows which"
            return f"Next: {share} of the {words.jobs} got {status}. {remedy}."
    if whole_names(result, 1):
        return f"Next: --verbose gives the whole text of the {words.jobs} that hold most time."
    return ""


def speedup_sentence(result: Analysis) -> str:
    """Where the servers are known: how to see what it would bring to speed up the largest kind."""
    kind = _largest(result, lambda each: each.share)
    if kind is None or len(kind.name) > _LONGEST_NAME or not result.capacity or result.steps:
        return ""
    return (
        f"Next: `traceq whatif` with --speed 2 --only {_condition(result, kind)} predicts the gain."
    )


def _largest(result: Analysis, share_of: Callable[[KindFigures], float]) -> KindFigures | None:
    """The kind with the largest share of something, if that is much more than its share of jobs."""
    if result.breakdown is None or not has_kinds(result) or not result.departures:
        return None
    kind = max((each for each in result.breakdown.rows if each.name != OTHER), key=share_of)
    return (
        kind if share_of(kind) >= max(_MUCH, _STANDS_OUT * kind.jobs / result.departures) else None
    )


def _condition(result: Analysis, kind: KindFigures) -> str:
    """What chooses a kind, as it is typed in a shell."""
    assert result.breakdown is not None
    return printable(shlex.quote(f"{result.breakdown.by}={kind.name}"))


def _standout(result: Analysis, share_of: Callable[[KindFigures], float], what: str) -> str:
    if (kind := _largest(result, share_of)) is None:
        return ""
    of_jobs = kind.jobs / result.departures
    remedy = "--verbose gives its whole text"
    if len(kind.name) <= _LONGEST_NAME:
        remedy = f"--where {_condition(result, kind)} shows it alone"
    return (
        f"Next: look at {kind_names([kind.name], _LONGEST_NAME)[0]}, which has "
        f"{percent(share_of(kind))} of {what} and {percent(of_jobs)} of the "
        f"{Words.of(result).jobs}. {remedy}."
    )


def whole_names(result: Analysis, most: int) -> list[str]:
    """The names of those of the largest kinds that a table must cut short, such as queries."""
    rows = result.breakdown.rows[:most] if result.breakdown and has_kinds(result) else ()
    long = [each for each in rows if len(each.name) > _LONGEST_NAME]
    return [f"{percent(each.share)} of the time: {printable(each.name)}" for each in long]


def has_kinds(result: Analysis) -> bool:
    """Whether there is a breakdown that tells something apart, and is not that of --by."""
    return result.breakdown is not None and len(result.breakdown.rows) > 1 and not result.groups


def breakdown_rows(result: Analysis, most: int, width: int | None = None) -> Rows:
    """A header and up to `most` rows: the kinds that hold most time, and then all the others.

    Names are cut to `width`, or else to what the figures leave of the screen.
    """
    if result.breakdown is None or not has_kinds(result):
        return []
    words, roughly = Words.of(result), "≈" * bool(result.approximate)
    shown, rest = _chosen(result.breakdown.rows, most)
    rows = [
        [
            f"{each.jobs:,}",
            words.about(each.delay),
            "" if each.p99 is None else words.about(each.p99),
            percent(each.share),
            percent(each.failed_share) if each.failed_share else "",
        ]
        for each in [*shown, *([_pooled(rest)] if rest else [])]
    ]
    header = [words.jobs, f"mean {words.delay}", f"{roughly}p99", "share of time", "failed"]
    figures = filled_columns([header, *rows], blank=("", UNKNOWN))
    width = width or WIDTH - max(map(len, table(figures, ">").splitlines())) - 2
    names = [printable(result.breakdown.by, width), *kind_names([k.name for k in shown], width)]
    if rest:
        names.append("(all others)" if rest[-1].name == OTHER else f"({len(rest)} others)")
    return [[name, *cells] for name, cells in zip(names, figures, strict=True)]


def _chosen(rows: Sequence[KindFigures], most: int) -> tuple[list[KindFigures], list[KindFigures]]:
    """The kinds that get a row, and the rest.

    Quick failures hold little time, so a kind with a third of all failures gets a row anyway.
    """
    named = [each for each in rows if each.name != OTHER]
    shown = named if len(rows) <= most else named[: most - 1]
    worst = max(named, key=_failed)
    if worst not in shown and 3 * _failed(worst) > sum(map(_failed, rows)):
        shown = [*shown[:-1], worst]
    return shown, [each for each in rows if each not in shown]


def _failed(kind: KindFigures) -> float:
    return kind.jobs * (kind.failed_share or 0)


def _pooled(kinds: Sequence[KindFigures]) -> KindFigures:
    """Several kinds as one. Their percentiles do not add up, so it has none."""
    if len(kinds) == 1:
        return kinds[0]
    jobs = sum(each.jobs for each in kinds)
    return KindFigures(
        OTHER,
        jobs,
        share=sum(each.share for each in kinds),
        population=sum(each.population for each in kinds),
        delay=sum(each.jobs * (each.delay or 0) for each in kinds) / jobs if jobs else None,
        p99=None,
        failed_share=sum(map(_failed, kinds)) / jobs if jobs else None,
    )


def kind_names(names: Sequence[str], width: int) -> list[str]:
    """The names within a width. A long query first loses its list of columns, to show its table."""
    brief = [_SELECTED.sub("select … from", name) if len(name) > width else name for name in names]
    return short_labels(brief, width)
