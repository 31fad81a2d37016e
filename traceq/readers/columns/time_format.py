"""Deciding, on the sample, how each time column is written and in which unit."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import pyarrow as pa

from traceq.core.clock import zone_named
from traceq.core.errors import TraceqError, quoted
from traceq.readers.arrow import cast_if_possible, strings
from traceq.readers.columns.date_checks import check_dates, epoch_unit, magnitude, refuse_rounded
from traceq.readers.columns.notes import Notes
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.layout import Field
from traceq.readers.options import ReadOptions
from traceq.readers.tables.column_names import colon_unit, header_unit
from traceq.readers.timestamps import grammar
from traceq.readers.timestamps.datetimes import named_zone
from traceq.readers.timestamps.grammar import shape_of
from traceq.readers.timestamps.number_style import are_serials, clock_sort, decimal_mark, late_mark
from traceq.readers.timestamps.time_column import EPOCH_DIGITS, TimeFormat

_UNIT_WORDS = {"h": "hours and minutes", "min": "minutes and seconds"}


class UnknownUnit(TraceqError):
    """A column of bare durations that cannot be set beside the stamps."""


@dataclass
class FormatDetector(Notes):
    """Decides the formats of one input's columns, and notes what it had to assume."""

    options: ReadOptions
    delimiter: str | None = None
    decimal: str = "."
    #: Whether the sample shows no decimal mark, so that a later block must.
    unmarked: bool = False

    def settle_decimal(self, profiles: Sequence[ColumnProfile]) -> None:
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
        self,
        profiles: Mapping[str, ColumnProfile],
        fields: Mapping[str, Field],
        dated: bool = False,
    ) -> dict[str, TimeFormat]:
        """The formats of the columns of instants, by role. `dated` is for a date column."""
        shown = {role: profile for role, profile in profiles.items() if profile.kind != "blank"}
        bare = self._bare_clock(shown, fields, dated)
        clocks = [profile for profile in shown.values() if profile.kind == "clock"]
        cut = _cut_to_minutes(clocks)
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
        bare = "serial" if profile.day_numbers else None
        return self._calendar(profile, Field(profile.name), bare)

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
            zeros = sum(cell.strip("0.,") == "" for cell in profile.present)
            if not (unit or options.unit) and profile.kinds["number"] <= zeros:
                return TimeFormat("number", _own_unit(profile), self.decimal, colon, "unreadable")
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
        unit, numeric = self._unit(profile, source), profile.kind == "number"
        if profile.kind == "calendar" or (numeric and profile.compact and not unit):
            return self._calendar(profile, source)
        if bare == "serial" and numeric and magnitude(profile.present[0], self.decimal) > 2:
            return self._calendar(profile, source, bare)
        if colon_unit(profile.name) == "min" and (dotted := self._dotted(profile)):
            return dotted
        if profile.kind == "clock" or (bare and numeric):
            time_format = profile.time_format if profile.formatted else None
            return TimeFormat("clock", "s", self.decimal, colon, bare, time_format)
        return self._counted(profile, unit)

    def _counted(self, profile: ColumnProfile, unit: str | None) -> TimeFormat:
        """The format of instants that count up from a zero: a simulation's, or 1970."""
        if profile.kind == "span":
            return TimeFormat("number", unit or _own_unit(profile), self.decimal)
        if epoch := epoch_unit(profile, unit, self.decimal):
            refuse_rounded(profile, self)
            self.details.append(f"epoch {epoch}")
            # A float cannot hold every digit of a long fraction.
            long = any(len(shape) > 17 and not shape.isdecimal() for shape in profile.shapes)
            hint = None if long else self._number_hint(profile)
            return TimeFormat("epoch", epoch, self.decimal, named_zone="UTC", hint=hint)
        if unit is None and profile.kinds["span"]:
            unit = _own_unit(profile)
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
            check_dates(profile, self.options, self)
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
        self, profiles: Mapping[str, ColumnProfile], fields: Mapping[str, Field], dated: bool
    ) -> str | None:
        """Whether numbers such as 9.15 or 0915 are times of day, and of which sort."""
        numeric = {role: profile for role, profile in profiles.items() if profile.kind == "number"}
        cells = [c for profile in numeric.values() for c in profile.present if grammar.is_value(c)]
        stated = {colon_unit(profile.name) for profile in numeric.values()}
        has_unit = any(self._unit(profile, fields[role]) for role, profile in numeric.items())
        if not cells or "min" in stated or (has_unit and "h" not in stated):
            return None
        if are_serials(cells) or all(each.day_numbers for each in numeric.values()):
            self.details.append("spreadsheet day numbers")
            return "serial"
        stamped = any(profile.kind in ("clock", "calendar") for profile in profiles.values())
        sure = "h" in stated or stamped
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
        if _in_hundredths(profiles):
            self.details.append("minutes:seconds:hundredths")
            return "hundredths"
        short = [cell for each in profiles if not each.formatted for cell in _two_part(each)]
        if not short:
            return "h"
        leading = [int(re.findall(r"\d+", cell)[0]) for cell in short]
        if stated := _stated_colon(profiles, self.options.unit, min(leading)):
            return stated
        fraction = any(re.search(r":\d\d[.,]\d", cell) for cell in short)
        # One hour of 93 is a typo; a stopwatch passes 24 minutes in many rows.
        past = 4 * sum(each > 30 for each in leading) > len(leading)
        if fraction or past or (max(leading) > 24 and leading[0] < 5):
            self.details.append("minutes:seconds")
            return "min"
        if (leading[0] == 0 or (leading[0] < 3 and max(leading) > 12)) and max(leading) < 24:
            self._warn_of_unit(short[len(short) // 2], "h", "--unit")
        return "h"

    def _colon_of_durations(
        self, profile: ColumnProfile, unit: str | None, stamps: TimeFormat | None, fine: bool
    ) -> str:
        if (stamps and stamps.colon == "hundredths") or _in_hundredths([profile]):
            return "hundredths"
        short = _two_part(profile)
        stated = None if self.options.duration_unit else colon_unit(profile.name)
        if stated or not short or self.options.duration_unit:
            return stated or ("h" if unit in ("h", "d") else "min")
        # Stamps that show no seconds are hours and minutes, unless they are a stopwatch's.
        in_hours = stamps and (stamps.kind, stamps.colon) in (("calendar", "min"), ("clock", "h"))
        colon = "h" if unit in ("h", "d") or (in_hours and not fine and unit != "s") else "min"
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


def _own_unit(profile: ColumnProfile) -> str:
    """The one unit that all the cells name, or else seconds."""
    shapes = [shape for shape in profile.shapes if grammar.kind_of(shape) in ("span", "clock")]
    units = {unit for shape in shapes for _, unit in grammar.terms(shape) or [(None, "s")]}
    return units.pop() if len(units) == 1 else "s"


def _two_part(profile: ColumnProfile) -> list[str]:
    """The cells such as 1:05, which do not say whether they begin with hours or minutes."""
    shapes = {
        shape
        for shape in profile.shapes
        if len(shape) < 100
        and (found := grammar.colons(shape))
        and not (found["c"] or found["days"] or found["unit"] or "'" in shape[1:])
    }
    return [cell for cell in profile.present if shape_of(cell) in shapes]


def _cut_to_minutes(clocks: list[ColumnProfile]) -> list[ColumnProfile]:
    """The columns that a spreadsheet shows as 15:19.9, where the others have times of day."""
    cut = [each for each in clocks if set(each.shapes) <= {"00:00.0", "00:00,0"}]
    others = [cell for each in clocks if each not in cut for cell in each.present]
    return cut if all(re.match(r"(0?[5-9]|1\d|2[0-3]):", cell) for cell in others) else []


def _in_hundredths(profiles: list[ColumnProfile]) -> bool:
    """Whether 01:05:99 ends in hundredths of a second, of which four in ten are 60 or more."""
    cells = (cell for profile in profiles if not profile.formatted for cell in profile.present)
    ends = [int(c[-2:]) for c in cells if re.fullmatch(r"\d\d?[:.][0-5]\d[:.]\d\d", c, re.ASCII)]
    return sum(end > 60 for end in ends) > max(1, len(ends) // 5)


def _stated_colon(profiles: list[ColumnProfile], unit: str | None, least: int) -> str | None:
    """What --unit or the headers say of readings like 12:30, none led by less than `least`."""
    names = [profile.name for profile in profiles]
    if not unit and (stated := next(filter(None, map(colon_unit, names)), None)):
        return stated
    # A sheet of times of day may be headed "(min)" for the sake of its precision.
    if least >= 5:
        return unit and "h"
    unit = unit or next(filter(None, map(header_unit, names)), None)
    return unit and ("min" if unit in ("min", "s") else "h")
