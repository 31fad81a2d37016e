"""A line on the terminal during a long command: how much is read, or how long it has worked."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from rich.progress import Progress

#: A command that answers sooner shows nothing, and does not pay for importing rich.
PATIENCE = 2.0
_INTERVAL = 0.2
_KEY = "traceq.progress"


class Display:
    """Takes the library's reports of bytes read. It leaves no trace when it is closed."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        #: The bytes that are read and their total, if that is known. None outside a read.
        self._read: tuple[int, int | None] | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)
        self._thread.start()

    def __call__(self, done: int, total: int | None) -> None:
        self._read = None if total is not None and done >= total else (done, total)

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _draw(self) -> None:
        if self._closed.wait(PATIENCE):
            return
        from rich.filesize import decimal

        with _bar() as bar:
            # A task with no total is drawn as a bar that pulses.
            unmeasured = bar.add_task("", total=None, visible=False, amount="")
            measured = bar.add_task("Reading", visible=False, amount="")
            while True:
                seconds = f"{time.monotonic() - self._began:.0f} s"
                done, total = self._read or (0, None)
                if total:
                    amount = f"{decimal(done)} of {decimal(total)}, {seconds}"
                    bar.update(measured, completed=done, total=total, amount=amount)
                elif done:
                    bar.update(unmeasured, description="Reading", amount=decimal(done))
                else:
                    bar.update(unmeasured, description="Working", amount=seconds)
                bar.update(measured, visible=bool(total))
                bar.update(unmeasured, visible=not total, refresh=True)
                if self._closed.wait(_INTERVAL):
                    return


def _bar() -> Progress:
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        "{task.description}",
        progress.BarColumn(),
        "{task.fields[amount]}",
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )


@contextmanager
def progress_shown(ctx: click.Context) -> Iterator[None]:
    """Show progress until the command writes, if standard error is a terminal."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    being_typed = "-" in ctx.meta["traceq.arguments"] and sys.stdin and sys.stdin.isatty()
    if on_terminal and not being_typed:
        ctx.meta[_KEY] = Display()
    try:
        yield
    finally:
        end_progress()


def _display() -> Display | None:
    ctx = click.get_current_context(silent=True)
    return ctx.meta.get(_KEY) if ctx else None


def end_progress() -> None:
    """Clear the line, as must be done before anything else is written to the terminal."""
    if display := _display():
        display.close()


def with_progress(command: Callable[..., Any]) -> Callable[..., Any]:
    """Gives a command `progress`, if it reads a trace and progress is shown."""

    @wraps(command)
    def run(*arguments: Any, **options: Any) -> Any:
        # Without a trace, exercise, grade and verify refuse every option on reading one.
        reads = options.keys() & {"files", "file", "trace"}
        if reads and (display := _display()):
            options["progress"] = display
        return command(*arguments, **options)

    return run
