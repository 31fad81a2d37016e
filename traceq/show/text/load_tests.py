"""What a load test's own threads and timers did to its figures. What does not apply is empty."""

from __future__ import annotations

from traceq.analysis import Analysis
from traceq.show.text.words import Words


def threads_sentence(result: Analysis) -> str:
    if (threads := result.threads) is None:
        return ""
    return (
        f"The test's {threads.count:,} threads came and went, and at most {threads.most_at_once:,} "
        "ran at once. To load the server with all of them, keep each running until the test ends."
    )


def omission_sentence(result: Analysis) -> str:
    if (omission := result.omission) is None:
        return ""
    words = Words.of(result)
    return (
        f"Each user sends every {words.about(omission.interval)}, but not while it waits. So the "
        f"percentiles leave out {words.count(omission.unsent)} that were never sent during a stall "
        f"(coordinated omission). With those, p90 is {words.about(omission.p90)}, p99 is "
        f"{words.about(omission.p99)} and the mean {words.about(omission.mean)}."
    )
