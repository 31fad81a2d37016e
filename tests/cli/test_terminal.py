"""Commands as a person runs them: with a terminal, which gets a progress bar, for their errors."""

import os
import subprocess
import sys

import pytest

from tests.helpers import SIX_JOBS

pytestmark = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")


def status(*arguments):
    screen, terminal = os.openpty()
    try:
        command = [sys.executable, "-m", "traceq", *map(str, arguments)]
        return subprocess.run(command, stderr=terminal, check=False).returncode
    finally:
        os.close(terminal)
        os.close(screen)


def test_an_exercise_is_set_and_graded(tmp_path):
    assert status("exercise", "--count", 2, "--out", tmp_path) == 0
    assert status("grade", tmp_path / "key/answers.csv", "--exercise", tmp_path) == 0


def test_claims_are_checked_without_a_log():
    claims = ["throughput=500/s", "delay=20ms", "population=10"]
    assert status("verify", *(f"--claim={each}" for each in claims)) == 0


def test_a_trace_is_read():
    assert status("analyze", SIX_JOBS) == 0
