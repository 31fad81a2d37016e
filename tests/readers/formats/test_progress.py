import os
import subprocess
import sys

import pytest

pty = pytest.importorskip("pty")

LINE = '::1 - - [01/May/2026:10:00:05 +0000] "GET / HTTP/1.1" 200 9 "-" "probe" 0.500\n'
RUN = (
    "import sys, traceq.cli.progress as bar, traceq.cli.main as cli; "
    "bar.PATIENCE = float(sys.argv.pop(1)); cli.run()"
)


def on_a_terminal(patience, log):
    """What the command writes to a terminal that is its standard error."""
    reader, terminal = pty.openpty()
    command = [sys.executable, "-c", RUN, str(patience), "analyze", "-", "--json"]
    environment = {**os.environ, "TERM": "xterm"}
    with log.open() as lines:
        subprocess.run(
            command,
            stdin=lines,
            stdout=subprocess.PIPE,
            stderr=terminal,
            env=environment,
            check=True,
        )
    os.close(terminal)
    with open(reader, "rb", buffering=0) as screen:
        return screen.read(2**16).decode()


def test_only_a_long_read_shows_a_bar_which_is_gone_before_the_warnings(write):
    log = write(LINE * 3000)
    shown = on_a_terminal(0, log)
    assert shown.index("Reading") < shown.rindex("\x1b[2K") < shown.index("warning")
    assert "Reading" not in on_a_terminal(600, log)
