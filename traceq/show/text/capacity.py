"""Capacity, backends, load tests and incidents, as sentences and table rows.

A table's first row is its header. What does not apply is an empty string or list.
"""

from __future__ import annotations

from statistics import median
from typing import TYPE_CHECKING

from traceq.analysis import Analysis
from traceq.core import formatting
from traceq.core.errors import printable, quoted
from traceq.show.text.words import Words

if TYPE_CHECKING:
    from traceq.capacity.backtest import Backtest
    from traceq.capacity.scenario import Capacity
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


def capacity_phrase(capacity: Capacity, words: Words, unit: str | None) -> str:
    """Such as "Capacity is about 49.5 requests/s (47.7 to 51.3)"."""
    rate = words.rate(capacity.throughput, unit, 3)
    # The rate may be shown per minute or per hour, and its range must be too.
    factor = float(rate.split()[0].replace(",", "")) / capacity.throughput
    low, high = (formatting.number(end * factor, 3) for end in capacity.range)
    return f"Capacity is about {rate} ({low} to {high})"


def backtest_sentence(backtest: Backtest | None, words: Words, unit: str | None) -> str:
    if backtest is None:
        return ""
    ours, true = (formatting.duration(t, unit, 3) for t in (backtest.predicted, backtest.measured))
    error = (
        f"{formatting.percent(abs(backtest.error))} too {'high' if backtest.error > 0 else 'low'}"
    )
    return (
        f"Backtest: from its quieter stretches, the log's busiest ({backtest.load:.1f} times their "
        f"load) is predicted at a mean {words.delay} of {ours}; it had {true}, so that is {error}."
    )


def capacity_sentence(result: Analysis) -> str:
    words, capacity = Words.of(result.input), result.capacity
    if result.scenario is None or result.scenario.servers is None is capacity:
        return ""
    if capacity is None:
        return f"Service gets slower as more {words.jobs} come, so the capacity is not known."
    sentence = capacity_phrase(capacity, words, result.unit)
    times = capacity.throughput / (result.hours or result).throughput
    if any(each.cause != "more-arrivals" for each in result.incidents or ()):
        sentence += " outside the incidents"
    if result.steps:
        return f"{sentence}."
    room = f"{times:,.1f} times this throughput" if times > 1.05 else "no room for more"
    return f"{sentence}: {room}."


def backends_sentence(result: Analysis) -> str:
    """Whether the backends are alike, or which one stands out."""
    if not (backends := result.backends):
        return ""
    words, remarks = Words.of(result.input), []
    measures = {
        "takes {} times as long to serve as the others": {
            n: b.service for n, b in backends.items()
        },
        f"gets {{}} times as many {words.jobs} for each {words.server}": {
            name: each.jobs / each.servers for name, each in backends.items()
        },
    }
    for remark, values in measures.items():
        name = max(values, key=values.__getitem__)
        usual = median(value for other, value in values.items() if other != name)
        if values[name] > usual * max(_STANDS_OUT, 1 + 4 / max(backends[name].jobs, 1) ** 0.5) > 0:
            remarks.append(f"{quoted(name, 40)} {remark.format(f'{values[name] / usual:.1f}')}.")
    low, high = (
        formatting.percent(end(b.utilization for b in backends.values())) for end in (min, max)
    )
    busy = low if low == high else f"{low} to {high}"
    return " ".join([f"The backends are {busy} busy.", *remarks])


def backend_rows(result: Analysis) -> list[list[str]]:
    words = Words.of(result.input)
    header = ["backend", f"{words.server}s", words.jobs, "busy", "service", words.delay]
    return [header] * bool(result.backends) + [
        [
            printable(name, 24),
            f"{each.servers:,}",
            f"{each.jobs:,}",
            formatting.percent(each.utilization),
        ]
        + [formatting.duration(time, result.unit) for time in (each.service, each.delay)]
        for name, each in (result.backends or {}).items()
    ]


def loop_sentence(result: Analysis) -> str:
    if not (result.steps and result.system and result.system.users):
        return ""
    users = formatting.count(result.system.users, "user")
    if len(result.steps) > 1:
        users = f"{result.steps[0].users:,} to {users} in {len(result.steps)} steps"
    think = formatting.duration(result.system.think, result.unit, 3)
    sentence = f"This is a closed loop: {users}, each pausing for {think} after an answer."
    if result.knee:
        knee = formatting.count(max(round(result.knee), 1), "user")
        sentence += f" Beyond about {knee} (the knee), more users mostly add waiting."
    return sentence


def step_rows(result: Analysis) -> list[list[str]]:
    words, steps = Words.of(result.input), result.steps or ()
    rows = [
        [
            f"{s.users:,}",
            words.rate(s.throughput, result.unit),
            formatting.duration(s.delay, result.unit),
        ]
        for s in steps
    ]
    return [["users", "throughput", f"mean {words.delay}"], *rows] if len(rows) > 1 else []


def incidents_sentence(result: Analysis) -> str:
    if not (incidents := result.incidents):
        return ""
    words, share = Words.of(result.input), sum(each.share for each in incidents)
    calm = formatting.duration(result.delay_outside_incidents, result.unit, 3)
    one, more = len(incidents) == 1, len(incidents) > _ON_FIRST_SCREEN
    return (
        f"{formatting.count(len(incidents), 'incident')} {'holds' if one else 'hold'} "
        f"{formatting.percent(share)} of all {words.delay}. Outside {'it' if one else 'them'} the "
        f"mean {words.delay} is {calm}.{' --verbose lists them all.' * more}"
    )


def incident_rows(result: Analysis, most: int | None = None) -> list[list[str]]:
    """The incidents in order of time, or the `most` largest of them."""
    words, incidents = Words.of(result.input), result.incidents or ()
    shown = sorted(incidents, key=lambda each: -each.share)[:most]
    header = ["incident at", "cause", "lasted", words.jobs, f"mean {words.delay}", "share of all"]
    return [header] * bool(incidents) + [
        [
            _moment(result, each),
            CAUSES[each.cause],
            formatting.duration(each.duration, result.unit, 3),
            f"{each.jobs:,}",
            formatting.duration(each.delay, result.unit, 3),
            formatting.percent(each.share),
        ]
        for each in incidents
        if each in shown
    ]


def largest_incident_rows(result: Analysis) -> list[list[str]]:
    return incident_rows(result, _ON_FIRST_SCREEN)


def _moment(result: Analysis, incident: Incident) -> str:
    """Its start, without the date where the window lies in one day."""
    if not isinstance(incident.from_, str):
        moment = f"{incident.from_:.7g}"
    elif str(result.window.from_)[:11] == str(result.window.to)[:11]:
        moment = incident.from_.rpartition("T")[2]
    else:
        moment = incident.from_.replace("T", " ")
    return f"{printable(incident.run.label, 12)} {moment}".strip()
