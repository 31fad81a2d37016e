"""What becomes of each job in a replay."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from traceq.core.arrays import Floats, Integers, Mask
from traceq.replay.workload import Workload


@dataclass(frozen=True, eq=False)
class Replay:
    """A row for each row of the workload. In a closed loop the workload is repeated."""

    #: As `Workload.clock_times`.
    arrival: Floats
    #: Until service began or the job gave up. Under sharing, the time lost to it. NaN for a job
    #: that was turned away, or that never ended because others held what it needed.
    wait: Floats
    #: The rest of the delay: service, and any time outside the station.
    service: Floats
    abandoned: Mask
    station: Integers
    counted: Mask
    #: As `Workload.chosen`.
    chosen: Mask | None = None
    #: In a closed loop: the jobs that the users sent in a unit of time.
    throughput: float | None = None

    @classmethod
    def logged(cls, work: Workload) -> Replay:
        """What really became of a workload's jobs. Where no waits are known they are 0."""
        wait = np.nan_to_num(work.wait)
        rest = work.delay - wait
        return cls(
            work.clock_times, wait, rest, work.abandoned, work.stations, work.counted, work.chosen
        )

    @classmethod
    def joined(cls, replays: Sequence[Replay]) -> Replay:
        """Several replays of one system as one."""
        if len(replays) == 1:
            return replays[0]
        columns = {
            name: np.concatenate([getattr(r, name) for r in replays])
            for name in replays[0]._columns
        }
        rates = [each.throughput for each in replays if each.throughput is not None]
        return cls(**columns, throughput=float(np.mean(rates)) if rates else None)

    def of_counted(self) -> Replay:
        """The jobs that the figures are of."""
        if self.counted.all():
            return self
        return replace(self, **{name: getattr(self, name)[self.counted] for name in self._columns})

    @property
    def _columns(self) -> list[str]:
        return [name for name, value in vars(self).items() if isinstance(value, np.ndarray)]

    def __len__(self) -> int:
        return len(self.wait)

    @property
    def delay(self) -> Floats:
        return self.wait + self.service

    def served_within(self, time: float) -> Mask:
        return ~self.abandoned & (self.wait <= time + 1e-6)
