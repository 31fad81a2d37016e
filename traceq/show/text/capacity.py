"""Capacity, backends, load tests and incidents, as sentences and table rows.

What does not apply is an empty string or list.
"""

from __future__ import annotations

from statistics import median
from typing import TYPE_CHECKING

import numpy as np

from traceq.analysis import Analysis
from traceq.core.errors import printable, quoted
from traceq.core.formatting import (
    UNKNOWN,
    count,
    number,
    percent,
)
from traceq.measure.finding import Reason
from traceq.show.text.layout import Rows, filled_columns, headed
from traceq.show.text.periods import to_the_second
from traceq.show.text.traffic import has_kinds, kind_names
from traceq.show.text.words import Words

if TYPE_CHECKING:
    from traceq.capacity.figures import Capacity
    from traceq.capacity.result import WhatIf
    from traceq.measure.incidents import Incident

CAUSES = {
    "more-arrivals": "more arrived",
    "slower-service": "service slowed",
    "stall": "nothing left",
    "unknown": "cause unknown",
}
# A backend stands out if it has this many times the usual one's jobs or service time.
_STANDS_OUT = 1.2
_ON_FIRST_SCREEN = 3
# The capacity of the servers alone is given too if this share of the jobs never reached them.
_NOTICEABLE_SHARE = 0.05
_LISTED_SERVERS = 5


def capacity_phrase(capacity: Capacity, words: Words) -> str:
    """Such as "Capacity is about 49 requests/s (46 to 52)"."""
    return f"Capacity is about {words.likely_rate(capacity.throughput, capacity.range)}"


def backtest_sentence(result: Analysis | WhatIf) -> str:
    if (test := result.backtest) is None:
        return ""
    words, side = Words.of(result), "high" if test.error > 0 else "low"
    return (
        f"Backtest: from its quieter stretches, the log's busiest ({test.load:.1f} times their "
        f"load) is predicted at a mean {words.delay} of {words.about(test.predicted)}; it had "
        f"{words.about(test.measured)}, so that is {percent(abs(test.error))} too {side}."
    )


def capacity_sentence(result: Analysis) -> str:
    words, capacity = Words.of(result), result.capacity
    if result.capacity_doubt == Reason.BACKTEST_FAILED:
        return (
            "The log's quieter stretches do not predict its busiest, so the capacity is not known."
        )
    if result.capacity_doubt:
        return f"Service gets slower as more {words.jobs} come, so the capacity is not known."
    if capacity is None:
        return ""
    sentence = capacity_phrase(capacity, words)
    in_use = result.inference.time.duration if result.inference else result.window.duration
    times = capacity.throughput * in_use / result.departures
    if result.hours and result.hours.throughput:
        times = capacity.throughput / result.hours.throughput
    if any(each.cause != "more-arrivals" for each in result.incidents or ()):
        sentence += " outside the incidents"
    room = f"{times:,.1f} times this throughput" if times > 1.05 else "no room for more"
    sentence += "." if result.steps else f": {room}."
    bypassing = result.observation.trace.never_queued
    if bypassing is not None and (share := float(bypassing.mean())) >= _NOTICEABLE_SHARE:
        served = words.rate(capacity.throughput * (1 - share), 2)
        sentence += f" Of that, {served} reach the {words.server}s."
    return sentence


def backends_sentence(result: Analysis) -> str:
    """Whether the backends are alike, or which one stands out."""
    if not (backends := result.backends):
        return ""
    words, busy = Words.of(result), [each.utilization for each in backends.values()]
    low, high = percent(min(busy)), percent(max(busy))
    when = " while open" if result.hours else " while in use" if result.active else ""
    sentences = [f"The backends are {low if low == high else f'{low} to {high}'} busy{when}."]
    service = {name: each.service for name, each in backends.items()}
    jobs = {name: each.jobs / (each.servers or 1) for name, each in backends.items()}
    for values, verb, what in (
        (service, "takes", "as long to serve as the others"),
        (jobs, "gets", f"as many {words.jobs} for each {words.server}"),
    ):
        name = max(values, key=values.__getitem__)
        usual = median(value for other, value in values.items() if other != name)
        if values[name] > usual * max(_STANDS_OUT, 1 + 4 / max(backends[name].jobs, 1) ** 0.5) > 0:
            sentences.append(f"{quoted(name, 40)} {verb} {values[name] / usual:.1f} times {what}.")
    return " ".join(sentences)


def named_servers_sentence(result: Analysis) -> str:
    """How busy each server is, where a column names them."""
    if not (servers := result.by_server):
        return ""
    by_use = sorted(servers, key=lambda name: -servers[name].utilization)
    parts = [f"{quoted(name, 24)} {percent(servers[name].utilization)}" for name in by_use]
    when = "open time" if result.hours else "time"
    if len(parts) > _LISTED_SERVERS:
        return f"The share of the {when} that each is busy runs from {parts[-1]} to {parts[0]}."
    return f"The share of the {when} that each is busy: {', '.join(parts)}."


def backend_rows(result: Analysis) -> Rows:
    """Each backend, or each named server."""
    words = Words.of(result)
    return headed(
        {
            "backend" if result.backends else words.server: printable(name, 24),
            f"{words.server}s": f"{each.servers:,}" if each.servers else UNKNOWN,
            words.jobs: f"{each.jobs:,}",
            "busy": percent(each.utilization),
            "service": words.time(each.service),
            words.delay: words.time(each.delay),
        }
        for name, each in (result.backends or result.by_server or {}).items()
    )


def loop_sentence(result: Analysis) -> str:
    if not (result.steps and result.system and result.system.users):
        return ""
    users, think = count(result.system.users, "user"), Words.of(result).about(result.system.think)
    if len(result.steps) > 1:
        users = f"{result.steps[0].users:,} to {users} in {len(result.steps)} steps"
    sentence = f"This is a closed loop: {users}, each pausing for {think} after an answer."
    if result.knee:
        knee = count(max(round(result.knee), 1), "user")
        sentence += f" Beyond about {knee} (the knee), more users mostly add waiting."
    return sentence


def step_rows(result: Analysis) -> Rows:
    words, steps = Words.of(result), result.steps or ()
    law = result.scalability if result.scalability and result.scalability.fits else None
    rows = []
    for step in steps if len(steps) > 1 else ():
        present = step.throughput * step.delay
        row = {"users": f"{step.users:,}", "throughput": words.rate(step.throughput)}
        row |= {f"mean {words.delay}": words.time(step.delay), words.population: number(present, 3)}
        if law:
            row[f"{words.delay} by the law"] = words.about(float(law.delay(np.array([present]))[0]))
        rows.append(row)
    return headed(rows)


def incidents_sentence(result: Analysis) -> str:
    if not (incidents := result.incidents):
        return ""
    words, share = Words.of(result), percent(sum(each.share for each in incidents))
    hold, them = ("holds", "it") if len(incidents) == 1 else ("hold", "them")
    more = " --verbose lists them all." * (len(incidents) > _ON_FIRST_SCREEN)
    largest = ""
    if has_kinds(result):
        largest = f" {_largest_incident(result)}"
        more = ""
    return (
        f"{count(len(incidents), 'incident')} {hold} {share} of all {words.delay}.{largest} "
        f"Outside {them} the mean {words.delay} is {words.about(result.delay_outside_incidents)}."
        f"{more}"
    )


def _largest_incident(result: Analysis) -> str:
    if not result.incidents:
        return ""
    words = Words.of(result)
    largest = max(result.incidents, key=lambda each: each.share)
    which = "It" if len(result.incidents) == 1 else "The largest"
    kinds = f", mainly {_made_by(largest, 40)}" if largest.kinds else ""
    when = f"{words.about(largest.duration)} from {to_the_second(_moment(result, largest))}"
    return f"{which} lasted {when}: {CAUSES[largest.cause]}{kinds}."


def _made_by(incident: Incident, width: int) -> str:
    return " and ".join(kind_names(incident.kinds[:2], width)) if incident.kinds else ""


def incident_rows(result: Analysis, most: int | None = None) -> Rows:
    """The incidents in order of time, or the `most` largest of them."""
    words, incidents = Words.of(result), result.incidents or ()
    shown = sorted(incidents, key=lambda each: -each.share)[:most]
    rows = headed(
        {
            "incident at": _moment(result, each),
            "cause": CAUSES[each.cause],
            "lasted": words.about(each.duration),
            words.jobs: f"{each.jobs:,}",
            f"mean {words.delay}": words.about(each.delay),
            "share of all": percent(each.share),
            "made by": _made_by(each, 24),
        }
        for each in incidents
        if each in shown
    )
    return filled_columns(rows, blank=("",))


def largest_incident_rows(result: Analysis) -> Rows:
    """Beside a breakdown the first screen has no room for these, and a sentence stands for them."""
    return [] if has_kinds(result) else incident_rows(result, _ON_FIRST_SCREEN)


def _moment(result: Analysis, incident: Incident) -> str:
    """Its start, without the date where the window lies in one day."""
    if not isinstance(incident.from_, str):
        moment = f"{incident.from_:.7g}"
    elif str(result.window.from_)[:11] == str(result.window.to)[:11]:
        moment = incident.from_.rpartition("T")[2]
    else:
        moment = incident.from_.replace("T", " ")
    return f"{printable(incident.run.label, 12)} {moment}".strip()
