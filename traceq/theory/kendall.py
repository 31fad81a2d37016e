"""Kendall's notation: arrivals/service/servers, then perhaps a capacity, users and a discipline."""

from __future__ import annotations

import re
from dataclasses import dataclass

from traceq.core.discipline import Discipline, discipline_named
from traceq.core.errors import TraceqError, quoted

MOST_PLACES = 1_000_000

_PROCESS = r"GEO|GI|[MDG]|E_?\d{1,4}|H_?2"
_COUNT = r"\d{1,12}|∞|INF(?:INITY)?|OO"
_NOTATION = re.compile(
    rf"({_PROCESS})/({_PROCESS})/({_COUNT})(?:/({_COUNT}|(?=/)))?(?:/({_COUNT}))?"
    r"(?:[-/]([A-Z]{2,}))?"
)
_DISCIPLINES = (Discipline.FCFS, Discipline.LCFS, Discipline.PRIORITY, Discipline.SHARED)


@dataclass(frozen=True)
class Kendall:
    """`servers`, `capacity` and `sources` (the number of users) are None if unlimited."""

    arrivals: str
    service: str
    servers: int | None
    capacity: int | None
    discipline: Discipline | None
    sources: int | None = None

    def __str__(self) -> str:
        limit = "" if self.capacity is None else f"/{self.capacity}"
        if self.sources:
            limit = f"/{self.capacity or '∞'}/{self.sources}"
        return f"{self.arrivals}/{self.service}/{self.servers or '∞'}{limit}"


def parse_discipline(name: object) -> Discipline:
    if (discipline := discipline_named(name, _DISCIPLINES)) is None:
        raise TraceqError(
            f"{quoted(name)} is not a discipline. Use fcfs, lcfs, priority or shared."
        )
    return discipline


def parse_kendall(text: object) -> Kendall:
    """Such as `M/M/1`, `M/G/inf`, `M/M/3/5`, `M/M/1/6/6`, `Geo/Geo/1/2` or `M/G/1-PS`."""
    found = _NOTATION.fullmatch("".join(str(text).upper().split()))
    if not found or re.fullmatch("E_?0+", found[1]) or re.fullmatch("E_?0+", found[2]):
        raise TraceqError(
            f"{quoted(text)} is not a queue in Kendall's notation. Write it like M/M/1, M/G/inf "
            "or M/M/3/5:\narrivals and service (M, D, G, E2, E3, ..., H2 or Geo), the number of "
            "servers, any capacity, and any number of users."
        )
    arrivals, service = (
        {"GEO": "Geo", "GI": "G"}.get(letter, letter.replace("_", ""))
        for letter in found.group(1, 2)
    )
    servers, capacity, sources = (_count(each, text) for each in found.group(3, 4, 5))
    if capacity is not None and servers is not None and capacity < servers:
        raise TraceqError(
            f"{quoted(text)}: the capacity counts the jobs in service too, so it cannot be less "
            f"than {servers}. For {capacity} waiting, write {servers + capacity}."
        )
    if (arrivals == "Geo") != (service == "Geo"):
        raise TraceqError(f"{quoted(text)}: a queue in frames is Geo on both sides: Geo/Geo/1.")
    discipline = parse_discipline(found[6]) if found[6] else None
    return Kendall(arrivals, service, servers or capacity or sources, capacity, discipline, sources)


def _count(digits: str | None, text: object) -> int | None:
    if not digits or not digits.isdigit():
        return None
    if not 1 <= int(digits) <= MOST_PLACES:
        raise TraceqError(f"{quoted(text)}: each count must be from 1 to {MOST_PLACES:,}, or inf.")
    return int(digits)
