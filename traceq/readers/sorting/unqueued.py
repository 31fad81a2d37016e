"""Telling from their latency which requests a proxy answered itself, where its log does not say."""

from __future__ import annotations

import re

import numpy as np

from traceq.core.arrays import Mask, Ticks
from traceq.core.trace import Kinds, Labels

#: The statuses with which a proxy turns requests away.
_REFUSALS = ("429", "503")
_FILE = re.compile(
    r"(?i)\.(?:css|m?js|map|png|jpe?g|gif|svg|ico|webp|avif|woff2?|ttf|otf|eot|mp[34]|webm|txt)$"
)
#: A request that met no worker takes at most this share of the median latency of those that did.
_QUICK = 0.2
#: What a proxy takes to answer by itself, at most, in seconds.
_INSTANT = 0.002
#: A route or a status is the proxy's own if it has so many requests, and this share is instant.
_FEWEST = 10
_NEARLY_ALL = 0.95
#: The median is taken from about so many requests.
_SAMPLE = 100_000


def answered_by_proxy(
    delays: Ticks, per_second: int, statuses: Labels, kinds: Kinds | None
) -> Mask:
    """The quick refusals, the static files, and the routes and statuses that are always instant."""
    refused = np.array([each in _REFUSALS for each in statuses.values])[statuses.codes]
    files = np.zeros(len(delays), bool)
    if kinds is not None:
        files = np.array([bool(_FILE.search(each)) for each in kinds.values])[kinds.codes]
    instant = delays <= _INSTANT * per_second
    worked = _sample(delays, ~(refused | files | instant))
    # Where latencies are rounded to more than a quick answer takes, those of zero show nothing.
    if not len(worked) or np.gcd.reduce(worked) > _QUICK * np.median(worked):
        return np.zeros(len(delays), bool)
    quick = delays <= _QUICK * np.median(worked)
    found = refused & quick
    # A large file takes long to send, yet it needs no worker either.
    if 2 * np.count_nonzero(files & quick) > np.count_nonzero(files):
        found |= files
    for labels in (statuses, kinds):
        if labels is not None and instant.any():
            found |= _nearly_always(instant & quick, labels) & quick
    return found


def _sample(delays: Ticks, chosen: Mask) -> Ticks:
    step = len(delays) // _SAMPLE + 1
    return delays[::step][chosen[::step]]


def _nearly_always(holds: Mask, labels: Labels) -> Mask:
    """The jobs of those labels for which something nearly always holds."""
    jobs = np.bincount(labels.codes, minlength=len(labels.values))
    holding = np.bincount(labels.codes[holds], minlength=len(labels.values))
    return ((jobs >= _FEWEST) & (holding >= _NEARLY_ALL * jobs))[labels.codes]
