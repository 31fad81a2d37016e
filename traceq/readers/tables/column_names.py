"""What a column's name says: its role and its unit."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from traceq.core.errors import TraceqError, quoted
from traceq.core.units import fold, unit_named
from traceq.readers.options import Column
from traceq.readers.tables.column_words import INITIALS, LABELS, LATEST, MEANINGS, PARTS, RULES

_LONGEST = 200
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_COLON = re.compile(r"(?<![a-z])(hh?|mm?|min)[:.](mm|min|ss|sec|seg|sek)")
#: In a name these mean "time of day" or "date", unless they stand in brackets.
_NOT_UNITS = {"hora", "heure", "jam", "hari", "dia", "jour", "tag", "day", "m", "w", "d", "week"}
_NO_TIME = re.compile(r"^(no?|last activity)\b|\bby$|\bp \d\d|\bmin (resp|lat|wait|dur)")
_PERCENTILE = re.compile(r"(?i)(?<![a-z])p(50|75|9\d)|^\d\d(\.\d+)?%$")
_COUNT = re.compile(
    r"\b(arrivals|departures|admissions|llegadas|chegadas|arrivees|ankunfte|jumlah|requests|calls|offered"
    r"|throughput|[rqt]ps|^count$|(request|call|user|job|people) count|queue length)\b"
)
#: Words in brackets that add nothing to the role.
_ASIDES = "filler desk planned time date in from between other statistic to"


@dataclass(frozen=True)
class Meaning:
    """A role that a name suggests.

    Beside the roles there are `begin` (the start, or the arrival if nothing else is), `duration`
    (of the stay, or of service), `stamp` (a time of nothing in particular) and `date`.
    """

    role: str
    #: Of two names for one role, the higher wins.
    rank: float
    #: How many of its words are not known.
    unknown: int = 0


def words_of(name: str) -> list[str]:
    """A name's words, in lower case and without accents."""
    return re.findall(r"[^\W\d_]+|\d+", fold(_CAMEL.sub(" ", name[:_LONGEST])))


@lru_cache(4096)
def squeezed(name: str) -> str:
    """A name with only its letters and digits, for comparing."""
    return re.sub(r"[\W_]+", "", fold(name[:_LONGEST]))


@lru_cache(4096)
def header_unit(name: str) -> str | None:
    """The unit in a name such as `Arrival (min)`, `latency_ms` or `Minutes waiting`."""
    if colon_unit(name):
        return None
    # Textbooks put their symbols for departure, service and wait in brackets.
    name = name if name.isupper() else re.sub(r"\([DSW]\)", "", name)
    for inside in _BRACKETS.findall(name):
        if len(words := words_of(inside)) <= 3 and (unit := _first_unit(words[::-1])):
            return unit
    words = [part for word in words_of(_BRACKETS.sub(" ", name)) for part in _parts(word)]
    spelled = [word for word in words if len(word) > 3 and word not in _NOT_UNITS]
    last = [word for word in words[1:][-1:] if word not in _NOT_UNITS]
    if len(words) > 2 and words[-2] in ("in", "en", "em", "dalam"):
        last = words[-1:]
    return _first_unit([*last, *spelled, *(word for word in words if word == "ms")])


@lru_cache(4096)
def colon_unit(name: str) -> str | None:
    """The unit before the colon in a name such as `Wait (mm:ss)`."""
    found = _COLON.search(fold(name[:_LONGEST]))
    return found and ("h" if found[1][0] == "h" else "min")


def _first_unit(words: list[str]) -> str | None:
    return next(filter(None, map(unit_named, words)), None)


@lru_cache(4096)
def meaning(name: str) -> Meaning | None:
    """The time role that a name suggests, if any."""
    if len(name) > _LONGEST:
        return None
    name = re.sub(r" #\d+$", "", name)
    plain = _BRACKETS.sub(lambda found: f" {found[1]} " if _says_role(found[1]) else " ", name)
    words = _role_words(plain, has_unit=bool(header_unit(name)))
    unknown = sum(word not in MEANINGS for word in words)
    if not words or unknown > 2 or _NO_TIME.search(" ".join(words)):
        return None
    terms = _terms(words, unknown)
    role, rank = next(((role, rank) for rule, role, rank in RULES if _fits(rule, terms)), (None, 0))
    # `arrival_hour` beside `arrival_time` is only a part of it.
    part = bool({"hour", "day", "minute"} & set(words_of(plain)[-1:]))
    return Meaning(role, rank - 2 * unknown - part, unknown) if role else None


def _role_words(name: str, has_unit: bool) -> list[str]:
    """A name's words, with compounds taken apart and a unit such as `in minutes` as `time`."""
    if squeezed(name) == "runtime":
        return ["runtime"]
    words = [part for word in words_of(_COLON.sub(" ", name)) for part in _parts(word)]
    for n, word in enumerate(words if has_unit else ()):
        if unit_named(word) and word not in _NOT_UNITS:
            words[n] = "time"
            if n > 1 and words[n - 1] == "in":
                words[n - 1] = "time"
    if words[:3] == ["speed", "of", "answer"]:
        words[:3] = ["wait"]
    if words[:2] in (["check", "in"], ["check", "out"]):
        words[:2] = ["check" + words[1]]
    return words


def meanings(names: Sequence[str]) -> dict[str, Meaning]:
    """The time roles that a table's names suggest, with initials such as AT and BT spelled out."""
    found = {name: said for name in names if (said := meaning(name))}
    roles = {said.role for said in found.values()}
    if "wait" in roles and not roles & {"service", "delay", "duration"}:
        # Beside each call's own wait, exports call its own talk time an average.
        for name in names:
            said = meaning(" ".join(w for w in words_of(name) if w not in ("avg", "average")))
            found |= {name: said} if said and said.role == "service" else {}
    short = {squeezed(_BRACKETS.sub("", name)): name for name in names}
    for initials in INITIALS:
        if set(list(initials)[:2]) <= set(short):
            return found | {short[k]: Meaning(r, 9) for k, r in initials.items() if k in short}
    return found


def _senses(name: str) -> set[str | None]:
    return {MEANINGS.get(part) for word in words_of(name) for part in _parts(word)}


def is_planned(name: str) -> bool:
    """Whether a name is of a time that no job had, such as a due date or a time limit."""
    return "planned" in _senses(name)


def is_count(name: str) -> bool:
    """Whether a name is of how many jobs there were, such as `Arrivals`."""
    return bool(_COUNT.search(" ".join(words_of(name))))


def is_statistic(name: str) -> bool:
    """Whether a name is of a figure on many jobs' durations, such as `mean wait` or `p99`."""
    return bool(_PERCENTILE.search(name)) or ("statistic" in _senses(name) and says_how_long(name))


def says_how_long(name: str) -> bool:
    """Whether a name has a word for a duration, whatever else it has."""
    return bool(_senses(name) & {"last", "stay", "wait", "serve"})


def says_when(name: str) -> bool:
    """Whether a name is surely of an event's time, as `start_fuel_level` is not."""
    said = meaning(name)
    if not said or said.role in ("stamp", "date"):
        return any(squeezed(_BRACKETS.sub("", name)) in initials for initials in INITIALS)
    senses = _senses(name)
    event = not said.unknown and senses - {"in", "out", "from", "to", "filler"}
    return bool(event or senses & {"time", "date"} or header_unit(name))


def may_be_instant(name: str) -> bool:
    """Whether a name allows a time at which something happened to a job."""
    if said := meaning(name):
        return said.role not in ("wait", "service", "delay", "duration", "interarrival")
    senses = _senses(name)
    timed = senses & {"time", "date"} or "at" in words_of(name)
    return not (
        senses & {"last", "stay", "statistic", "planned"} or ("other" in senses and not timed)
    )


def may_be_length(name: str) -> bool:
    """Whether a name allows the time that one job took, as a limit or a size does not."""
    senses = _senses(name)
    return not senses & {"planned", "other", "between", "sum"} and not _PERCENTILE.search(name)


def is_part(name: str) -> bool:
    """Whether a name is of only a part of a stay, or of many stays, such as `db_ms`."""
    words = words_of(name)
    return words[:2] == ["time", "to"] or bool(PARTS & set(words)) or "statistic" in _senses(name)


def is_latest(name: str, others: Iterable[str]) -> bool:
    """Whether a name is of when a record was last touched, which is seldom when its job left.

    Beside `first_seen`, `last_seen` is an end.
    """
    words = words_of(name)
    if "last" in words and any(words_of(other) == _first_of(words) for other in others):
        return False
    return not LATEST.isdisjoint(words)


def _first_of(words: list[str]) -> list[str]:
    return ["first" if word == "last" else word for word in words]


def _says_role(text: str) -> bool:
    words = words_of(text)
    return len(words) <= 2 and any(MEANINGS.get(w, "other") not in _ASIDES.split() for w in words)


def _terms(words: list[str], unknown: int) -> set[str | None]:
    """The meanings of a name's words, and what else `RULES` ask about it."""
    senses = {MEANINGS.get(word) for word in words}
    event = senses & {"arrive", "begin", "enter", "end", "depart"}
    from_arrival = MEANINGS.get(words[0]) in ("arrive", "enter") and words[1:2] == ["to"]
    facts = {
        "known": unknown == 0,
        "nearly_known": unknown < 2,
        "lasting": senses & {"last", "stay", "length"} or ("system" in senses and not event),
        # `Door to doctor (min)` is the time to the doctor.
        "time_to": words[:2] == ["time", "to"] or (from_arrival and "time" in senses),
        "on_event": {"on", "at"} & set(words[:-1]),
        "participle": words[-1] in ("at", "served", "atendido", "dilayani"),
        "request": words[0] in ("request", "req"),
        "zeit": words[-1] == "zeit",
    }
    return senses | {"at", "latency"} & set(words) | {fact for fact, true in facts.items() if true}


def _fits(rule: str, terms: set[str | None]) -> bool:
    parts = rule.split()
    return all(terms.isdisjoint(part.lstrip("-").split("|")) == (part[0] == "-") for part in parts)


@lru_cache(4096)
def _parts(word: str) -> tuple[str, ...]:
    """A compound such as `ankunftszeit` or `intime` as its known words; else the word itself."""
    if word in MEANINGS or unit_named(word) or len(word) > 40:
        return ("time", "out") if word == "timeout" else (word,)
    best: dict[int, tuple[str, ...]] = {0: ()}
    for end in range(2, len(word) + 1):
        options = [
            (*best[first], word[first:end])
            for first in best
            if _is_part(word[first:end], inner=first > 0 and end < len(word), last=end == len(word))
        ]
        if options:
            best[end] = min(options, key=len)
    parts = best.get(len(word), ())
    return parts if parts and max(map(len, parts)) > 3 else (word,)


def _is_part(part: str, inner: bool, last: bool) -> bool:
    if len(part) > 2:
        return part in MEANINGS or (last and unit_named(part) is not None)
    return (
        part in ("in", "ts", "dt", "at", "of", "id")
        or (inner and part in ("s", "e"))
        or (last and part == "ms")
    )


def labelled(names: Sequence[str], *roles: str) -> str | None:
    """The column whose name shows it to be the run, server, id or the like. Earlier roles win."""
    known = [name for role in roles for name in LABELS[role].split()]
    found = [name for name in names if squeezed(name) in known]
    return min(found, key=lambda name: known.index(squeezed(name)), default=None)


def find_column(names: Sequence[str], wanted: Column) -> str | None:
    """The column that the user means: by its name, by its number, or by its name loosely."""
    text = str(wanted).strip()
    if isinstance(wanted, str) and text in names:
        return text
    if text.isdecimal() and len(text) < 9:
        return names[int(text) - 1] if 1 <= int(text) <= len(names) else None
    for simple in (
        fold,
        squeezed,
        lambda name: squeezed(_BRACKETS.sub("", name)),
        lambda name: squeezed(name.rpartition(".")[2]),
    ):
        found = [name for name in names if simple(name) in (fold(text), squeezed(text) or None)]
        if len(found) == 1:
            return found[0]
    return None


def column_named(names: Sequence[str], wanted: Column, what: str, source: str) -> str:
    """As `find_column`, but with an error that names the option `what` and lists the columns."""
    if (found := find_column(names, wanted)) is not None:
        return found
    listed = ", ".join(quoted(name, 40) for name in names[:40]) + ", …" * (len(names) > 40)
    raise TraceqError(
        f"there is no column {quoted(wanted)} for {what}.",
        f"Give a name, or a number from 1 to {len(names)}. The columns are {listed}.",
        place=source,
    )
