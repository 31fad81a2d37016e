"""How spread out a set of durations is, whatever the shape of their distribution."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from traceq.core.clock import Floats, Ticks

# Each density is taken from this share of the values on either side.
_NEIGHBOURS = 0.03


def entropy(steps: Ticks) -> float:
    """−Σ log density of whole numbers of a clock's steps, by Vasicek's spacings."""
    ordered = np.sort(steps)
    count = len(ordered)
    values = ordered + 0.5
    if not (new := ordered[1:] != ordered[:-1]).all():
        # Equal values are spread evenly over their step, so that the density is finite.
        firsts = np.flatnonzero(np.append(True, new))
        lengths = np.diff(firsts, append=count)
        values = ordered + (np.arange(count) - firsts.repeat(lengths) + 0.5) / lengths.repeat(
            lengths
        )
    # Spacings follow a long tail better on a logarithmic scale.
    shifted = values + values[count // 2] / 2
    low, high, shares = _windows(count)
    spacing = np.log1p((values[high] - values[low]) / shifted[low])
    return float(np.log(np.maximum(spacing, 1e-300) * shifted / shares).sum())


@lru_cache(maxsize=2)
def _windows(count: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """The ranks around each rank. They narrow towards the ends, so no one extreme counts twice."""
    rank = np.arange(count)
    reach = np.minimum(4 + np.minimum(rank, rank[::-1]) // 2, 4 + int(_NEIGHBOURS * count))
    low, high = np.maximum(rank - reach, 0), np.minimum(rank + reach, count - 1)
    return low, high, (high - low) / count
