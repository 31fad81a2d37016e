"""The formats of numbers, durations, times and dates, as patterns over shapes (digits are 0)."""

from __future__ import annotations

import re
from functools import lru_cache

from traceq.core.errors import TraceqError, quoted
from traceq.core.units import WORD, fold, unit_named
from traceq.readers import limits
from traceq.readers.timestamps.zones import ZONES

_TEXT_ZEROS = str.maketrans("123456789０１２３４５６７８９：．／－", "0" * 19 + ":./-")
_MARKERS = (
    "|na|n/a|n.a.|n.a|#n/a|#na|<na>|nan|nat|null|(null)|<null>|\\n|none|nil|unknown|undefined|"
    "missing|?|.|false|open|pending|tbd|(blank)|(empty)|n/d|nd|s/d|k.a.|k. a.|#nv|#n/d|inf|infinity"
)
_MISSING = frozenset(_MARKERS.split("|"))
_MONTHS = (
    "january jan januar janner jaen enero ene janeiro janvier janv januari",
    "february feb februar febrero fevereiro fev fevrier fevr februari peb",
    "march mar marz maerz mrz marzo marco mars maret",
    "april apr abril abr avril avr",
    "may mai mayo maio mei",
    "june jun juni junio junho juin",
    "july jul juli julio julho juillet juil",
    "august aug agosto ago aout aou agustus agu agt ags",
    "september sep sept septiembre setiembre setembro set septembre",
    "october oct oktober okt octubre outubro out octobre",
    "november nov noviembre novembro novembre nop",
    "december dec dezember dez diciembre dic dezembro decembre desember des",
)
MONTHS = {name: month for month, names in enumerate(_MONTHS, 1) for name in names.split()}

#: Spreadsheets guard text with an apostrophe or ="…"; logs put stamps in brackets.
_BEFORE, _AFTER = r"[\s\"'\[=\u200b-\u200f]*", r"[\s\"'\]\x00\u200b-\u200f]*"
#: AM or PM, but not the first letter of a zone such as AEST.
_HALF = r"(?:\s*(?P<half>[ap])(?:\.?\s?m)?(?![a-y])\.?\s?)"
_OFFSET = r"(?P<sign>[-+−])(?P<east>00?)(?::?(?P<east_minutes>00))?"
_ZONE = (
    rf"(?:\s*(?P<zone>{'|'.join(sorted(ZONES, key=len, reverse=True))}))?(?:\s*{_OFFSET})?"
    r"(?:\s*(?:\[[\w/+-]+\]|\([\w ]+\)|(?<=[0m] )[a-z]{3,5}\b))?"
)
_SECONDS = r"(?P<second>00?)(?:[.,:](?P<fraction>0+))?"
_TIME = (
    rf"(?P<hour>00?)(?:(?:[:.]|\s?h\s?)(?P<minute>00?)(?:(?:[:.]|\s?m(?:in)?\s?){_SECONDS})?)?"
    rf"(?:\s*(?:h|hs|hrs?|uhr|s|min|m)\b\.?)?{_HALF}?"
)
_THEN = r"(?:T|[\s,_:@-]+(?:(?:at|um|à|às|a las?|pukul)\s+)?)"
_WEEKDAY = rf"(?:{WORD}(?:-feira|['’]at)?\.?(?:,?\s+|\s*[,/]\s*))?"
_NAME, _DAY = rf"(?P<name>{WORD})\.?", r"(?P<day>00?)(?:st|nd|rd|th|er|º|\.)?"
_YEAR = r"'?(?P<year>0000|00)(?!0)"
_DATES = (
    r"(?P<year>0000)(?:[-/.]|年)\s?(?P<month>00?)(?:[-/.]|月)\s?(?P<day>00?)[.日]?",
    rf"(?P<first>00?)(?P<mark>[-/.])\s?(?P<other>00?)(?P=mark)\s?{_YEAR}",
    rf"{_DAY}[-/\s]*(?:de\s+|of\s+)?{_NAME}[-/,\s]*(?:del?\s+)?{_YEAR}",
    rf"{_NAME}[-/\s]*{_DAY}[-/,\s]+{_YEAR}",
    rf"(?P<year>0000)[-/\s]{_NAME}[-/\s]{_DAY}",
)
_YEARLESS = (rf"{_NAME}[-/\s]*{_DAY}", rf"{_DAY}[-/\s]*(?:de\s+|of\s+)?{_NAME}")
_COMPACT = r"(?P<hour>00)(?P<minute>00)(?:(?P<second>00)(?:[.,]?(?P<fraction>0{1,9}))?)?"


@lru_cache(128)
def _whole(pattern: str) -> re.Pattern[str]:
    return re.compile(f"{_BEFORE}(?:{pattern}){_AFTER}", re.IGNORECASE)


#: Each is compiled only when a shape reaches it, since that takes about 10 ms.
_CALENDARS = (
    # These come first, or the hour in "Mar 3 09:15" would pass for a year.
    *(rf"{_WEEKDAY}{date}(?:,?\s+(?=00?:){_TIME}{_ZONE})?" for date in _YEARLESS),
    rf"(?P<first>00?)(?P<mark>[/.])(?P<other>00?)\.?,?\s+(?=00?:){_TIME}",
    *(f"{_WEEKDAY}{date}(?:{_THEN}{_TIME}{_ZONE}|Z)?" for date in _DATES),
    *(f"{date}[T _]{_COMPACT}{_ZONE}" for date in _DATES[:2]),
    rf"(?P<year>0000)(?P<month>00)(?P<day>00)(?:[T_ -]?{_COMPACT}{_ZONE})?",
    rf"(?P<year>0000)(?P<month>00)(?P<day>00)[T_ -]{_TIME}{_ZONE}",
    rf"{_WEEKDAY}{_NAME}\s+{_DAY}\s+{_TIME}{_ZONE}\s+{_YEAR}",
    *(rf"{_TIME}[,\s]+{date}" for date in _DATES[:4]),
)
#: What every date with no month's name has.
_IN_DIGITS = re.compile(r"0[-/.年]\s?00?(?:[-/.月]|,?\s+00?:)|0{8}")
_CLOCK = _whole(rf"{_TIME}(?:\s*(?:z|utc|gmt|wib|wita|wit))?")
_MILITARY = _whole(r"(?P<hour>00?)??(?P<minute>00?)")
_COLONS = _whole(
    r"(?P<minus>-)?(?:(?P<days>0{1,6})(?:-|\.(?=00:00:)|\s*(?:d|days?),?\s*))?"
    r"(?P<a>0{1,6})(?:[:'′]|(?P<dots>\.)(?=00\.00(?!0)))(?P<b>00?)(?:(?(dots)\.|:)(?P<c>00?))?"
    r"(?:[.,](?P<fraction>0+))?″?"
    rf"(?:\s*(?P<unit>{WORD})\.?)?"
)
_AMOUNT = r"(0{1,15})(?:[.,](0+))?"
_TERM = re.compile(rf"{_AMOUNT}\s*({WORD}\.?|)")
_TERMS = _whole(rf"(?P<minus>-)?(?:PT?)?(?:{_AMOUNT}\s*{WORD}\.?[\s,:]*(?:and\s+)?)+(?:00)?")
_GROUPS = " '’_\xa0\u202f\u2009"
_NUMBERS = {
    mark: _whole(
        rf"(?P<sign>[-+−])?(?P<whole>0{{1,3}}(?:[{other}{_GROUPS}]000)+|0{{1,2}}(?:{other}00)+{other}000|0*)"
        rf"(?:(?P<mark>{mark})(?P<fraction>0*))?(?P<power>e[-+]?0{{1,3}})?"
    )
    for mark, other in (("[.]", ","), (",", r"\."))
}


def shape_of(cell: str) -> str:
    """One cell's shape."""
    return cell.translate(_TEXT_ZEROS)


@lru_cache(4096)
def is_missing(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    text = cell.strip().strip("\"'\0").strip().casefold()
    return text in _MISSING or not text.strip("-–—_*:/ ")


@lru_cache(4096)
def number(shape: str, decimal: str) -> re.Match[str] | None:
    """A shape as a number with this decimal mark."""
    found = _NUMBERS["," if decimal == "," else "[.]"].fullmatch(shape)
    return found if found and (found["whole"] or found["fraction"]) else None


@lru_cache(4096)
def calendar(shape: str) -> re.Match[str] | None:
    """A shape as a date, with or without a time."""
    folded, in_digits = fold(shape), _IN_DIGITS.search(shape)
    named = any(month in folded for month in MONTHS)
    for pattern in _CALENDARS:
        possible = named if "<name>" in pattern else in_digits
        if possible and (found := date_match(_whole(pattern), shape)):
            return found
    return None


def date_match(pattern: re.Pattern[str], shape: str) -> re.Match[str] | None:
    """A shape as a date in this pattern, unless the word in its month's place is no month."""
    found = pattern.fullmatch(shape)
    return found if found and fold(found.groupdict().get("name") or "jan") in MONTHS else None


@lru_cache(4096)
def clock(shape: str, bare: bool = False) -> re.Match[str] | None:
    """A shape as a time of day. Only if `bare` may it look like a number: 9, 9.15, 0915."""
    if number(shape, ".") and not bare:
        return None
    return _CLOCK.fullmatch(shape) or (_MILITARY.fullmatch(shape) if bare else None)


@lru_cache(4096)
def colons(shape: str) -> re.Match[str] | None:
    """A shape as a duration such as 1:05, 0:01:05.5 or 2-03:00:00."""
    found = _COLONS.fullmatch(shape)
    return found if found and (not found["unit"] or unit_named(found["unit"])) else None


@lru_cache(4096)
def terms(shape: str) -> tuple[tuple[re.Match[str], str], ...]:
    """A shape as a duration such as 250ms, 1h 30min, 1h30 or PT5M: each amount with its unit."""
    if not _TERMS.fullmatch(shape):
        return ()
    found: list[tuple[re.Match[str], str]] = []
    for term in _TERM.finditer(shape):
        # In ISO 8601, T begins the time, and M before it is a month.
        word = term[3].removesuffix("T") if "P" in shape[:2] else term[3]
        unit = unit_named(word) if word or not found else {"h": "min", "min": "s"}.get(found[-1][1])
        if unit is None or (word == "M" and "P" in shape[:2] and "T" not in shape[: term.start()]):
            return ()
        found.append((term, unit))
    return tuple(found)


@lru_cache(4096)
def kind_of(shape: str) -> str | None:
    """What a shape looks like: missing, number, calendar, clock, span, or None."""
    if len(shape) > limits.TIME_BYTES or "0" not in shape:
        return "missing" if is_missing(shape) else None
    if number(shape, ".") or number(shape, ","):
        return "number"
    if (found := clock(shape)) and (found["minute"] or found["half"] or "uhr" in shape.lower()):
        return "clock"
    if colons(shape) or terms(shape):
        return "span"
    return "calendar" if calendar(shape) else None


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a duration or a time."""
    return kind_of(shape_of(cell)) not in (None, "missing")


_DIRECTIVES = {
    "Y": "(?P<year>0000)",
    "y": "(?P<year>00)",
    "m": "(?P<month>00?)",
    "d": r"\s?(?P<day>00?)",
    "e": r"\s?(?P<day>00?)",
    "j": "(?P<ordinal>0{1,3})",
    "b": _NAME,
    "B": _NAME,
    "h": _NAME,
    "a": rf"{WORD}\.?",
    "A": WORD,
    "H": "(?P<hour>00?)",
    "I": "(?P<hour>00?)",
    "M": "(?P<minute>00?)",
    "S": "(?P<second>00?)",
    "f": "(?P<fraction>0+)",
    "p": _HALF,
    "z": f"(?:(?P<utc>Z)|{_OFFSET})",
    "Z": f"(?P<zone>{'|'.join(ZONES)})",
    "%": "%",
}
_SHORTHANDS = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%R": "%H:%M", "%D": "%m/%d/%y"}


@lru_cache(64)
def strptime_pattern(time_format: str) -> re.Pattern[str]:
    """A strptime format as a pattern over shapes."""
    expanded = re.sub("|".join(_SHORTHANDS), lambda found: _SHORTHANDS[found[0]], time_format)

    def part(found: re.Match[str]) -> str:
        if found[1] is not None:
            return _DIRECTIVES[found[1]]
        return r"\s+" if found[0].isspace() else re.escape(shape_of(found[0]))

    try:
        pattern = _whole(re.sub(r"(?s)%-?(.?)|\s+|.", part, expanded))
    except (KeyError, re.error):
        pattern = _whole("")
    if not {"day", "ordinal", "hour", "minute"} & set(pattern.groupindex):
        raise TraceqError(
            f"cannot use {quoted(time_format)}.",
            'Write it like "%d/%m/%Y %H:%M:%S", with each of '
            f"%{' %'.join(list(_DIRECTIVES)[:-1])} at most once.",
            place="--time-format",
        )
    return pattern
