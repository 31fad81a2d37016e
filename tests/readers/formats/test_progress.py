import os
import select
import subprocess
import sys

import pytest

pty = pytest.importorskip("pty")

LINE = '::1 - - [01/May/2026:10:00:05 +0000] "GET / HTTP/1.1" 200 9 "-" "probe" 0.500\n'
RUN = (
    "import sys, traceq.cli.progress as bar, traceq.cli.main as cli; "
    "bar.PATIENCE = float(sys.argv.pop(1)); cli.run()"
)


def waiting_on(screen):
    """What has been written to a terminal since it was last read."""
    written = b""
    while select.select([screen], [], [], 0.01)[0]:
        written += os.read(screen, 2**16)
    return written


def on_a_terminal(patience, awaited):
    """What a command writes to a terminal, if its input goes on until the awaited word is shown."""
    screen, terminal = pty.openpty()
    command = [sys.executable, "-c", RUN, str(patience), "analyze", "-", "--json"]
    environment = {**os.environ, "TERM": "xterm"}
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": terminal}
    shown = b""
    with subprocess.Popen(command, env=environment, **streams) as process:
        for _ in range(500):
            process.stdin.write(LINE.encode() * 3000)
            shown += waiting_on(screen)
            if awaited.encode() in shown:
                break
        process.stdin.close()
        while process.poll() is None:
            shown += waiting_on(screen)
    shown += waiting_on(screen)
    os.close(screen)
    os.close(terminal)
    assert process.returncode == 0
    return shown.decode()


def test_long_work_shows_a_bar_which_is_gone_before_the_warnings():
    shown = on_a_terminal(0, awaited="Reading")
    assert "Working" in shown
    assert shown.index("Reading") < shown.rindex("\x1b[2K") < shown.index("warning")


def test_short_work_shows_no_bar():
    assert on_a_terminal(600, awaited="").startswith("warning")
