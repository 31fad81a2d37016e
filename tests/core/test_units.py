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
        ("2k/s", 120_000),
        ("1.5 K req/min", 1500),
        ("2kreq/min", 2000),
        ("2 krpm", 2000),
        ("1kHz", 60_000),
        ("1.44M/day", 1000),
        ("3 million calls per hour", 50_000),
        ("1,860/min", 1860),
        ("12 000 jobs/h", 200),
        ("2k/5min", 400),
        ("3/5M", "3/5"),
        ("6 kids/h", "1/10"),
        ("5r/s", 300),
        ("6人/h", "1/10"),
    ],
)
def test_rates(text, per_minute):
    assert parse_rate(text, "--arrival-rate").to("min") == Fraction(per_minute)


@pytest.mark.parametrize(
    "text", ["2m/s", "2G/s", "2 dozen/h", "2 Million/h", "2万/s", "4 min/h", "1,5/s", "0,500/s"]
)
def test_nothing_that_changes_a_rate_is_passed_over(text):
    with pytest.raises(TraceqError, match="--arrival-rate"):
        parse_rate(text, "--arrival-rate")


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("1,500ms", 1.5), ("1.5k ms", 1.5), ("2M us", 2), ("2k", 2000), ("5M", 300)],
)
def test_durations_in_thousands(text, seconds):
    assert parse_duration(text, "--every").to("s") == seconds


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
