"""The jobs that failed: how many, with which statuses, and how long the others took."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from traceq.core.arrays import Mask
from traceq.core.trace import BLANK, Labels, Window
from traceq.measure.run import Run
from traceq.measure.sweep import added, between

#: The statuses of HTTP that blame the client, such as 404.
_CLIENT_ERROR = re.compile(r"4\d\d")
#: A burst holds most of at least so many failures, among few of the jobs. It ends at a pause of so
#: many times its mean number of jobs from one failure to the next.
_FEWEST_IN_A_BURST = 20
_MOST_FAILURES = 0.7
_FEW_OF_THE_JOBS = 0.2
_PAUSE = 10


@dataclass(frozen=True)
class Failures:
    """Of the jobs that depart in the window, those that failed."""

    count: int
    share: float | None
    #: The mean delay of the jobs that failed, and of those that did not.
    delay: float | None
    delay_of_rest: float | None
    #: How many failed with each status, the commonest first.
    statuses: Mapping[str, int]
    #: The same for the 4xx answers that are no failures.
    client_errors: Mapping[str, int]


@dataclass(frozen=True)
class FailureSums:
    """Sums over the jobs that depart in a window, which add up. Stays are in ticks."""

    departures: int
    failed: int
    stayed: float
    failed_stayed: float
    failed_statuses: Counter[str]
    other_statuses: Counter[str]

    @classmethod
    def of(cls, run: Run) -> FailureSums | None:
        """None where the trace cannot tell which jobs failed."""
        trace, rows = run.trace, run.departing
        if trace.failed is None:
            return None
        failed = trace.failed[rows]
        stays = trace.departure[rows] - trace.arrival[rows]
        statuses = None if trace.statuses is None else trace.statuses.take(rows)
        of_failed = _counted(statuses, failed)
        return cls(
            departures=len(failed),
            failed=int(np.count_nonzero(failed)),
            stayed=float(stays.sum(dtype=np.float64)),
            failed_stayed=float(stays[failed].sum(dtype=np.float64)),
            failed_statuses=of_failed,
            other_statuses=_counted(statuses, slice(None)) - of_failed,
        )

    @staticmethod
    def of_parts(parts: Sequence[FailureSums]) -> FailureSums:
        together = partial(sum, start=Counter[str]())
        return added(parts, failed_statuses=together, other_statuses=together)

    def figures(self, per_unit: int) -> Failures:
        rest = self.departures - self.failed
        others = _commonest_first(self.other_statuses)
        return Failures(
            count=self.failed,
            share=self.failed / self.departures if self.departures else None,
            delay=self.failed_stayed / self.failed / per_unit if self.failed else None,
            delay_of_rest=(self.stayed - self.failed_stayed) / rest / per_unit if rest else None,
            statuses=_commonest_first(self.failed_statuses),
            client_errors={key: n for key, n in others.items() if _CLIENT_ERROR.fullmatch(key)},
        )


@dataclass(frozen=True)
class FailureBurst:
    """A short stretch that holds most of the failures."""

    from_: float | str
    to: float | str
    #: Its share of all failures, and the share of its own jobs that failed.
    share: float
    failed_share: float


def burst_of(runs: Sequence[Run]) -> FailureBurst | None:
    """None unless the failures of a single run are many, and come far more often for a while."""
    run = runs[0]
    if len(runs) > 1 or run.trace.failed is None:
        return None
    departures = run.trace.departure[run.departing]
    failures = np.sort(departures[run.trace.failed[run.departing]])
    if len(failures) < _FEWEST_IN_A_BURST:
        return None
    # Time is counted in departures, so that a busy hour is not taken for a burst.
    turns = run.system.count.downs.searchsorted(failures)
    held = math.ceil(_MOST_FAILURES * len(failures))
    lengths = turns[held - 1 :] - turns[: len(turns) - held + 1]
    first = int(lengths.argmin())
    if lengths[first] > _FEW_OF_THE_JOBS * len(departures):
        return None
    # It goes on for as long as failures follow each other at about its own pace.
    breaks = np.flatnonzero(np.diff(turns) > _PAUSE * max(lengths[first] / held, 1)) + 1
    last = int(breaks[breaks >= first + held].min(initial=len(turns))) - 1
    first = int(breaks[breaks <= first].max(initial=0))
    stretch = Window(int(failures[first]), int(failures[last]))
    failed = len(failures[between(failures, stretch)])
    jobs = len(run.system.count.downs[between(run.system.count.downs, stretch)])
    label = run.trace.clock.label
    return FailureBurst(
        label(stretch.start), label(stretch.end), failed / len(failures), failed / jobs
    )


def _counted(statuses: Labels | None, rows: Mask | slice) -> Counter[str]:
    if statuses is None:
        return Counter()
    counts = np.bincount(statuses.codes[rows], minlength=len(statuses.values)).tolist()
    found = Counter[str]()
    for status, count in zip(statuses.values, counts, strict=True):
        if count and status != BLANK:
            found[status] += count
    return found


def _commonest_first(counts: Counter[str]) -> dict[str, int]:
    return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))
