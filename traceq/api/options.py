"""The keywords that several public functions share, typed for editors and type checkers."""

import os
from collections.abc import Mapping, Sequence
from datetime import timedelta
from fractions import Fraction
from typing import Any, TypedDict

#: A column's name, or its number from 1.
Column = str | int
#: A number, or text such as "250ms", "10/h" or "5%".
Quantity = str | float | Fraction | timedelta
#: From and to, in the trace's own kind of time. None leaves an end open.
Window = Sequence[object]


class ColumnKeywords(TypedDict, total=False):
    """The columns that play each role."""

    arrival: Column | None
    start: Column | None
    departure: Column | None
    wait: Column | None
    service: Column | None
    delay: Column | None
    interarrival: Column | None
    date: Column | None
    class_: Column | None
    server: Column | None
    run: Column | None
    outcome: Column | None
    abandon: Column | None
    size: Column | None
    case: Column | None
    stage: Column | None
    events: str | Sequence[Column] | None


class ReadKeywords(ColumnKeywords, total=False):
    """How to read a trace. Each is the flag of the same name."""

    unit: str | None
    duration_unit: str | None
    decimal: str | None
    time_format: str | None
    tz: str | None
    log_format: str | None
    encoding: str | None
    format: str | os.PathLike[str] | None
    day_first: bool
    month_first: bool
    sheet: str | int | None
    where: str | Sequence[str] | Mapping[str, Any] | None
    servers: int | None
    strict: bool
    rejects: str | os.PathLike[str] | None


class TraceKeywords(ReadKeywords, total=False):
    """How to read a trace, which part of it to measure, and what its system is."""

    from_: object
    to: object
    warmup: Quantity | None
    hours: str | None
    within: Quantity | None
    discipline: str | None


class QueueKeywords(TypedDict, total=False):
    """A queue's arrivals and service. A distribution is text, or observed times."""

    arrival_rate: Quantity | None
    arrival_scv: Quantity | None
    service_mean: Quantity | None
    service_rate: Quantity | None
    service_scv: Quantity | None
    service_second_moment: Quantity | None
    patience: Quantity | None
    frame: Quantity | None
    interarrival: object
    service: object
    discipline: str | None
    priority: str | Sequence[str | Sequence[object]]
    preemptive: bool
    vacation: object
