"""A program written against any release keeps working. Stored exercises: see tests/classroom."""

from pathlib import Path

import pytest

from tests.api.interface import facts
from tests.helpers import SIX_JOBS


def test_everything_that_a_release_offered_is_still_offered():
    releases = list(Path(__file__).with_name("released").glob("*.txt"))
    assert releases
    offered = {fact for release in releases for fact in release.read_text("utf-8").splitlines()}
    assert offered - set(facts()) == set()


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["analyze", SIX_JOBS], 0),
        (["verify", "--claim=throughput=2", "--claim=delay=3", "--claim=population=60"], 1),
        (["analyze", "missing.csv"], 2),
        (["verify", SIX_JOBS], 3),
    ],
)
def test_exit_statuses(cli, arguments, status):
    assert cli(*arguments).exit_code == status
