"""All the tests that a reading is put to. The less the names say, the more the values must show."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from traceq.readers.choice import agreement, line_order, lines, names, numbers, order, plausibility
from traceq.readers.choice.offer import Evidence
from traceq.readers.choice.trial import Trial

Test = Callable[[Trial], Iterator[Evidence]]

#: The cheap tests come first, since an objection ends the trial.
TESTS: tuple[Test, ...] = (
    names.fit_together,
    order.on_one_clock,
    numbers.other_quantities,
    order.in_order,
    order.have_arrivals,
    agreement.some_service,
    plausibility.of_jobs,
    names.units_known,
    names.guesses_stand_alone,
    agreement.implied_columns,
    agreement.no_stamp_disagrees,
    order.nothing_encloses,
    agreement.holds_its_parts,
    lines.last_as_jobs_do,
    line_order.stamped_end,
    plausibility.marks_time,
)
