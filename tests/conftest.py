import pytest
from click.testing import CliRunner
from hypothesis import settings

from traceq.api.caller import FROM_COMMAND
from traceq.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# Tests see messages as they are written, with flags. Those in api/ see them as a program does.
FROM_COMMAND.set(True)


@pytest.fixture
def cli():
    """Runs the command in this process: `cli("analyze", path)`. A traceback fails the test."""

    def run(*args, stdin=None):
        return CliRunner().invoke(main, list(map(str, args)), input=stdin, catch_exceptions=False)

    return run


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a new file and returns its path."""

    def write_file(content, name="trace.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file
