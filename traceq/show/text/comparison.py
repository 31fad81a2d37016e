"""A comparison in sentences and rows, for the terminal and for pages."""

from __future__ import annotations

import math
from collections.abc import Callable

from traceq.comparison.changes import SHARES
from traceq.comparison.result import Change, Comparison, KindChange, RunFigures, TimeRatio
from traceq.core.errors import printable
from traceq.core.formatting import UNKNOWN, number, percent
from traceq.show.text.groups import short_labels
from traceq.show.text.layout import Rows, filled_columns, prose, screen, table
from traceq.show.text.sentences import reading_sentence, to_the_second
from traceq.show.text.verification import check_row, limits_sentence
from traceq.show.text.words import Words

#: Stands for a change that chance may explain.
CHANCE = "~"
_KINDS_SHOWN = 5
_NAME_WIDTH = 36
_BASES = {
    "measured": "Own time is the time without waiting: the logged service time.",
    "inferred": "Own time is the time without waiting, inferred from the {servers} in both runs.",
    "equal-in-flight": (
        "Own time is the time without waiting. The runs do not both show when service begins, so "
        "it is compared at equal numbers in flight."
    ),
}


def text(result: Comparison) -> str:
    return screen(
        prose(*input_sentences(result)),
        table(change_rows(result), "<>><"),
        prose(*findings(result)),
        table(kind_rows(result, _KINDS_SHOWN, only_changed=True), "<>><"),
        prose(basis_sentence(result) if _rests_on_own_times(result) else ""),
        table(limit_rows(result), "<>><"),
        prose(*limit_sentences(result)),
    )


def words_of(result: Comparison) -> Words:
    return Words.of(_Earlier(result))


class _Earlier:
    """The earlier run names the things of both."""

    def __init__(self, result: Comparison) -> None:
        self.input = result.before.input
        self.unit = result.unit


def input_sentences(result: Comparison) -> list[str]:
    """What the two sides are, and how they were read."""
    words = words_of(result)

    def size(run: RunFigures) -> str:
        return f"{words.count(run.jobs)} in {words.time(run.duration, 3, trim=True)}"

    before = result.before
    after = result.after
    readings = [reading_sentence(before.input), reading_sentence(after.input)]
    if result.split:
        name = printable(before.input.name)
        return [
            f"{name}: {size(before)} before {moment(result)}, and {size(after)} after",
            readings[0],
        ]
    first = f"before: {printable(before.input.name)}, {size(before)}"
    second = f"after: {printable(after.input.name)}, {size(after)}"
    if readings[0] == readings[1]:
        return [first, second, readings[0]]
    return [first, readings[0], second, readings[1]]


def moment(result: Comparison) -> str:
    if result.at is None:
        return "its middle"
    return to_the_second(result.at) if isinstance(result.at, str) else f"{result.at:.10g}"


def change_rows(result: Comparison) -> Rows:
    """A header, and a row for each figure."""
    words = words_of(result)
    figures: dict[str, tuple[str, Callable[[float], str]]] = {
        "throughput": (
            "throughput",
            lambda value: words.rate(value, 3).replace(f" {words.jobs}/", "/"),
        ),
        "delay": (f"mean {words.delay}", words.about),
        "p50": ("p50", words.about),
        "p99": ("p99", words.about),
        "population": (f"mean {words.population}", lambda value: number(value, 3)),
        "wait": ("mean wait", words.about),
        "failed_share": ("failed", _share),
        "abandoned_share": ("gave up", _share),
    }
    rows = [["", "before", "after", "change"]]
    for key, (name, shown) in figures.items():
        if change := result.changes[key]:
            how = _in_points(change) if key in SHARES.values() else change_phrase(change)
            rows.append([name, shown(change.before), shown(change.after), how])
    return rows


def _share(share: float) -> str:
    return percent(share) if share else "none"


def _signed(ratio: float) -> str:
    if math.isinf(ratio):
        return "any rise"
    change = 100 * (ratio - 1)
    return f"{change:+,.1f}%" if abs(change) < 0.95 else f"{change:+,.0f}%"


def change_phrase(change: Change | TimeRatio) -> str:
    """Such as "+34% (+5% to +72%)", or "~ (-12% to +40%)" if chance may explain it."""
    if change.ratio is None or change.range is None:
        return CHANCE if change.verdict == "no-change-seen" else change.verdict
    low, high = change.range
    seen = CHANCE if change.verdict == "no-change-seen" else _signed(change.ratio)
    return f"{seen} ({_signed(low)} to {_signed(high)})"


def _in_points(change: Change) -> str:
    if change.verdict == "no-change-seen":
        return CHANCE
    value, low, high = (
        100 * each for each in (change.after - change.before, *change.difference_range)
    )
    decimals = 1 if min(abs(low), abs(high)) >= 0.1 else 2
    return f"{value:+.{decimals}f} points ({low:+.{decimals}f} to {high:+.{decimals}f})"


def findings(result: Comparison) -> list[str]:
    """What changed and why, a short paragraph each."""
    words = words_of(result)
    found = []
    if result.split == "found" and result.offset is not None:
        found.append(
            f"A lasting change begins {words.time(result.offset, 3, trim=True)} into the log."
        )
    elif result.split == "halves":
        found.append("No one moment divides the log, so its two halves were compared.")
    found += [reason.message for reason in result.reasons]
    changes = [change for change in result.changes.values() if change]
    if not result.reasons and any(change.sign for change in changes):
        found.append(
            "No change was seen in the load, the mix or the service. What differs is slight, or so "
            "near to what chance allows that it may well be chance."
        )
    elif not result.reasons:
        found.append("No change was seen.")
    if not all(change.sign for change in changes):
        found.append(
            f"{CHANCE} marks a difference that chance may explain. The true change may be anywhere "
            "in its range."
        )
    return found


def _rests_on_own_times(result: Comparison) -> bool:
    return any(reason.cause.endswith(("service", "unknown", "mix")) for reason in result.reasons)


def basis_sentence(result: Comparison) -> str:
    if result.basis is None:
        return ""
    return _BASES[result.basis].format(servers=f"{words_of(result).server}s")


def has_changed(kind: KindChange) -> bool:
    parts = kind.share, kind.failed_share, kind.own_time
    return any(part and part.verdict != "no-change-seen" for part in parts)


def ranked_kinds(result: Comparison) -> list[KindChange]:
    """The culprits first, then other kinds that changed, and then the rest by their time."""
    places = {name: place for place, name in enumerate(result.culprits)}
    return sorted(result.kinds, key=lambda k: (places.get(k.name, len(places)), not has_changed(k)))


def kind_rows(
    result: Comparison, most: int, only_changed: bool = False, width: int = _NAME_WIDTH
) -> Rows:
    """A header, and a row for each kind. With `only_changed`, none unless some kind has changed."""
    if not result.kinds or (only_changed and not any(r.culprits for r in result.reasons)):
        return []
    words = words_of(result)
    kinds = ranked_kinds(result)[:most]
    by = printable(result.by, 20)
    rows = [[by, f"{words.delay} before", "after", "own time", "share", "failed"]]
    for name, kind in zip(short_labels([kind.name for kind in kinds], width), kinds, strict=True):
        delays = [UNKNOWN, UNKNOWN]
        if kind.delay:
            delays = [words.about(kind.delay.before), words.about(kind.delay.after)]
        own = UNKNOWN
        if kind.own_time:
            brief = only_changed and kind.own_time.verdict == "no-change-seen"
            own = CHANCE if brief else change_phrase(kind.own_time)
        rows.append([name, *delays, own, _moved(kind.share), _moved(kind.failed_share)])
    return filled_columns(rows, (CHANCE, UNKNOWN))


def _moved(share: Change | None) -> str:
    if share is None:
        return UNKNOWN
    return f"{_share(share.before)} to {_share(share.after)}" if share.sign else CHANCE


def limit_rows(result: Comparison) -> Rows:
    rows = [check_row(check, result.unit) for check in result.checks]
    return [["check", "expected", "observed", "verdict"], *rows] if rows else []


def limit_sentences(result: Comparison) -> list[str]:
    """The verdict, and what there is to say of each limit that is not kept."""
    if result.verdict is None:
        return []
    others = [check.message for check in result.checks if check.verdict != "consistent"]
    return [limits_sentence(result.checks, result.verdict), *map(printable, others)]
