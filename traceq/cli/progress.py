"""A bar on the terminal while a long read lasts."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.progress import Progress

#: A read that ends sooner shows nothing, and does not pay for importing rich.
PATIENCE = 1.0
_INTERVAL = 0.1


class Bar:
    """Takes the library's reports of bytes read. It leaves no trace when the read ends."""

    def __init__(self) -> None:
        self._due: float | None = None
        self._shown: Progress | None = None

    def __call__(self, done: int, total: int | None) -> None:
        now = time.monotonic()
        if self._due is None:
            self._due = now + PATIENCE
        if total is not None and done >= total:
            self.close()
        elif now >= self._due:
            self._due = now + _INTERVAL
            self._shown = self._shown or _started(total)
            self._shown.update(self._shown.task_ids[0], completed=done, refresh=True)

    def close(self) -> None:
        if self._shown:
            self._shown.stop()
        self._shown = self._due = None


def _started(total: int | None) -> Progress:
    from rich import progress
    from rich.console import Console

    amount = progress.DownloadColumn() if total else progress.FileSizeColumn()
    pace = progress.TimeRemainingColumn() if total else progress.TransferSpeedColumn()
    bar = progress.Progress(
        *("Reading", progress.BarColumn(), amount, pace),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task("", total=total)
    bar.start()
    return bar


def with_progress(command: Callable[..., Any]) -> Callable[..., Any]:
    """Gives a command `progress`, if it reads a trace and standard error is a terminal."""

    @wraps(command)
    def run(*arguments: Any, **options: Any) -> Any:
        # Without a trace, exercise, grade and verify refuse every option on reading one.
        reads = options.keys() & {"files", "file", "trace"}
        if not reads or sys.stderr is None or not sys.stderr.isatty():
            return command(*arguments, **options)
        bar = Bar()
        try:
            return command(*arguments, **options, progress=bar)
        finally:
            bar.close()

    return run
