"""The speed of one job against the number in service, where jobs slow each other down."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from traceq.core.arrays import Floats, Integers

# A curve is worked out at so many numbers in service, and interpolated between them.
_POINTS = 64


@dataclass(frozen=True)
class Slowing:
    """Jobs share some cores or, with no `cores`, follow the Universal Scalability Law.

    By that law each of n jobs takes 1 + contention × (n − 1) + coherency × n(n − 1) times as long
    as one alone. With no coherency it is a batch whose step grows in a line with its size.
    """

    #: The most jobs that the curve is known for. With more, the throughput stays as it is there.
    reach: int
    cores: int | None = None
    #: The share of a lone job's time that it spends outside the cores, where nothing slows it.
    outside: float = 0.0
    contention: float = 0.0
    coherency: float = 0.0

    @cached_property
    def throughputs(self) -> Floats:
        """The work done in a unit of time with 0, 1, ... `reach` jobs. One job alone does 1."""
        jobs = np.arange(self.reach + 1)
        if self.cores is None:
            crowd = self.contention * (jobs - 1) + self.coherency * jobs * (jobs - 1)
            return jobs / (1 + crowd.clip(0))
        if not self.outside:
            return np.minimum(jobs, self.cores).astype(np.float64)
        some = np.unique(np.geomspace(1, self.reach, _POINTS).round().astype(np.intp))
        busy = _busy_cores(some, self.cores, self.outside)
        return np.interp(jobs, np.append(0, some), np.append(0, busy / (1 - self.outside)))

    def throughput(self, jobs: Integers) -> Floats:
        return self.throughputs[np.minimum(jobs, self.reach)]

    def speed(self, jobs: Integers) -> Floats:
        """The speed of each of so many jobs, as a share of that of one alone."""
        return self.throughput(np.maximum(jobs, 1)) / np.maximum(jobs, 1)

    @property
    def peak(self) -> int | None:
        """The number of jobs beyond which the throughput falls, if it does."""
        best = int(self.throughputs.argmax())
        return best if self.throughputs[-1] < 0.99 * self.most else None

    @property
    def most(self) -> float:
        """The highest throughput: how many jobs at full speed the system is worth."""
        return float(self.throughputs.max())


def _busy_cores(jobs: Integers, cores: int, outside: float) -> Floats:
    """The mean number in use with so many jobs present, each on the cores or outside them.

    This is the product form of a closed network, which by Norton's theorem can stand for it.
    """
    on_cores = np.arange(jobs.max() + 1)
    in_use = np.minimum(on_cores, cores)
    log_factorials = np.cumsum(np.log(on_cores.clip(1)))
    away = jobs[:, None] - on_cores
    logs = on_cores * np.log((1 - outside) / outside) - np.cumsum(np.log(in_use.clip(1)))
    logs = np.where(away >= 0, logs - log_factorials[away.clip(0)], -np.inf)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return (weights * in_use).sum(axis=1) / weights.sum(axis=1)
