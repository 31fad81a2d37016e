"""Jobs that slow each other down, and the scalability of a stepped test, in sentences."""

from __future__ import annotations

import math

from traceq.analysis import Analysis
from traceq.core.formatting import count, percent, rounded, supported_digits
from traceq.measure.finding import Finding
from traceq.show.text.words import Words

# Less time than this share outside the cores is not worth a mention.
_SLIGHTLY_OUTSIDE = 0.15


def slowing_sentence(result: Analysis) -> str:
    system, words = result.system, Words.of(result)
    if system is None or (curve := system.slowing) is None:
        return ""
    where = "in service" if system.servers else words.present
    where += " at one backend" if system.queues > 1 else ""
    sentences = [
        f"{words.jobs.capitalize()} slow each other down: at {curve.population:,} {where} each "
        f"takes {curve.factor:.1f} times as long as alone ({words.time(curve.alone, 2)})."
    ]
    if curve.holds_up_to:
        sentences.append(
            "The throughput still grows in the largest crowds, so the capacity is not known. "
            + reach_sentence(curve.holds_up_to)
        )
    elif curve.cores:
        outside = curve.outside or 0
        rest = f", with {percent(outside)} of a {words.job}'s time spent elsewhere"
        like = count(curve.cores, "shared core")
        sentences.append(f"That is like {like}{rest * (outside > _SLIGHTLY_OUTSIDE)}.")
    if curve.peak:
        sentences.append(f"Beyond about {curve.peak:,} {where}, the throughput falls.")
    return " ".join(sentences)


def reach_sentence(holds_up_to: float) -> str:
    most = math.floor(10 * holds_up_to) / 10
    reach = f"up to {most:g} times its load" if most > 1 else "only up to its own load"
    return f"The log predicts {reach}."


def slowing_phrase(system: Finding) -> str:
    where = f" in each of {system.queues:,} backends" if system.queues > 1 else ""
    return f"which slow each other down{where}"


def scalability_sentence(result: Analysis) -> str:
    if (law := result.scalability) is None:
        return ""
    words = Words.of(result)
    if not law.fits:
        return (
            "The Universal Scalability Law does not describe these steps: it misses their mean "
            f"{words.delay} by {percent(law.error)}, as it does where {words.jobs} queue for a "
            f"fixed number of {words.server}s."
        )
    sentence = (
        f"By the Universal Scalability Law, each other {words.job} {words.present} adds "
        f"{_likely(100 * law.contention, law.contention_range, 100, '%')} to a {words.job}'s time "
        "(contention)"
    )
    if law.peak_throughput is None or law.peak_population is None:
        most = rounded(law.coherency_range[1], 2)
        return (
            f"{sentence}. No fall of the throughput is in sight: the coherency is at most {most}."
        )
    assert law.peak_throughput_range and law.peak_population_range
    rate = words.likely_rate(law.peak_throughput, law.peak_throughput_range)
    crowd = _likely(law.peak_population, law.peak_population_range)
    return (
        f"{sentence}, and the coherency is {_likely(law.coherency, law.coherency_range)}. The "
        f"throughput peaks at about {rate}, with {crowd} {words.present}."
    )


def _likely(value: float, ends: tuple[float, float], scale: float = 1, sign: str = "") -> str:
    """A fitted value with its range, such as "4.1% (3.6 to 4.7)". `scale` converts the ends."""
    low, high = (scale * end for end in ends)
    texts = [rounded(each, supported_digits(value, (low, high))) for each in (value, low, high)]
    return f"{texts[0]}{sign} ({texts[1]} to {texts[2]})"
