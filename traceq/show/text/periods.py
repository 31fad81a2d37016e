"""The stretches in use, and demand over the weeks. What does not apply is empty."""

from __future__ import annotations

import re

from traceq.analysis import Analysis
from traceq.core.formatting import count, number, percent
from traceq.core.units import DAY
from traceq.measure.figures import Figures
from traceq.measure.growth import Growth
from traceq.show.text.layout import Rows
from traceq.show.text.words import Words


def to_the_second(label: str) -> str:
    """A date and time as sentences give it."""
    return re.sub(r"\.\d+", "", label).replace("T", " ")


def moment(result: Figures, label: float | str) -> str:
    """An instant to the second, without its date where the window lies in one day."""
    if not isinstance(label, str):
        return f"{label:.7g}"
    one_day = str(result.window.from_)[:11] == str(result.window.to)[:11]
    return to_the_second(label.rpartition("T")[2] if one_day else label)


def in_use_rows(result: Analysis) -> Rows:
    """The row of the main figures that says how long the system was in use."""
    if (active := result.active) is None:
        return []
    words = Words.of(result)
    share = f"{percent(active.duration / result.window.duration)} of the window"
    stretches = count(active.stretches, "stretch", "stretches")
    return [["in use", words.about(active.duration), f"{share}, in {stretches}"]]


def busiest_sentence(result: Analysis) -> str:
    if (active := result.active) is None:
        return ""
    words, busiest = Words.of(result), active.busiest
    began = moment(result, busiest.from_)
    if active.stretches == 1:
        return f"The log begins at {began}. A few long {words.jobs} in it came much earlier."
    return (
        f"The busiest stretch, of {words.about(busiest.duration)} from {began}, had "
        f"{words.rate(busiest.throughput, 3)} and a mean {words.delay} of "
        f"{words.about(busiest.delay)}."
    )


def growth_sentence(result: Analysis) -> str:
    return growth_phrase(result.growth, Words.of(result)) if result.growth else ""


def growth_phrase(growth: Growth, words: Words) -> str:
    """Such as "Demand grew over these 5 weeks, from 180 to 560 calls a day."."""
    first, last = (number(rate * DAY, 3) for rate in (growth.first, growth.last))
    verb = "grew" if growth.last > growth.first else "fell"
    return (
        f"Demand {verb} over these {growth.weeks} weeks, from {first} to {last} {words.jobs} a day."
    )
