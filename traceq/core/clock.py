"""How a trace's integer ticks map to the user's own kind of time."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from fractions import Fraction
from typing import TYPE_CHECKING, Literal

import numpy as np

from traceq.core.arrays import Ticks
from traceq.core.errors import TraceqError, quoted
from traceq.core.units import parse_duration

if TYPE_CHECKING:
    import pandas as pd

#: Every real tick lies within ± this, which leaves room to add two and to pack a flag beside one.
MAX_TICK = 2**60

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Clock:
    """Tick k stands for the time (origin + k) / per_unit.

    That time is a bare `number` in `unit`, seconds since 1970 for `calendar` (dates and epoch
    stamps), or seconds since the first day's midnight for `clock` (times of day with no date).
    """

    kind: Literal["number", "calendar", "clock"] = "number"
    unit: str | None = None
    #: A power of ten: the smallest that holds the input exactly.
    per_unit: int = 1
    origin: int = 0
    #: For `calendar`: an IANA name or an offset such as +01:00 to show times in. None where the
    #: stamps name no zone; they are then counted as if they were UTC.
    zone: str | None = None
    #: The ticks by which the stamps step. Durations beside them may be finer.
    step: int = 1

    def ticks(self, time: Fraction) -> Fraction:
        """The tick of an instant. It is whole if the clock is fine enough."""
        return time * self.per_unit - self.origin

    def exact(self, tick: int) -> Fraction:
        """The instant of a tick."""
        return Fraction(self.origin + int(tick), self.per_unit)

    def length(self, value: object, what: str) -> Fraction:
        """A typed duration in this clock's unit. `what` is its option, for the error."""
        duration = parse_duration(value, what)
        if duration.unit and not self.unit:
            raise TraceqError(
                f"{what} is given in {duration.unit}, but the trace's times are bare numbers. "
                f"Name their unit with --unit, or give {what} as a bare number."
            )
        return duration.to(self.unit)

    def finer(self, factor: int) -> Clock:
        """The same clock with each tick cut into `factor`."""
        return replace(
            self,
            per_unit=self.per_unit * factor,
            origin=self.origin * factor,
            step=self.step * factor,
        )

    @property
    def tzinfo(self) -> tzinfo:
        """The zone that calendar times are shown in."""
        if self.zone is None or self.zone == "UTC":
            return UTC
        if offset := re.fullmatch(r"([-+])(\d\d):?(\d\d)", self.zone):
            shift = timedelta(hours=int(offset[2]), minutes=int(offset[3]))
            return timezone(shift if offset[1] == "+" else -shift)
        from zoneinfo import ZoneInfo

        return ZoneInfo(self.zone)

    def moment(self, tick: int) -> datetime:
        """The local date and time of a calendar or clock tick, to the second."""
        return (_EPOCH + timedelta(seconds=self.exact(tick) // 1)).astimezone(self.tzinfo)

    def label(self, tick: int) -> float | str:
        """An instant for JSON and messages: a number, or ISO 8601 text with every digit."""
        time = self.exact(tick)
        if self.kind == "number":
            return float(time)
        part = time % 1
        digits = f"{int(part * 10**9):09d}".removesuffix("000").removesuffix("000")
        fraction = f".{digits}" if part else ""
        moment = self.moment(tick)
        if self.kind == "clock":
            return f"{moment:%H:%M:%S}{fraction}"
        text = moment.isoformat()
        return text[:19] + fraction + (text[19:].replace("+00:00", "Z") if self.zone else "")

    def column(self, ticks: Ticks) -> pd.Index:
        """Instants for a table: floats, Timestamps, or for `clock` Timedeltas since midnight.

        A tick beyond MAX_TICK, which marks an event that is not known, gives a missing value.
        """
        import pandas as pd

        missing = np.abs(ticks) > MAX_TICK
        whole, part = divmod(self.origin, self.per_unit)
        ticks = np.where(missing, 0, ticks) + part
        if self.kind == "number":
            # One division of exact integers gives the float nearest to the decimal that was read.
            if abs(whole * self.per_unit) < 2**53:
                ticks, whole = ticks + whole * self.per_unit, 0
            return pd.Index(np.where(missing, np.nan, ticks / self.per_unit + whole))
        name, per_second = ("ns", 10**9) if self.per_unit > 10**6 else ("us", 10**6)
        seconds, rest = np.divmod(ticks, self.per_unit)
        counts = (seconds + whole) * per_second + rest * per_second // self.per_unit
        counts[missing] = np.iinfo(np.int64).min
        if self.kind == "clock":
            return pd.TimedeltaIndex(counts.view(f"timedelta64[{name}]"))
        stamps = pd.DatetimeIndex(counts.view(f"datetime64[{name}]"))
        return stamps.tz_localize(UTC).tz_convert(self.tzinfo) if self.zone else stamps


def zone_named(name: str) -> str:
    """A zone as a Clock holds it: UTC, an offset such as +01:00, or an IANA name."""
    text = name.strip()
    if text.upper() in ("UTC", "Z", "GMT"):
        return "UTC"
    if offset := re.fullmatch(r"(?i)(?:UTC|GMT)?([-+])([01]?\d):?([0-5]\d)?", text):
        return f"{offset[1]}{int(offset[2]):02}:{offset[3] or '00'}"
    import zoneinfo

    try:
        return str(zoneinfo.ZoneInfo(text))
    except (KeyError, ValueError, OSError):
        for known in sorted(zoneinfo.available_timezones()):
            if text.lower().replace(" ", "_") in (known.lower(), known.lower().split("/")[-1]):
                return known
    raise TraceqError(
        f"--tz: {quoted(name)} is not a time zone. Write it like Europe/Berlin, UTC or +01:00."
    )
