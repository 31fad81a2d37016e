import pytest

from benchmarks.fuzz import PARSERS, tables
from tests.readers.reading import refusal


def test_any_bytes_give_a_trace_or_a_clear_error_in_bounded_time():
    read = [tables(seed) for seed in range(300)]
    assert 50 < sum(read) < 250


@pytest.mark.parametrize(
    "parser", ["formats", "declarations", "lines", "answers", "claims", "conditions", "metrics"]
)
def test_the_longer_run_reaches_each_parser(parser):
    assert sum(map(PARSERS[parser], range(15))) > 0


@pytest.mark.parametrize(
    "text", ["arrival,departure\nNA,09h49\n", "arrival,departure\nP9T4M,PT3M\n"]
)
def test_what_longer_runs_found_is_refused(text):
    assert "arrival" in refusal(text)
