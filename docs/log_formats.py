"""Prints docs/reference/log-formats.md from the formats' declarations: `make docs`."""

import re
from itertools import groupby

from traceq.api.caller import FROM_COMMAND
from traceq.api.formats import formats

HEAD = """\
# Log formats

This page is made from the formats' declarations by `make docs`. The format of a log is recognised,
so you seldom need `--format`. `traceq formats NAME` shows a sample line, and says how to make that
server log what is needed. The [guide to logs](../guides/logs.md) says how to use them.
"""


def cell(text):
    """Text on one line, with variables and flags set as code."""
    words = r"`[^`]*`|((?:[$%]|--)[^\s,;]*[^\s,;.:])"
    text = re.sub(words, lambda found: f"`{found[1]}`" if found[1] else found[0], text)
    return " ".join(text.split()).replace("|", "\\|")


def page():
    parts = [HEAD]
    # The page names the command's flags, where a Python caller is told keywords.
    before = FROM_COMMAND.set(True)
    described = formats().formats
    FROM_COMMAND.reset(before)
    for group, members in groupby(described, lambda each: each.group):
        parts += [
            f"## {group.capitalize()}\n",
            "| `--format` | Log | The timestamp marks | Duration | Notes |",
            "| --- | --- | --- | --- | --- |",
        ]
        for each in members:
            cells = map(cell, (each.title, each.stamp, each.duration, each.notes))
            parts.append(f"| `{each.name}` | {' | '.join(cells)} |")
        parts.append("")
    return "\n".join(parts).rstrip()


if __name__ == "__main__":
    print(page())
