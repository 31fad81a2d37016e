"""Numbers that stand where a duration might, but behave like something else."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import quoted
from traceq.core.units import HOUR
from traceq.readers.choice.offer import Basis, Evidence, objection
from traceq.readers.choice.sample import FEW, Numbers, SampleTable, median, share, share_in_order
from traceq.readers.choice.trial import Trial
from traceq.readers.timestamps.quantities import EPOCH_RANGE

#: How many rows show what a column of whole numbers is.
_ENOUGH = 20
_USUAL_PORTS = (80, 443, 8080, 8443)
#: Linux gives a client its port from this range.
_CLIENT_PORTS = (32768, 61000)
_RUNNING = re.compile(r"(?i)duration|time|.*(?:elapsed|total|run).*")


def other_quantities(trial: Trial) -> Iterator[Evidence]:
    """An objection to each duration that is rather a clock, a size, a port or a counter."""
    for role in trial.lengths:
        proposal = trial.roles[role]
        if proposal.basis == Basis.GIVEN:
            continue
        what = clock_in(trial, proposal.column, trial.lengths[role]) or _other_number(trial, role)
        if (
            not what
            and proposal.basis <= Basis.GUESS
            and trial.table.columns[proposal.column].unnamed
        ):
            what = count_in(trial.table, proposal.column)
        if what:
            yield objection(f"{quoted(proposal.column)} behaves like {what}")


def _other_number(trial: Trial, role: str) -> str | None:
    if trial.profile(role).kind != "number":
        return None
    amounts, stamps = trial.table.amounts(trial.columns[role]).values, trial.first
    filled = ~np.isnan(amounts)
    if np.count_nonzero(filled) < FEW:
        return None
    # Some exports write -1 for no value.
    if share((amounts < 0) & (amounts != -1), filled) > 0.3:
        return "a difference, which may be negative"
    if trial.roles[role].basis <= Basis.GUESS and stamps and not stamps.bare:
        parts = (stamps.values // size % most for size, most in ((1, 60), (60, 60), (HOUR, 24)))
        if any(share(each == amounts, filled) >= 0.9 for each in parts):
            return "a part of the timestamp"
    return None


def clock_in(trial: Trial, name: str, lengths: Numbers | None) -> str | None:
    """Which clock a column that gives these durations seems to read, if it does."""
    stamps = trial.first
    column = trial.table.columns[name]
    if column.kind == "clock" and lengths and stamps and stamps.of_day:
        near = share_in_order(np.abs(lengths.values - stamps.values), lengths.values / 4)
        if near >= 0.8 and median(lengths.values) > 5 * HOUR:
            return "a time of day"
    if column.kind == "number" and median(trial.table.amounts(name).values) > EPOCH_RANGE[0]:
        values = trial.table.instant(name).known
        if (
            not trial.table.instant(name).bare
            and len(values)
            and np.ptp(values) * 60 < median(values)
        ):
            return "a timestamp"
    if trial.offer.logged and _RUNNING.fullmatch(name):
        # An overloaded queue's delays rise too, but they also fall now and then.
        steps = np.diff(trial.table.amounts(name).known)
        if int(np.sum(steps > 0)) >= max(8, 10 * int(np.sum(steps < 0)), len(steps) / 4):
            return "the time since the program began"
    return None


def count_in(table: SampleTable, name: str) -> str | None:
    """What a column of whole numbers in an access log seems to count, if not time."""
    counts = _whole_numbers(table, name)
    if counts is None:
        return None
    if (what := _count(table, counts)) is not None:
        return what
    others = [each for each in table.timed if table.columns[each].unnamed and each != name]
    fields = {each: found for each in others if (found := _whole_numbers(table, each)) is not None}
    for finer, factor in ((each, n) for each in fields.values() for n in (10**3, 10**6)):
        if np.array_equal(counts, finer // factor) and finer.any():
            return "another field, rounded down"
    # Apache's combinedio ends with the bytes in and the bytes out.
    sizes, last = _sizes(table), table.timed[-1]
    if sizes is not None and table.timed[-2:-1] == [name] and last in fields:
        alone = all(_count(table, each) for each in fields.values())
        if alone and (np.array_equal(fields[last], sizes) or _follows(fields[last], sizes)):
            return "the size of the request"
    return None


def _whole_numbers(table: SampleTable, name: str) -> Floats | None:
    column = table.columns[name]
    if column.kind != "number" or not all(map(str.isdecimal, column.brief.shapes)):
        return None
    return np.nan_to_num(table.amounts(name).values)


def _sizes(table: SampleTable) -> Floats | None:
    return np.nan_to_num(table.amounts("bytes").values) if "bytes" in table.timed else None


def _count(table: SampleTable, counts: Floats) -> str | None:
    sizes = _sizes(table)
    if np.isin(counts, _USUAL_PORTS).all():
        return "a port"
    if not counts.any() or (sizes is not None and np.array_equal(counts, sizes)):
        return "a size"
    if len(counts) < _ENOUGH:
        return None
    third = len(counts) // 3
    growth = median(counts[-third:]) - median(counts[:third])
    if np.mean(np.abs(np.diff(counts)) < 50) > 0.9 and growth > len(counts) / 10:
        return "a counter"
    lowest, highest = _CLIENT_PORTS
    if lowest <= counts.min() < 1.1 * lowest and 0.95 * highest < counts.max() < 2**16:
        return "a client's port"
    if sizes is not None and _follows(counts, sizes):
        return "a size"
    if _ENOUGH <= median(counts) < 10_000 and _alike_for_like_requests(table, counts):
        return "the size of the request"
    return None


def _alike_for_like_requests(table: SampleTable, counts: Floats) -> bool:
    """Whether like requests have the same value, as they do in size and never in microseconds."""
    requests, agents = (
        table.columns[name].texts if name in table.columns else [""] * len(counts)
        for name in ("request", "agent")
    )
    latest: dict[tuple[int, str], float] = {}
    same = []
    for count, request, agent in zip(counts.tolist(), requests, agents, strict=True):
        if (like := (len(request), agent)) in latest:
            same.append(latest[like] == count)
        latest[like] = count
    return len(same) >= _ENOUGH // 2 and 3 * sum(same) > len(same)


def _follows(counts: Floats, sizes: Floats) -> bool:
    """Whether these are those sizes plus some headers."""
    headers = np.unique(counts - sizes)
    few = len(headers) <= min(max(3, len(counts) // 8), len(np.unique(counts)))
    return few and headers[0] >= 0 and 20 < headers[-1] < 4000
