"""The languages in which servers are told what to log, read into literal text and variables."""

from __future__ import annotations

import re
import string
from collections.abc import Callable
from dataclasses import dataclass, replace

from traceq.readers.formats.catalog import shipped
from traceq.readers.logparse.template import CLF, ISO, LIST, NUMBER, TEXT, TYPES, WORD, Slot


@dataclass(frozen=True)
class Variable:
    """A field, and what it says about time."""

    slot: Slot
    #: `arrival`, `departure` or `delay`.
    role: str | None = None
    #: Its decimal places, counted in seconds.
    places: int = 0
    unit: str | None = None
    time_format: str | None = None


Pieces = list[str | Variable]

_PLACES = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_SIZE = TYPES["count"]
#: What a field of any text may hold, beside letters and digits.
_ANY = string.punctuation + " \t"
_STATUS = Slot(pattern=r"(?:\d{1,3}|-)", holds="-")
_MILLISECONDS = Slot(pattern=r"\d+\.\d{3}", holds=".")


def _duration(name: str, unit: str, slot: Slot = NUMBER, places: int = 0) -> Variable:
    return Variable(slot.named(name), "delay", places or _PLACES[unit], unit)


def _text(name: str, slot: Slot = TEXT) -> Variable:
    return Variable(slot.named(name))


def _column(server: str, variable: str) -> str | None:
    return shipped(server)[0].variables.get(variable)


def _pieces(text: str, pattern: str, read: Callable[[re.Match[str]], Pieces]) -> Pieces:
    pieces: Pieces = []
    at = 0
    for found in re.finditer(pattern, text):
        pieces += [text[at : found.start()], *read(found)]
        at = found.end()
    return [piece for piece in (*pieces, text[at:]) if piece]


NGINX = {
    "time_local": Variable(CLF.named("time_local"), "departure"),
    "time_iso8601": Variable(ISO.named("time_iso8601"), "departure"),
    "msec": Variable(_MILLISECONDS.named("msec"), "departure", 3),
    "request_time": _duration("request_time", "s", _MILLISECONDS, 3),
    "session_time": _duration("session_time", "s", _MILLISECONDS, 3),
    "status": _text("status", _STATUS),
    **{name: _text(name, _SIZE) for name in ("body_bytes_sent", "bytes_sent", "request_length")},
}


def nginx(text: str) -> Pieces:
    def read(found: re.Match[str]) -> Pieces:
        name = found[1] or found[2]
        return [NGINX.get(name) or _text(name, LIST if name.startswith("upstream_") else TEXT)]

    return _pieces(text, r"\$(?:\{(\w+)\}|(\w+))", read)


_SLOTS = {"status": _STATUS, **dict.fromkeys(["bytes", "bytes_in", "bytes_out"], _SIZE)}
_STRFTIME = {
    **dict.fromkeys("YymdHIMSjsf", r"\d+"),
    **dict.fromkeys("aAbBhpZ", r"[A-Za-z]+"),
    "e": r" ?\d+",
    "z": r"(?:Z|[-+]\d\d:?\d\d)",
    "T": r"\d\d:\d\d:\d\d",
    "R": r"\d\d:\d\d",
    "F": r"\d{4}-\d\d-\d\d",
    "D": r"\d\d/\d\d/\d\d",
}


def apache(text: str) -> Pieces:
    def read(found: re.Match[str]) -> Pieces:
        argument, letter = found[1], found[2]
        if letter == "%":
            return ["%"]
        if letter == "t":
            return _apache_time(argument or "")
        if letter in ("D", "T"):
            unit = "us" if letter == "D" else argument if argument in _PLACES else "s"
            return [_duration(f"duration_{unit}", unit)]
        name = _column("apache", letter) or (argument or letter).lower()
        return [_text(name, _SLOTS.get(name, TEXT))]

    return _whole_stamps(_pieces(text, r"%[<>!\d,]*(?:\{([^}]*)\})?[<>]?(\^\w\w|[A-Za-z%])", read))


def tomcat(text: str) -> Pieces:
    """Apache's letters, but a time is the end unless it says otherwise, and %D has no one unit."""
    text = re.sub(r"%(?:\{(?!begin|end)([^}]*)\})?t", lambda m: f"%{{end:{m[1] or ''}}}t", text)
    return [
        replace(piece, slot=piece.slot.named("duration"), unit=None)
        if isinstance(piece, Variable) and piece.slot.name == "duration_us"
        else piece
        for piece in apache(text.replace("%I", "%{thread}i"))
    ]


def _apache_time(argument: str) -> Pieces:
    role, name = ("departure", "end") if argument.startswith("end") else ("arrival", "begin")
    spelling = re.sub(r"^(begin|end)(:|$)", "", argument)
    if not spelling:
        return ["[", Variable(CLF.named("time" if role == "arrival" else name), role), "]"]
    places = {"msec": 3, "usec": 6}.get(spelling.removesuffix("_frac"), 0)
    if spelling in ("msec", "usec"):
        return [Variable(TYPES["integer"].named(name), role, places)]
    return [_dated(name, role, "%f" if places else "%s" if spelling == "sec" else spelling, places)]


def _dated(name: str, role: str | None, spelling: str, places: int) -> Variable:
    """A stamp that strftime wrote."""

    def part(found: re.Match[str]) -> str:
        return _STRFTIME.get(found[1], ".+?") if found[1] else re.escape(found[0])

    pattern = re.sub(r"%(.)|.", part, spelling).replace("\\ ", " ")
    slot = Slot(name, pattern, re.sub("%.", "", spelling) + (_ANY if ".+?" in pattern else "-+:/"))
    return Variable(slot, role, places, time_format=spelling)


def _whole_stamps(pieces: Pieces) -> Pieces:
    """Join a stamp that is written in parts: its date, its time, a fraction and a zone."""
    joined: Pieces = []
    for piece in pieces:
        gap = joined[-1] if joined and isinstance(joined[-1], str) and len(joined[-1]) < 3 else ""
        before = joined[-1 - bool(gap)] if len(joined) > bool(gap) else None
        if (
            isinstance(piece, Variable)
            and isinstance(before, Variable)
            and (first := before.time_format)
            and (second := piece.time_format)
            and not set(re.findall("%.", first)) & set(re.findall("%.", second))
            and not re.search("%[sYF]", second)
        ):
            places = max(before.places, piece.places)
            joined[-1 - bool(gap) :] = [
                _dated(before.slot.name, before.role, f"{first}{gap}{second}", places)
            ]
        else:
            joined.append(piece)
    return joined


_GUNICORN = {
    "T": _duration("duration_s", "s"),
    "M": _duration("duration_ms", "ms"),
    "D": _duration("duration_us", "us"),
    "L": _duration("duration", "s", places=6),
    # Whatever the logger's `now` returns, which is in brackets unless it was replaced.
    "t": Variable(Slot("time", r"\[[^\]\n]*\]|[\d.]+", _ANY), "departure"),
    **{letter: _text(name) for letter, name in {"f": "referer", "a": "agent", "p": "pid"}.items()},
}


def gunicorn(text: str) -> Pieces:
    def read(found: re.Match[str]) -> Pieces:
        name = _column("apache", found[1]) or re.sub(r"\{(.*)\}.", r"\1", found[1])
        return [_GUNICORN.get(found[1]) or _text(name, _SLOTS.get(name, TEXT))]

    return _pieces(text, r"%\(([^)]+)\)[sdf]", read)


def envoy(text: str) -> Pieces:
    def read(found: re.Match[str]) -> Pieces:
        if found[1] == "DURATION":
            return [_duration("duration", "ms", TYPES["integer"])]
        if found[1] != "START_TIME":
            name = (found[2] or found[1]).lower()
            return [
                _text(_column("envoy", name) or name, _STATUS if name == "response_code" else TEXT)
            ]
        if not found[2]:
            return [Variable(ISO.named("start_time"), "arrival", 3)]
        return [_dated("start_time", "arrival", re.sub(r"%\df", "%f", found[2]), 3)]

    return _pieces(text.removesuffix("\n"), r"%([A-Z_]+)(?:\(([^)]*)\))?(?::\d+)?%", read)


_HAPROXY_SLOTS = {
    **dict.fromkeys(["Th", "Ti", "Tq", "TR", "Tw", "Tc", "Tr", "ST"], TYPES["signed"]),
    **dict.fromkeys(["B", "ac", "fc", "bc", "sc", "rc", "sq", "bq"], TYPES["integer"]),
}


def haproxy(text: str) -> Pieces:
    quoting = False

    def read(found: re.Match[str]) -> Pieces:
        nonlocal quoting
        flags, code = found[1] or "", found[2]
        quoted = "+Q" in flags or (quoting and "-Q" not in flags)
        if code.rstrip() == "o":
            quoting = quoted
            return []
        if code in ("hr", "hs", "hrl", "hsl"):
            # Headers that are not captured leave no trace, not even their space.
            return [Variable(Slot("", r"(?: \{[^}\n]*\})?" if len(code) == 2 else ".*?", _ANY))]
        if code.startswith("Ts"):
            return [Variable(NUMBER.named("Ts"), "arrival", 3 * (code != "Ts"))]
        if code in ("t", "tr", "T", "Tl", "trg", "trl"):
            return [Variable(CLF.named(code), "arrival", 3 * (code in ("t", "tr")))]
        if code in ("Ta", "Tt", "Tu"):
            return [_duration(code, "ms", TYPES["integer"])]
        name, slot = _column("haproxy", code) or code.strip("[]"), _HAPROXY_SLOTS.get(code)
        # Numbers are never quoted.
        if quoted and not slot and not re.fullmatch(r"[cfbs]p|ms|U|pid|rt|Td|ts|tsc", code):
            return ['"', _text(name), '"']
        return [_text(name, slot or (TEXT if code[0] in "r[H" else WORD))]

    text = re.sub(r" (%h[rs]l?)\b", r"\1", text.replace("\\ ", " "))
    return _pieces(text, r"%(?:\{([^}]*)\})?(\[[^\]]*\]|Ts\.%ms|o |[A-Za-z]+)", read)
