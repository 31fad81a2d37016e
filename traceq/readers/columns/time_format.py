"""Deciding, on the sample, how each time column is written and in which unit."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain

import pyarrow as pa

from traceq.core.clock import zone_named
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.readers.arrow import cast_if_possible, strings
from traceq.readers.columns.colon_times import (
    cut_to_minutes,
    in_hours,
    in_hundredths,
    is_stopwatch,
    own_unit,
    stated_colon,
    two_part,
)
from traceq.readers.columns.date_checks import (
    check_dates,
    epoch_unit,
    magnitude,
    refuse_rounded,
    six_digit_formats,
)
from traceq.readers.columns.profile import ColumnProfile, Profiles
from traceq.readers.layout import Field
from traceq.readers.options import ReadOptions
from traceq.readers.tables.column_names import colon_unit, header_unit
from traceq.readers.timestamps import grammar
from traceq.readers.timestamps.datetimes import named_zone
from traceq.readers.timestamps.number_style import are_serials, clock_sort, decimal_mark, late_mark
from traceq.readers.timestamps.time_column import EPOCH_DIGITS, TimeFormat

_UNIT_WORDS = {"h": "hours and minutes", "min": "minutes and seconds"}


class UnknownUnit(TraceqError):
    """A column of bare durations that cannot be set beside the stamps."""


@dataclass
class FormatDetector:
    """Decides the formats of one input's columns, and notes what it had to assume."""

    name: str
    options: ReadOptions
    delimiter: str | None = None
    details: list[str] = field(default_factory=list)
    warnings: list[ResultWarning] = field(default_factory=list)
    decimal: str = "."
    #: Whether the sample shows no decimal mark, so that a later block must.
    unmarked: bool = False

    def warn(self, code: str, cause: str, remedy: str = "") -> None:
        self.warnings.append(ResultWarning(code, cause, remedy, place=self.name))

    def with_dates(self, profile: ColumnProfile) -> ColumnProfile:
        """A column of dates, with their format if they are six digits."""
        if profile.formatted or not (formats := six_digit_formats(profile)):
            return profile
        self.details.append(f"dates as {formats[0]}")
        if len(formats) > 1:
            self.warn(
                "assumed-date-order",
                f"the date {quoted(profile.present[0])} was read as {formats[0]}.",
                f"If that is wrong, give its order, such as --time-format {formats[1]}.",
            )
        return ColumnProfile(profile.name, profile.column, formats[0])

    def settle_decimal(self, profiles: list[ColumnProfile]) -> None:
        """One decimal mark serves all the time columns."""
        if all(profile.column.type != pa.string() for profile in profiles):
            return
        columns = [profile.present for profile in profiles if profile.kind in ("number", "span")]
        self.decimal = self.options.decimal or decimal_mark(columns, self.delimiter, self.name)
        marks = set("".join(chain(*columns))) & {".", ","}
        self.unmarked = not marks and not self.options.decimal
        if self.decimal == "," and "," in marks:
            self.details.append("decimal commas")

    def instants(
        self, profiles: Profiles, fields: Mapping[str, Field], dated: bool = False
    ) -> dict[str, TimeFormat]:
        """The formats of the columns of instants, by role. `dated` is for a date column."""
        shown = {role: profile for role, profile in profiles.items() if profile.kind != "blank"}
        bare = self._bare_clock(shown, fields, dated)
        clocks = [profile for profile in shown.values() if profile.kind == "clock"]
        cut = cut_to_minutes(clocks)
        colon = self._colon_of_clocks([profile for profile in clocks if profile not in cut])
        found = {
            role: self._instant(profile, fields[role], bare, "min" if profile in cut else colon)
            for role, profile in shown.items()
        }
        first = next(iter(found.values()), TimeFormat("number", self.options.unit))
        named = next((s.unit for s in found.values() if s.kind == "number" and s.unit), None)
        return {
            role: replace(each, unit=each.unit or named) if each.kind == "number" else each
            for role in profiles
            for each in [found.get(role, replace(first, hint=None))]
        }

    def date(self, profile: ColumnProfile) -> TimeFormat:
        """The format of a column of dates that go with times of day."""
        return self._calendar(
            profile, Field(profile.name), "serial" if profile.day_numbers else None
        )

    def duration(
        self, profile: ColumnProfile, source: Field, stamps: TimeFormat | None, fine: bool
    ) -> TimeFormat:
        """The format of durations beside these stamps, which show seconds if `fine`."""
        options = self.options
        if not options.duration_unit and (dotted := self._dotted(profile)):
            return dotted
        unit = options.duration_unit or source.unit or header_unit(profile.name)
        colon = "min"
        if {profile.kind, *profile.kinds} & {"span", "clock"}:
            colon = self._colon_of_durations(profile, unit, stamps, fine)
            if not unit and stamps and stamps.kind == "number":
                unit = stamps.unit
            bare = profile.kinds["number"] > sum(
                cell.strip("0.,") == "" for cell in profile.present
            )
            if not (unit or options.unit) and not bare:
                return TimeFormat("number", own_unit(profile), self.decimal, colon, "unreadable")
        unit = unit or options.unit or (self._unit_beside(stamps, profile) if stamps else None)
        return replace(self._number(profile, unit), colon=colon)

    def _unit_beside(self, stamps: TimeFormat, profile: ColumnProfile) -> str | None:
        """Bare durations are in the unit of bare stamps. Beside any others, it is not guessed."""
        if (stamps.kind, stamps.bare) == ("number", None) and profile.kind in ("number", "blank"):
            return stamps.unit
        example = f" such as {quoted(profile.present[0])}" if profile.present else ""
        raise UnknownUnit(
            f"column {quoted(profile.name)} holds durations{example} and does not say in "
            "which unit.",
            "Add --duration-unit with ns, us, ms, s, min, h or d.",
            place=self.name,
        )

    def _dotted(self, profile: ColumnProfile) -> TimeFormat | None:
        """The format of numbers such as 1.30 under a header that says (mm.ss) or (hh:mm)."""
        stated = colon_unit(profile.name) if profile.kind == "number" else None
        found = [re.fullmatch(r"\d+([.,][0-5]\d?)?", cell) for cell in profile.present if stated]
        if stated and all(found) and any(each and each[1] for each in found):
            return TimeFormat("number", "s", self.decimal, stated, "dotted")
        return None

    def _instant(
        self, profile: ColumnProfile, source: Field, bare: str | None, colon: str
    ) -> TimeFormat:
        unit = self._unit(profile, source)
        if profile.kind == "calendar" or (
            profile.kind == "number" and profile.compact and not unit
        ):
            return self._calendar(profile, source)
        if (
            bare == "serial"
            and profile.kind == "number"
            and magnitude(profile.present[0], self.decimal) > 2
        ):
            return self._calendar(profile, source, bare)
        if colon_unit(profile.name) == "min" and (dotted := self._dotted(profile)):
            return dotted
        if profile.kind == "clock" or (bare and profile.kind == "number"):
            time_format = profile.time_format if profile.formatted else None
            return TimeFormat("clock", "s", self.decimal, colon, bare, time_format)
        return self._counted(profile, unit)

    def _counted(self, profile: ColumnProfile, unit: str | None) -> TimeFormat:
        """The format of instants that count up from a zero: a simulation's, or 1970."""
        if profile.kind == "span":
            return TimeFormat("number", unit or own_unit(profile), self.decimal)
        if epoch := epoch_unit(profile, unit, self.decimal):
            refuse_rounded(self.name, profile)
            self.details.append(f"epoch {epoch}")
            # A float cannot hold every digit of a long fraction.
            long = any(len(shape) > 17 and not shape.isdecimal() for shape in profile.shapes)
            hint = None if long else self._number_hint(profile)
            return TimeFormat("epoch", epoch, self.decimal, named_zone="UTC", hint=hint)
        if unit is None and profile.kinds["span"]:
            unit = own_unit(profile)
        return self._number(profile, unit)

    def _number(self, profile: ColumnProfile, unit: str | None) -> TimeFormat:
        # Only the lengths of whole numbers bear on the mark.
        whole = {len(cell): cell for cell in profile.present if cell.strip("0")}
        late = partial(late_mark, list(whole.values()), self.delimiter, self.name)
        fmt = TimeFormat("number", unit, self.decimal, hint=self._number_hint(profile))
        return replace(fmt, late_mark=late) if self.unmarked else fmt

    def _unit(self, profile: ColumnProfile, source: Field) -> str | None:
        return source.unit or self.options.unit or header_unit(profile.name)

    def _calendar(
        self, profile: ColumnProfile, source: Field, bare: str | None = None
    ) -> TimeFormat:
        time_format = profile.time_format if profile.formatted else None
        fmt = TimeFormat(
            "calendar",
            "s",
            self.decimal,
            bare="compact" if profile.compact else bare,
            time_format=time_format,
            zone=source.zone or self.options.tz,
        )
        if pa.types.is_timestamp(kind := profile.column.type):
            return replace(fmt, named_zone=kind.tz and zone_named(kind.tz))
        if not time_format:
            self.warnings.extend(check_dates(self.name, profile, self.options))
        zone = named_zone(strings(profile.present), fmt)
        if time_format or not all(re.match(r"0000-00-00($|[T ]00:00)", s) for s in profile.shapes):
            return replace(fmt, named_zone=zone)
        digits = max((len(re.findall(r"(?:\.(0+)|$)", s)[0]) for s in profile.shapes), default=0)
        unit = next((unit for unit, most in EPOCH_DIGITS.items() if digits <= most), "ns")
        hint = pa.timestamp(unit, "UTC" if zone else None)
        return replace(fmt, named_zone=zone, hint=hint if _casts(profile, hint) else None)

    def _number_hint(self, profile: ColumnProfile) -> pa.DataType | None:
        if self.decimal != "." or not profile.present:
            return None
        # Floats serve integers too, and survive a first decimal far down the file.
        large = any(len(shape) > 14 and shape.lstrip("-").isdecimal() for shape in profile.shapes)
        hint = pa.int64() if large else pa.float64()
        return hint if _casts(profile, hint) else None

    def _bare_clock(
        self, profiles: Profiles, fields: Mapping[str, Field], dated: bool
    ) -> str | None:
        """Whether numbers such as 9.15 or 0915 are times of day, and of which sort."""
        numeric = {role: profile for role, profile in profiles.items() if profile.kind == "number"}
        cells = [c for profile in numeric.values() for c in profile.present if grammar.is_value(c)]
        stated = {colon_unit(profile.name) for profile in numeric.values()}
        has_unit = any(self._unit(profile, fields[role]) for role, profile in numeric.items())
        if not cells or "min" in stated or (has_unit and "h" not in stated):
            return None
        if are_serials(cells):
            self.details.append("spreadsheet day numbers")
            return "serial"
        sure = "h" in stated or any(
            profile.kind in ("clock", "calendar") for profile in profiles.values()
        )
        sort, likely = clock_sort(cells, sure, dated)
        if sort and not (likely and sure):
            self._warn_of_numbers(max(cells, key=len), sort, likely)
        return sort if likely else None

    def _warn_of_numbers(self, example: str, sort: str, as_clock: bool) -> None:
        read = f"numbers such as {quoted(example)} were read as"
        if as_clock:
            remedy = "If they are plain numbers, name their unit with --unit."
            self.warn("read-as-clock", f"{read} times of day.", remedy)
        else:
            unit, pattern = ("min", "%M.%S") if sort == "stopwatch" else ("h", "%H.%M")
            pattern = pattern.replace(".", self.decimal)
            remedy = f"If they are {_UNIT_WORDS[unit]}, add --time-format {pattern}."
            self.warn("read-as-number", f"{read} plain numbers.", remedy)

    def _colon_of_clocks(self, profiles: list[ColumnProfile]) -> str:
        """Whether 12:30 is hours and minutes, or a stopwatch's minutes and seconds."""
        if in_hundredths(profiles):
            self.details.append("minutes:seconds:hundredths")
            return "hundredths"
        short = [cell for each in profiles if not each.formatted for cell in two_part(each)]
        if not short:
            return "h"
        leading = [int(re.findall(r"\d+", cell)[0]) for cell in short]
        if stated := stated_colon(
            [each.name for each in profiles], self.options.unit, min(leading)
        ):
            return stated
        if is_stopwatch(short, leading):
            self.details.append("minutes:seconds")
            return "min"
        if (leading[0] == 0 or (leading[0] < 3 and max(leading) > 12)) and max(leading) < 24:
            self._warn_of_unit(short[len(short) // 2], "h", "--unit")
        return "h"

    def _colon_of_durations(
        self, profile: ColumnProfile, unit: str | None, stamps: TimeFormat | None, fine: bool
    ) -> str:
        if (stamps and stamps.colon == "hundredths") or in_hundredths([profile]):
            return "hundredths"
        short = two_part(profile)
        stated = None if self.options.duration_unit else colon_unit(profile.name)
        if stated or not short or self.options.duration_unit:
            return stated or ("h" if unit in ("h", "d") else "min")
        colon = (
            "h" if unit in ("h", "d") or (in_hours(stamps) and not fine and unit != "s") else "min"
        )
        ambiguous = unit is None or (unit == "min" and colon == "h")
        if ambiguous and len(short) == len(profile.present) and "." not in "".join(short):
            self._warn_of_unit(short[0], colon, "--duration-unit")
        return colon

    def _warn_of_unit(self, example: str, colon: str, flag: str) -> None:
        other = "min" if colon == "h" else "h"
        self.warn(
            "assumed-unit",
            f"{quoted(example)} was read as {_UNIT_WORDS[colon]}.",
            f"If it is {_UNIT_WORDS[other]}, add {flag} {other}.",
        )


def _casts(profile: ColumnProfile, kind: pa.DataType) -> bool:
    """Whether Arrow reads nearly all the sample as `kind`, so that trying it on blocks will pay."""
    ends = (profile.present[:20], profile.present[-20:])
    return any(cast_if_possible(strings(cells), kind).type == kind for cells in ends)
