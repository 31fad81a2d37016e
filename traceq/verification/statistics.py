"""The statistics of setting samples against n(t)."""

from __future__ import annotations

import math

import numpy as np

from traceq.core.arrays import Floats

#: The evidence, in nats, that chance gives once in a thousand tries.
CONVINCING = math.log(1000)
# Successive bends share samples, which about doubles the variance of a sum of their products.
_OVERLAP = 2


def moves_together(gauge: Floats, log: Floats, block: int) -> float:
    """The evidence, in nats, that two series rise and fall together, singly or in blocks.

    Only the ranks of their bends (second differences) count, so a level, a slow rhythm or one
    burst that unrelated series share weighs next to nothing.
    """
    sizes = {1, max(block // 2, 1), block}
    each = (_evidence(*(np.diff(block_means(x, size), 2) for x in (gauge, log))) for size in sizes)
    return max(each) - math.log(len(sizes))


def _evidence(gauge: Floats, log: Floats) -> float:
    if len(gauge) < 3:
        return 0.0
    first, second = _signed_ranks(gauge), _signed_ranks(log)
    if (strength := float(correlation(first, second))) <= 0:
        return 0.0
    # Where both change only now and then, and at the same times, only those times count.
    apart = np.mean(first**2) * np.mean(second**2) / np.mean((first * second) ** 2)
    # A few bends can match perfectly by chance, so what each may tell is capped.
    each = -math.log(max(1 - strength**2, 0.05)) / 2
    return len(first) * min(float(apart), 1) * each / _OVERLAP


def _signed_ranks(changes: Floats) -> Floats:
    sizes = np.round(np.abs(changes), 9)
    _, which, counts = np.unique(sizes, return_inverse=True, return_counts=True)
    ranks = np.sign(changes) * (sizes > 0) * (np.cumsum(counts) - counts / 2)[which]
    return ranks - ranks.mean()


def follows_less(gauge: Floats, peer: Floats, log: Floats) -> bool:
    """Whether, at some scale, a gauge surely follows the log under half as well as a peer."""
    for size in (1, 2, 4, 8, 16):
        if (count := len(log) // size - 2) < 20:
            break
        ranks = [_signed_ranks(np.diff(block_means(x, size), 2)) for x in (gauge, peer, log)]
        found, expected = (float(correlation(each, ranks[2])) for each in ranks[:2])
        if found < expected / 2 and (expected - found) * math.sqrt(count / _OVERLAP) > 3.5:
            return True
    return False


def nearly_all_equal(gauge: Floats, log: Floats) -> bool:
    """Whether nine in ten of the samples that find a job, and at least five, equal n(t)."""
    busy = (gauge > 0) | (log > 0)
    return bool(busy.sum() >= 5 and np.mean(gauge[busy] == log[busy]) >= 0.9)


def block_means(values: Floats, block: int) -> Floats:
    return values[: len(values) // block * block].reshape(-1, block).mean(axis=1)


def correlation(first: Floats, second: Floats) -> np.ndarray:
    """Pearson's correlation along the first axis; 0 where either side is constant."""
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    spread = np.sqrt((first**2).sum(axis=0) * (second**2).sum(axis=0))
    return (first * second).sum(axis=0) / np.where(spread > 1e-12, spread, np.inf)


def standard_error(values: Floats, block: int) -> tuple[float, int]:
    """The error of a mean of values that are correlated within blocks, and its freedom."""
    block = max(1, min(block, len(values) // 8))
    means = block_means(values, block)
    if len(means) < 2:
        return math.inf, 1
    spread = max(float(means.var(ddof=1)) * block, float(values.var(ddof=1)))
    return math.sqrt(spread / len(values)), len(means) - 1
