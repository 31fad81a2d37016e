"""The declarations that come with traceq, and those that users write."""

from __future__ import annotations

import difflib
import os
from functools import cache
from pathlib import Path

from traceq.core.errors import TraceqError, printable, quoted
from traceq.readers.formats.index import files
from traceq.readers.logparse.declaration import Declaration, declarations

_LONGEST = 2**17


@cache
def shipped(name: str) -> list[Declaration]:
    """The layouts of a format that comes with traceq."""
    return declarations(files()[name].read_text("utf-8"), name, f"{name}.toml", trusted=True)


def named(name: str, flag: str = "--format") -> list[Declaration]:
    """The layouts of a format, by its name or by the path of a user's file."""
    if name.lower() in files():
        return shipped(name.lower())
    if not name.lower().endswith(".toml"):
        near = "".join(f"Did you mean {n}? " for n in difflib.get_close_matches(name, files(), 1))
        remedy = "`traceq formats` lists them. A declaration of your own ends in .toml."
        raise TraceqError(f"{quoted(name)} is not a format.", near + remedy, place=flag)
    place = printable(name, 200)
    try:
        with open(os.path.expanduser(name), "rb") as file:
            data = file.read(_LONGEST + 1)
    except (OSError, ValueError) as error:
        cause = f"cannot open it ({getattr(error, 'strerror', error)})."
        raise TraceqError(cause, "Check the name and the folder.", place=place) from None
    if len(data) > _LONGEST:
        raise TraceqError("it is too long for a declaration.", "Name another file.", place=place)
    text = data.decode("utf-16" if data[:2] == b"\xff\xfe" else "utf-8-sig", "replace")
    return declarations(text, printable(Path(name).stem), place)


def finer_clock(server: str) -> str | None:
    """How to get timestamps finer than a second from a server."""
    return shipped(server)[-1].finer_clock.strip() or None if server in files() else None


def no_duration(name: str, *servers: str, hint: str = "") -> TraceqError:
    """The refusal of a log that one of these servers wrote."""
    told = [(each.title, each.configure.strip()) for s in servers for each in shipped(s)[:1]]
    steps = (f"{title}: {text[0].lower()}{text[1:]}" for title, text in told)
    return TraceqError(
        f"{name} does not say how long each request took, so neither delay nor population can be "
        "known.",
        "\n  ".join(["Have the server log it, in a new file.", *"\n".join(steps).split("\n")])
        + f"\n{hint}" * bool(hint),
        code="no-duration",
    )
