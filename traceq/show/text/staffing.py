"""Giving up, opening hours, staff and processors, as sentences and table rows."""

from __future__ import annotations

from collections.abc import Iterator

from traceq.analysis import Analysis
from traceq.core.errors import quoted
from traceq.core.formatting import UNKNOWN, count, number, percent, trimmed
from traceq.fit.verdict import Fit
from traceq.measure.finding import Reason
from traceq.show.text.layout import Rows, filled_columns
from traceq.show.text.words import Words


def outcome_rows(result: Analysis, words: Words) -> Iterator[list[str]]:
    if (outcomes := result.outcomes) is None:
        return
    if outcomes.abandoned:
        waits = {"waited": outcomes.wait_abandoned, "the served waited": outcomes.wait_served}
        remarks = [f"{who} {words.about(wait)}" for who, wait in waits.items() if wait is not None]
        remark = ", ".join([words.count(outcomes.abandoned), *remarks])
        yield ["left unserved", percent(outcomes.abandoned_share), remark]
    if (patience := outcomes.patience_p50) is not None:
        yield ["median patience", words.about(patience), "half would give up by then (estimated)"]
    if outcomes.served_within is not None:
        within = words.time(outcomes.within, trim=True)
        yield [f"served within {within}", percent(outcomes.served_within), "of all arrivals"]


def size_rows(result: Analysis, words: Words) -> Iterator[list[str]]:
    if (size := result.size) is None:
        return
    for name, held in (("in use", size.in_use), ("waiting", size.waiting)):
        if held:
            remark = f"peak {trimmed(number(held.peak))}"
            if held is size.in_use and size.processors:
                remark += f", {percent(size.utilization)} of {size.processors:,}"
            yield [f"processors {name}", number(held.mean), remark]


def size_sentence(result: Analysis) -> str:
    """In place of a count of servers, where a job holds several processors."""
    assert result.size is not None
    size = result.size
    sentence = (
        f"A job holds {number(size.mean, 3)} processors on average (column "
        f"{quoted(size.column)}), so the jobs running do not show a number of servers."
    )
    if size.unknown:
        sentence += f" {count(size.unknown, 'job has', 'jobs have')} no size, and count as 1."
    if size.waiting is None:
        sentence += " With no starts in the file, all of a stay counts as use."
    if size.processors is None:
        return f"{sentence} For the utilization, give the machine's processors with --servers."
    if size.in_use.peak > size.processors:
        sentence += f" The peak is above the machine's {size.processors:,}, so check that number."
    return sentence


def hours_sentence(result: Analysis) -> str:
    if (hours := result.hours) is None:
        return ""
    words, given = Words.of(result), result.observation.stated.hours
    outside = f"; {words.count(hours.outside)} came at other times" * bool(hours.outside)
    return (
        f"{'The opening hours are' if given else 'Going by the arrivals, it is open'} "
        f"{hours.opens} to {hours.closes} ({count(hours.days, 'day')}{outside}). "
        "The figures above include closed hours. While open, the throughput is "
        f"{words.rate(hours.throughput, digits=3)} and the mean {words.population} "
        f"{number(hours.population, 3)}."
    )


def staff_sentence(result: Analysis) -> str:
    """In place of a count of servers, where the staff changes."""
    staff = result.inference.staff if result.inference else None
    seen = {hour: servers for hour, servers in (result.staff or {}).items() if servers}
    if not (staff and result.inference and result.inference.on_shifts and result.staff and seen):
        if result.system and result.system.reason == Reason.STAFF_CHANGES:
            return (
                "The number of servers changes through the day, so the log cannot tell waiting "
                "from service."
            )
        return ""
    fewest, most = (pick(seen, key=seen.__getitem__) for pick in (min, max))
    source = "The column of agents shows" if staff.source == "agents" else "The waits show"
    sentence = f"{source} a staff that changes"
    if not staff.varies:
        sentence = f"{source} a staff of about {round(staff.mean):,}"
    elif seen[fewest] == seen[most]:
        sentence += f", and is usually {seen[most]:,}"
    else:
        sentence += f", from {seen[fewest]:,} at {fewest} to {seen[most]:,} at {most}"
    if result.backends:
        sentence += f", in {len(result.backends):,} separate queues"
    if result.hours and result.hours.utilization is not None:
        sentence += f". Utilization while open is {percent(result.hours.utilization)}"
    sentence += "." + " It differs by weekday." * bool(result.staff_by_weekday)
    if unseen := len(result.staff) - len(seen):
        sentence += f" In {count(unseen, 'hour')} of the day too few waited to show it."
    return sentence


def waits_are_inferred(result: Analysis) -> bool:
    return result.system is not None and result.system.source == "inferred"


def simulated_sentence(result: Analysis, fit: Fit) -> str:
    assert fit.range is not None
    words = Words.of(result)
    what = "Hour by hour, a queue" if result.intervals else "A queue"
    what = f"On a stretch of {fit.sampled:,} jobs, {what.lower()}" if fit.sampled else what
    what += " with random arrivals" + " who may give up" * bool(fit.abandoned_share)
    mean = "inferred mean" if waits_are_inferred(result) else "mean"
    return (
        f"{what} {'fits' if fit.verdict == 'fits' else 'does not fit'}: the {mean} wait is "
        f"{words.about(fit.measured)}, where it predicts {words.about(fit.predicted)} (chance "
        f"allows {words.between(fit.range)})."
    )


def interval_rows(result: Analysis) -> Rows:
    """Hour by hour, with the model's figures where there is one."""
    words = Words.of(result)
    rows = [["from", "arrivals/h", "staff", "mean wait", "predicted", "gave up", "predicted"]]
    for hour, each in (result.intervals or {}).items():
        staff = f"{each.staff:,}" if each.staff else f"≥{each.staff_at_least:,}"
        waits = words.about(each.wait), words.about(each.predicted_wait)
        shares = percent(each.abandoned_share), percent(each.predicted_abandoned_share)
        rows.append([hour, number(each.arrivals, 3), staff, *waits, *shares])
    return filled_columns(rows, blank=(UNKNOWN, "0%"))


def weekday_rows(result: Analysis) -> Rows:
    if not (result.staff_by_weekday and result.staff):
        return []
    days = result.staff_by_weekday
    return [["staff from", *days]] + [
        [hour, *(str(day[hour] or UNKNOWN) for day in days.values())] for hour in result.staff
    ]
