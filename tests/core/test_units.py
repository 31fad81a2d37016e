from fractions import Fraction

import pytest

from traceq import TraceqError
from traceq.core import formatting
from traceq.core.units import parse_duration, parse_rate


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("250ms", "1/4"), ("4 min", 240), ("1/6 h", 600), ("1h30min", 5400), ("0:01:30", 90)],
)
def test_durations(text, seconds):
    assert parse_duration(text, "--every").to("s") == Fraction(seconds)


@pytest.mark.parametrize(
    ("text", "per_minute"),
    [
        ("10/h", "1/6"),
        ("24 jobs/min", 24),
        ("3/5min", "3/5"),
        ("2 per second", 120),
        ("1 rps", 60),
        ("90rpm", 90),
    ],
)
def test_rates(text, per_minute):
    assert parse_rate(text, "--arrival-rate").to("min") == Fraction(per_minute)


@pytest.mark.parametrize("text", ["", "fast", "1/0", "3 parsecs", "1e999", float("nan")])
def test_what_is_no_duration_is_refused_by_its_option(text):
    with pytest.raises(TraceqError, match="--every"):
        parse_duration(text, "--every")


def test_text_scales_to_a_unit_that_reads_well():
    assert formatting.duration(0.06345, "s") == "63.45 ms"
    assert formatting.duration(4500, "s") == "75.00 min"
    assert formatting.duration(4500, None) == "4,500"
    assert formatting.rate(1 / 360, "s") == "0.167 jobs/min"


def test_a_share_is_not_rounded_to_all_or_nothing():
    shares = [0, 0.0001, 0.05, 0.8, 0.9999, 1]
    assert list(map(formatting.percent, shares)) == [
        "0%",
        "under 0.1%",
        "5%",
        "80%",
        "over 99.9%",
        "100%",
    ]
