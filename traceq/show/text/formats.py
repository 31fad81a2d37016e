"""The log formats as text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby

from traceq.core.errors import printable
from traceq.core.formatting import paragraph, table


def listing(formats: Sequence[Mapping[str, str]]) -> str:
    """The name and title of each format, under its group."""
    rows = iter(table([(each["name"], each["title"]) for each in formats]).split("\n"))
    parts = [
        "\n".join([group.capitalize(), *(next(rows) for _ in members)])
        for group, members in groupby(formats, lambda each: each["group"])
    ]
    advice = (
        "The format of a log is recognised, so you seldom need to name it with --format. "
        "`traceq formats NAME` says how to make that server log what is needed."
    )
    return "\n\n".join([*parts, paragraph(advice)])


def page(format: Mapping[str, str]) -> str:
    """What a format's times mean, how to configure it, and its sample."""
    lines = {
        key: [printable(line.expandtabs()) for line in text.split("\n")]
        for key, text in format.items()
    }
    said = {key: " ".join(each) for key, each in lines.items()}
    times = [("timestamp", said["stamp"]), ("duration", said["duration"])]
    # An indented line is to be copied, and so is never wrapped.
    steps = (
        "\n".join(run) if copied else paragraph(" ".join(run))
        for copied, run in groupby(lines["configure"], lambda line: line.startswith(" "))
    )
    parts = [
        said["title"] or f"The declaration of {said['name']} is valid.",
        table(times) if said["stamp"] else "",
        "\n".join(steps),
        paragraph(said["notes"]),
        "\n  ".join(["For example:", *lines["sample"]]) if said["sample"] else "",
    ]
    return "\n\n".join(filter(None, parts))
