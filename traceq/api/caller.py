"""Whether the command or a program is calling. It stands alone, so that the command starts fast."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: True while the command runs. Messages then name flags, and it prints the warnings itself.
FROM_COMMAND = ContextVar("FROM_COMMAND", default=False)


@contextmanager
def called_from(*, command: bool) -> Iterator[None]:
    token = FROM_COMMAND.set(command)
    try:
        yield
    finally:
        FROM_COMMAND.reset(token)
