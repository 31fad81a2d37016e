"""What the order of the rows shows of a lone stamp: which end of a job it marks, and in which unit
the durations are.

A line is written when its job ends. Stamps of the end therefore never step back, while stamps of
the start do, as often as a long job is overtaken. How often that is depends on the unit. In a table
that lists jobs as they begin, the same holds with time reversed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from traceq.core.arrays import Floats
from traceq.readers.choice.offer import Evidence, objection
from traceq.readers.choice.sample import SampleTable, median, rising
from traceq.readers.choice.trial import Trial
from traceq.readers.columns.profile import ColumnProfile

#: With this many steps back expected, seeing none has a chance of 1 in 400.
_TELLING = 6
#: With this many, seeing none makes the end the better guess.
_SUGGESTIVE = 3
#: The weight of an order that could hardly come about otherwise. It outweighs any convention.
_DECISIVE = 8.0
_ENDS = {"arrival": "start", "departure": "end"}


@dataclass(frozen=True)
class Order:
    """How often the stamps step back, and how often stamps of the start would."""

    seen: int
    expected: float
    #: The steps back to a job that was longer than the one before, as overtaking requires.
    explained: int

    @classmethod
    def of(cls, stamps: Floats, lengths: Floats, step: float) -> Order:
        _, tick, crowd = np.unique(stamps, return_inverse=True, return_counts=True)
        gaps = np.maximum(np.diff(stamps), step / crowd[tick][1:])
        longer = np.diff(lengths)
        back = np.diff(stamps) < 0
        expected = float(np.clip((longer - gaps) / step, 0, 1).sum())
        return cls(int(back.sum()), expected, int(np.sum(back & (longer > 0))))

    @property
    def never_overtaken(self) -> bool:
        return self.expected >= _TELLING and self.seen <= self.expected / 50

    @property
    def overtaken(self) -> bool:
        """Whether both the end that is stamped and the unit are borne out."""
        explained = self.seen >= _TELLING and self.explained >= 0.95 * self.seen
        return explained and self.seen / 4 <= self.expected <= 4 * self.seen

    @property
    def overtaken_each_time(self) -> bool:
        """Whether the few steps back in a short log all point that way."""
        explained = _SUGGESTIVE <= self.seen == self.explained
        return explained and self.seen / 2 <= self.expected <= 2 * self.seen

    @property
    def unit_too_small(self) -> bool:
        return self.explained >= max(_TELLING, 0.95 * self.seen, 100 * self.expected)


def never_overtaken(stamps: pa.Array, lengths: Floats) -> bool:
    """Whether these stamps keep rising, although stamps of the start would step back."""
    column = SampleTable({"": ColumnProfile("", stamps)}).instant("")
    usable = ~np.isnan(column.values + lengths[: len(column.values)])
    if np.count_nonzero(usable) < 2:
        return False
    values = column.values[usable]
    return Order.of(values, lengths[: len(usable)][usable], column.step).never_overtaken


def stamped_end(trial: Trial) -> Iterator[Evidence]:
    """What speaks for or against the role of a reading's only stamp, and the unit of its delay."""
    if len(trial.stamped) != 1 or (role := trial.stamped[0]) not in _ENDS:
        return
    if (delay := trial.roles.get("delay")) is None:
        return
    if delay.convention and delay.convention.stamped == role:
        sure = ("end",) * (delay.convention.weight > 1)
        reason = f"such durations go with a stamp of the {_ENDS[role]}"
        yield Evidence(reason, delay.convention.weight, confirms=sure)
    column = trial.stamps[role]
    usable = ~np.isnan(column.values + trial.stays)
    stamps, lengths = column.values[usable], trial.stays[usable]
    if len(stamps) <= _SUGGESTIVE or not column.step:
        return
    if rising(-stamps) > rising(stamps):
        stamps, lengths = stamps[::-1], lengths[::-1]
    stamps = stamps - stamps[0]
    as_ended = Order.of(stamps, lengths, column.step)
    if delay.unit_assumed and as_ended.unit_too_small:
        yield objection("the stamps step back further than such short durations explain")
    if role == "arrival":
        yield from _for_this_end(as_ended, role)
    elif as_ended.seen and not trial.offer.logged:
        yield from _for_this_end(Order.of(-stamps[::-1], lengths[::-1], column.step), role)
    if trial.offer.logged:
        yield from _of_written_lines(as_ended, role)
    order = np.argsort(stamps, kind="stable")
    yield from _one_at_a_time(stamps[order], lengths[order], column.step, role)
    if delay.unit_assumed and role == "departure":
        yield from _ends_in_bunches(stamps[order], lengths[order], column.step)


def _for_this_end(order: Order, role: str) -> Iterator[Evidence]:
    reason = f"the stamps step back just as stamps of the {_ENDS[role]} do"
    if order.overtaken:
        yield Evidence(reason, _DECISIVE, confirms=("end", "unit"))
    elif order.overtaken_each_time:
        yield Evidence(reason, _DECISIVE - 2, confirms=("end",))


def _of_written_lines(order: Order, role: str) -> Iterator[Evidence]:
    reason = "the stamps never step back, as those of the start would"
    if order.never_overtaken:
        yield Evidence(reason, -_DECISIVE if role == "arrival" else 0, confirms=("end",))
    elif role == "arrival" and not order.seen and order.expected >= _SUGGESTIVE:
        yield Evidence(reason, -2)


def _one_at_a_time(stamps: Floats, lengths: Floats, step: float, role: str) -> Iterator[Evidence]:
    """Jobs that follow each other without overlapping do so only if the right end is stamped."""
    room = np.diff(stamps) + 2 * step
    overlaps = {"arrival": np.sum(lengths[:-1] > room), "departure": np.sum(lengths[1:] > room)}
    if not overlaps[role] and max(overlaps.values()) >= _TELLING:
        reason = f"jobs follow one another only if the stamp is the {_ENDS[role]}"
        yield Evidence(reason, 3, confirms=("end",))


def _ends_in_bunches(ends: Floats, lengths: Floats, step: float) -> Iterator[Evidence]:
    """Unequal durations spread a burst of arrivals out. They do not gather arrivals into one."""
    tick = max(step, median(lengths) / 10)
    within = (np.arange(len(ends)) * 0.618) % 1 * step
    starts = ends + within - lengths
    ending, starting = (len(ends) - len(np.unique(each // tick)) for each in (ends, starts))
    if ending - starting > max(_TELLING, ending / 4, 2 * np.sqrt(ending)):
        yield Evidence("jobs that began far apart would end together", -4)
