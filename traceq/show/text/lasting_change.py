"""The sentence with which an analysis points to a change within its log."""

from __future__ import annotations

from traceq.analysis import Analysis
from traceq.core.errors import printable
from traceq.show.text.words import Words


def change_sentence(result: Analysis) -> str:
    """Empty unless the log holds a lasting change."""
    change = result.lasting_change
    if change is None:
        return ""
    words = Words.of(result)
    whose = f" of {printable(change.kind, 40)}" if change.kind else ""
    what = {
        "failures": f"failures {'rose' if change.rose else 'fell'}",
        "mix": f"the mix of {words.jobs} changed",
        "delay": f"the {words.delay}{whose} {'rose' if change.rose else 'fell'}",
    }[change.what]
    return (
        f"After {words.time(change.offset, 3, trim=True)}, {what} and stayed so. These figures "
        "mix both parts; `traceq compare` with --at auto tells them apart."
    )
