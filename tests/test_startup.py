"""A small job loads little."""

import subprocess
import sys

import pytest

from tests.helpers import SIX_JOBS


@pytest.mark.parametrize(
    ("arguments", "unneeded"),
    [
        (["--help"], {"numpy", "pyarrow", "pandas"}),
        (["analyze", str(SIX_JOBS)], {"pandas", "scipy", "matplotlib", "dask", "jinja2"}),
    ],
)
def test_a_small_job_imports_only_what_it_needs(arguments, unneeded):
    command = [sys.executable, "-X", "importtime", "-m", "traceq", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    assert "click" in loaded
    assert not loaded & unneeded
