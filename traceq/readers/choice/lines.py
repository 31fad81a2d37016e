"""Tests of one kind of line among the others of a log."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from traceq.readers.choice.offer import Basis, Evidence, Proposal, objection
from traceq.readers.choice.sample import FEW, Numbers, median, share
from traceq.readers.choice.trial import Trial

#: What lines lose for behaving like heartbeats, or like parts of other lines' jobs.
_UNLIKE_JOBS = -6.0


def last_as_jobs_do(trial: Trial) -> Iterator[Evidence]:
    """Some lines state a setting, and intervals that tile the clock are gaps or heartbeats."""
    lengths, stamps = trial.lengths.get("delay"), trial.first
    if not trial.offer.name or not lengths or not stamps:
        return
    proposal = trial.roles["delay"]
    if is_setting(trial, proposal, lengths):
        yield objection("the duration is always the same, like a setting")
    gaps = np.diff(stamps.values)
    if len(gaps) < FEW:
        return
    idle = gaps - lengths.values[1:]
    usual = median(gaps)
    if proposal.basis < Basis.NAME and share(np.abs(idle) <= gaps / 3, ~np.isnan(idle)) >= 0.8:
        yield Evidence("each duration is about the time since the line before", _UNLIKE_JOBS)
    elif usual >= 1 and share(np.abs(gaps - usual) <= usual / 20, ~np.isnan(gaps)) >= 0.9:
        yield Evidence("the lines come by the clock, as heartbeats do", _UNLIKE_JOBS)


def is_setting(trial: Trial, proposal: Proposal, lengths: Numbers) -> bool:
    """Whether a kind of line always gives one time, and does not say that something took it."""
    values = lengths.known
    constant = len(values) > 2 and not np.ptp(values) and values[0] >= 0.1
    return bool(trial.offer.name) and proposal.basis < Basis.NAME and bool(constant)


def lie_inside(trial: Trial, other: Trial) -> Evidence | None:
    """Intervals that nest in those of other lines, more often than by chance, are their parts."""
    ends = [each.instants.get(role) for each in (trial, other) for role in ("arrival", "departure")]
    known = [each for each in ends if each]
    if len(known) < len(ends):
        return None
    begin, end, outer_begin, outer_end = (each.values for each in known)
    rows = np.flatnonzero(outer_end > outer_begin)
    rows = rows[np.argsort(outer_begin[rows])]
    if len(rows) < 3:
        return None
    opens = outer_begin[rows]
    reach = np.maximum.accumulate(outer_end[rows])
    covered = np.sum(np.minimum(reach[:-1], opens[1:]) - opens[:-1]) / (opens[-1] - opens[0] or 1)
    slack = max(each.step for each in known)
    latest = opens.searchsorted(begin + slack, "right") - 1
    inside = share((latest >= 0) & (end <= reach[latest] + slack), ~np.isnan(begin + end))
    if inside < 0.8 or covered >= 0.7:
        return None
    return Evidence(f"they lie inside the {other.offer.name}", _UNLIKE_JOBS)
