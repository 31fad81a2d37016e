"""Random traces, written in random dialects, read back as the same jobs."""

import bz2
import csv
import gzip
import io
import random
from datetime import UTC, datetime, timedelta, timezone
from fractions import Fraction

import pytest

from tests.readers.reading import trace_of
from traceq.core.trace import NEVER

NAMES = [
    ("Job", "Arrival Time", "Service Start", "Departure Time", "Note"),
    ("id", "queued_at", "started_at", "finished_at", "label"),
    ("Cliente", "Hora de llegada", "Inicio del servicio", "Hora de salida", "Observación"),
    ("Cliente", "Chegada", "Início do atendimento", "Saída", "Observação"),
    ("Client", "Arrivée", "Début du service", "Départ", "Remarque"),
    ("Kunde", "Ankunft", "Bedienbeginn", "Abgang", "Bemerkung"),
    ("No", "Waktu Kedatangan", "Mulai Dilayani", "Selesai", "Keterangan"),
]
NOTES = ["", "ok", "José", "late, again", 'said "no"', "a;b", "two\nlines", "=1+1", "50 %"]
CALENDARS = [
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%d %H:%M:%S.%f",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%y %I:%M:%S %p",
    "%d.%m.%Y %H:%M:%S",
    "%d %b %Y %H:%M:%S",
    "%a, %B %d, %Y %H:%M:%S",
]
CLOCKS = ["%H:%M:%S", "%I:%M:%S %p", "%H.%M.%S", "%Hh%Mm%Ss"]
#: Late in the evening of the 13th, so that traces cross midnight and show their order of dates.
EVENING = int(datetime(2026, 3, 13, 23, 30, tzinfo=UTC).timestamp())


def random_jobs(chance, first):
    jobs, arrival = [], first
    for _ in range(chance.choice([3, 8, 40, 200])):
        start = arrival + chance.randrange(300)
        is_open = len(jobs) > 1 and chance.random() < 0.1
        jobs.append((arrival, start, None if is_open else start + 1 + chance.randrange(300)))
        arrival += chance.randrange(120)
    return jobs


def speller(chance, kind, mark):
    """A way to write a whole number of seconds; of hundredths, for bare numbers."""
    if kind == "number":
        group = chance.choice(["", " ", "." if mark == "," else ","])
        return lambda time: f"{time // 100:,}".replace(",", group) + f"{mark}{time % 100:02}"
    if kind == "zoned":
        if chance.random() < 0.5:
            zeros = "000" * chance.randrange(4)
            return lambda time: f"{time}{zeros}"
        zones = [timezone(timedelta(minutes=minutes)) for minutes in (0, 60, -300, 330)]
        return lambda time: datetime.fromtimestamp(time, chance.choice(zones)).isoformat()
    spelling = chance.choice(CALENDARS if kind == "calendar" else CLOCKS)
    return lambda time: datetime.fromtimestamp(time, UTC).strftime(spelling)


def cells_of(chance, jobs, kind):
    mark, missing = chance.choice(".,"), chance.choice(["NA", "-", "None", "Unknown"])
    spellers = [speller(chance, kind, mark) for _ in range(3)]
    prefix, case = chance.choice(["", "C", "job-"]), chance.choice([str, str.upper, str.lower])
    rows = [list(map(case, chance.choice(NAMES)))]
    for number, job in enumerate(jobs, 1):
        times = [missing if t is None else spell(t) for spell, t in zip(spellers, job, strict=True)]
        rows.append([f"{prefix}{number}", *times, chance.choice(NOTES)])
    order = chance.sample(range(5), 5) if chance.random() < 0.5 else range(5)
    return [[row[column] for column in order] for row in rows]


def text_of(chance, rows):
    style = chance.choice([",", ";", "\t", "|", "markdown", "aligned"])
    if len(style) == 1:
        quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        lines = []
        for row in rows:
            csv.writer(line := io.StringIO(), delimiter=style, quoting=quoting).writerow(row)
            lines.append(line.getvalue().removesuffix("\r\n"))
    else:
        rows = [[cell.replace("\n", " ") or "x" for cell in row] for row in rows]
        lines = [
            f"| {' | '.join(row)} |" if style == "markdown" else "".join(c.ljust(36) for c in row)
            for row in rows
        ]
    header, *body = lines
    for extra in ("", "# checked", header):
        if chance.random() < 0.3:
            body.insert(chance.randrange(1, len(body)), extra)
    above = chance.choice([[], ["Queue study"], ["Report of 2026-03-14", "Site: north", ""]])
    below = chance.choice([[], [""], ["", "Total"]])
    return chance.choice(["\n", "\r\n", "\r"]).join([*above, header, *body, *below])


def written(seed):
    """A file's bytes, and its jobs as exact times."""
    chance = random.Random(seed)
    kind = chance.choice(["number", "calendar", "zoned", "clock"])
    first = {"number": chance.randrange(10**6), "clock": EVENING % 86400}.get(kind, EVENING)
    jobs = random_jobs(chance, first)
    text = text_of(chance, cells_of(chance, jobs, kind))
    data = text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    tick = Fraction(1, 100 if kind == "number" else 1)
    exact = [tuple(time and time * tick for time in job) for job in jobs]
    return chance.choice([bytes, bytes, gzip.compress, bz2.compress])(data), exact


@pytest.mark.parametrize("seed", range(150))
def test_any_dialect_gives_back_the_same_jobs(seed):
    data, jobs = written(seed)
    trace = trace_of(data, strict=True)
    found = [
        tuple(None if tick == NEVER else trace.clock.exact(tick) for tick in job)
        for job in zip(trace.arrival, trace.start, trace.departure, strict=True)
    ]
    assert sorted(found, key=str) == sorted(jobs, key=str)
