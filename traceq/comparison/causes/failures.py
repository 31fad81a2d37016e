"""Another share of jobs that get no proper answer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from traceq.comparison import estimates
from traceq.comparison.causes.evidence import MOST_NAMED, Evidence, largest
from traceq.comparison.changes import change_between
from traceq.comparison.result import Change, Reason
from traceq.core import formatting
from traceq.core.arrays import Mask

#: A change by this share of all jobs can move the other figures.
_MANY = 0.01
#: Kinds are blamed if they have this many times their share of the new failures.
_MORE_THAN_THEIR_SHARE = 1.3


@dataclass(frozen=True)
class Failures:
    reason: Reason
    #: Whether many quick failures make the later run look better than it was.
    flatter: bool


def of_failures(evidence: Evidence) -> Failures | None:
    """A 4xx answer is no failure, but many new ones hide a broken run just as well."""
    before, after = evidence.sides
    if before.failed is None or after.failed is None:
        return None
    for masks, verb, least in (
        ((before.failed, after.failed), "fail", 0.0),
        ((before.rejected, after.rejected), "get a 4xx answer", _MANY),
    ):
        change = change_between(*map(estimates.of_share, masks))
        if change.sign and abs(change.after - change.before) >= least:
            return _explained(evidence, change, masks, verb)
    return None


def _explained(evidence: Evidence, change: Change, masks: tuple[Mask, Mask], verb: str) -> Failures:
    rose = change.sign > 0
    culprits = _culprits(evidence, change, masks)
    was, now = (formatting.percent(x) if x else "none" for x in (change.before, change.after))
    sentences = [f"Of the {evidence.jobs_noun}, {now} now {verb}, where {was} did."]
    if named := [evidence.called(place) for place in culprits[:MOST_NAMED]]:
        sentences.append(f"That is mostly {formatting.listed(named)}.")
    worse = evidence.sides[rose]
    failed = masks[rose]
    flatter = bool(failed.all())
    if not flatter and abs(change.after - change.before) >= _MANY:
        means = [float(worse.delay[rows].mean()) for rows in (failed, ~failed)]
        if flatter := means[0] < means[1]:
            theirs, others = (formatting.duration(mean, worse.unit, 3) for mean in means)
            sentences.append(
                f"Those took {theirs} and the others {others}, so they make the "
                f"{'later' if rose else 'earlier'} run look faster than it was."
            )
    reason = Reason(
        "more-failures" if rose else "fewer-failures",
        None,
        evidence.culprits(culprits),
        " ".join(sentences),
    )
    return Failures(reason, flatter and rose)


def _culprits(evidence: Evidence, change: Change, masks: tuple[Mask, Mask]) -> list[int]:
    first, second = (
        np.bincount(kind, mask, len(evidence.kinds)) / len(kind)
        for kind, mask in zip(evidence.places, masks, strict=True)
    )
    gained = change.sign * (second - first)
    culprits = largest(gained)
    shares = np.array([max(kind.share.before, kind.share.after) for kind in evidence.kinds])
    stand_out = (
        gained[culprits].sum() >= _MORE_THAN_THEIR_SHARE * shares[culprits].sum() * gained.sum()
    )
    return culprits if stand_out else []
