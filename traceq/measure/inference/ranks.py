"""Ranks, for correlations that a few huge values cannot sway."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from traceq.core.clock import Floats


def standard_ranks(values: NDArray[Any]) -> Floats:
    """Ranks with mean 0 and variance 1; equal values share theirs. All 0 if all are equal."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - (counts + len(values)) / 2)[which]
    return ranks / (ranks.std() or 1)
