import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("encoding", "printed"),
    [
        ("cp1252", "-2 × rho ~ é ?"),
        ("ascii", "-2 * rho ~ e ?"),
        ("utf-8", "−2 × ρ ≈ é 漢"),
    ],
)
def test_a_console_gets_the_nearest_characters_that_it_has(encoding, printed):
    code = f"from traceq.cli.console import *; use_plain_fallback(); print({'−2 × ρ ≈ é 漢'!a})"
    env = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, env=env, check=True)
    assert done.stdout.decode(encoding).strip() == printed


def test_help_lists_a_commands_own_options_before_the_shared_ones(cli):
    text = cli("analyze", "--help").output
    marks = ["Options:", "--plot FILE", "Which jobs to measure:", "--warmup", "Times:", "--tz"]
    assert sorted(marks, key=text.index) == marks
