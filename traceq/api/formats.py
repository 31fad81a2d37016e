"""`formats`: the logs that traceq reads."""

from __future__ import annotations

import os
from dataclasses import dataclass

from traceq.api.calls import public
from traceq.api.result import Result
from traceq.core.errors import ResultWarning, printable
from traceq.readers.formats.catalog import named
from traceq.readers.formats.index import files


@dataclass(frozen=True)
class Format:
    """What one format's declaration tells its users."""

    name: str
    #: Such as "web servers" or "databases". It is empty for a user's own declaration.
    group: str
    title: str
    #: Which end of a job the timestamp marks, and how finely.
    stamp: str
    duration: str
    notes: str
    #: How to have the server log what is needed.
    configure: str
    sample: str


@dataclass(frozen=True)
class Formats(Result):
    """Some formats, in the order of their groups."""

    formats: tuple[Format, ...]
    warnings: tuple[ResultWarning, ...] = ()

    def __repr__(self) -> str:
        return f"<Formats: {printable(', '.join(each.name for each in self.formats), 80)}>"

    def _text(self, verbose: bool) -> str:
        from traceq.show.text.formats import listing, page

        rows = [vars(each) for each in self.formats]
        return page(rows[0]) if len(rows) == 1 else listing(rows)


@public
def formats(name: str | os.PathLike[str] | None = None) -> Formats:
    """All the log formats, or one. Printed, one says how to configure its server.

    Example:
      >>> "log_format" in str(traceq.formats("nginx"))
      True
    """
    return Formats(tuple(map(_described, files() if name is None else [os.fspath(name)])))


def _described(name: str) -> Format:
    found = named(name, "formats")[0]
    group = files()[name.lower()].parent.name.replace("_", " ") if name.lower() in files() else ""
    texts = (found.title, found.stamp, found.duration, found.notes, found.configure, found.sample)
    return Format(found.name, group, *(text.strip("\n") for text in texts))
