"""Telling from their latency which requests a proxy answered itself, where its log does not say."""

from __future__ import annotations

import re

import numpy as np

from traceq.core.arrays import Mask, Ticks
from traceq.core.trace import Labels, Trace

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
#: A crowd is above this quantile of the number in flight. Quick answers are rare in crowds if they
#: have under this share of what chance would give.
_CROWDED = 0.9
_RARE = 0.2
#: Instant answers are apart from the rest if those of up to so many times that time number at most
#: this share of them. Among latencies that are spread evenly, there would be twice as many.
_NEXT_RANGE = 3
_VALLEY = 0.25
#: The median is taken from about so many requests.
_SAMPLE = 100_000


def answered_by_proxy(trace: Trace, statuses: Labels) -> Mask:
    """The quick refusals, the static files, cached pages, and whatever is always instant."""
    kinds = trace.kinds
    delays = trace.departure - trace.arrival
    refused = np.array([each in _REFUSALS for each in statuses.values])[statuses.codes]
    files = np.zeros(len(delays), bool)
    if kinds is not None:
        files = np.array([bool(_FILE.search(each)) for each in kinds.values])[kinds.codes]
    instant = delays <= _INSTANT * trace.clock.per_unit
    worked = _sample(delays, ~(refused | files | instant))
    # Where latencies are rounded to more than a quick answer takes, those of zero show nothing.
    if not len(worked) or np.gcd.reduce(worked) > _QUICK * np.median(worked):
        return np.zeros(len(delays), bool)
    quick = delays <= _QUICK * np.median(worked)
    found = refused & quick
    if found.any() and _avoid_crowds(trace, found, ~(quick | files)):
        found[:] = False
    # A large file takes long to send, yet it needs no worker either.
    if 2 * np.count_nonzero(files & quick) > np.count_nonzero(files):
        found |= files
    for labels in (statuses, kinds):
        if labels is not None and instant.any():
            found |= _nearly_always(instant & quick, labels) & quick
    # Pages from a cache are of the same routes as the others, but form a hump of their own.
    cached = instant & quick & ~(found | refused)
    if (count := np.count_nonzero(cached)) >= _FEWEST:
        just_above = ~(instant | found) & (delays <= _NEXT_RANGE * _INSTANT * trace.clock.per_unit)
        apart = np.count_nonzero(just_above) <= _VALLEY * count
        if apart and not _avoid_crowds(trace, cached, ~(quick | files)):
            found |= cached
    return found


def _avoid_crowds(trace: Trace, quick: Mask, worked: Mask) -> bool:
    """Whether quick answers are rare while many others are in flight, and so need a free worker."""
    ups, downs = (np.sort(ticks[worked]) for ticks in (trace.arrival, trace.departure))
    usual, found = (
        ups.searchsorted(arrivals) - downs.searchsorted(arrivals, "right")
        for arrivals in (_sample(trace.arrival, worked), _sample(trace.arrival, quick))
    )
    crowd = np.quantile(usual, _CROWDED)
    expected = np.mean(usual > crowd) * len(found)
    return bool(expected >= _FEWEST and np.count_nonzero(found > crowd) < _RARE * expected)


def _sample(ticks: Ticks, chosen: Mask) -> Ticks:
    step = len(ticks) // _SAMPLE + 1
    return ticks[::step][chosen[::step]]


def _nearly_always(holds: Mask, labels: Labels) -> Mask:
    """The jobs of those labels for which something nearly always holds."""
    jobs = np.bincount(labels.codes, minlength=len(labels.values))
    holding = np.bincount(labels.codes[holds], minlength=len(labels.values))
    return ((jobs >= _FEWEST) & (holding >= _NEARLY_ALL * jobs))[labels.codes]
