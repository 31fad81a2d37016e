"""Declarations that users write, and any bytes under any declaration."""

import io
import random
import re
from contextlib import suppress
from pathlib import Path

import pytest

from traceq import TraceqError, read
from traceq.readers.formats import catalog, index

TIMES = 'departure = "time"\ndelay = "took"\nunit = "ms"\n'
LINE = "template = '{time:iso} {user} {took:number}'\n"
MANUAL = Path(__file__).parents[3] / "docs" / "reference" / "format-declarations.md"


def test_the_example_in_the_manual(log, write):
    text = MANUAL.read_text()
    declaration, lines = (
        re.search(f"```{kind}\n(.*?)\n```", text, re.S)[1] for kind in ("toml", "text")
    )
    found = log(lines, format=write(declaration, "printer.toml"))
    assert (found.format, found.jobs, found["user"]) == ("printer", [(3.75, 5)], ["ana"])


def test_the_manual_has_every_key():
    keys = vars(catalog.shipped("nginx")[0]).keys() - {"roles"}
    assert not {key for key in keys if f"`{key}`" not in MANUAL.read_text()}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LINE + TIMES + "zome = 'UTC'", '"zome" is not known. Did you mean zone'),
        (TIMES, '"template" is missing'),
        (LINE + 'departure = "time"', '"delay" is missing'),
        (LINE + TIMES.replace('"took"', '"tok"'), '"delay" .* names the field "tok"'),
        (LINE + TIMES.replace('"ms"', '"fortnight"'), '"unit" holds "fortnight"'),
        (LINE.replace("iso", "date") + TIMES, '"template" has the unknown type "date"'),
        (LINE.replace("{user}", "{") + TIMES, '"template" has a stray brace'),
        ("pattern = '(?P<time>x)(?=y)'\n" + TIMES, '"pattern" is no pattern'),
        (LINE + TIMES + "mixed = 'yes'", '"mixed" holds "yes"'),
        (LINE + TIMES + "columns.a.match = 'x'", '"columns.a.match" needs one group'),
        (LINE + TIMES + "leave_out.when.user = 'x'", '"leave_out.what"'),
        (LINE + TIMES + "reader = 'os'", '"reader"'),
        ('pattern = "\\d"', "not valid TOML"),
    ],
)
def test_a_bad_declaration_names_its_key(log, write, text, message):
    with pytest.raises(TraceqError, match=message):
        log("2026-05-01T10:00:05Z ana 1250", format=write(text, "own.toml"))


def test_a_pattern_that_would_make_a_backtracking_engine_hang(log, write):
    own = write(r"pattern = '^(?P<time>\S+) (a+)+(?P<took>\d+)$'" + "\n" + TIMES, "own.toml")
    found = log("2026-05-01T10:00:05Z a1250", "2026-05-01T10:00:05Z " + "a" * 9000, format=own)
    assert found.jobs == [(3.75, 5)]


def damaged(data, chance):
    """Bytes with some parts cut out, repeated, or replaced by what parsers stumble on."""
    odd = [
        b"",
        b"\n",
        b'"',
        b"{",
        b"\\",
        b"\xff",
        b"\x1e",
        b"-1",
        b"9" * 30,
        b" ",
        b"[",
        b"\0",
        b".",
    ]
    for _ in range(chance.randrange(1, 4)):
        start = chance.randrange(len(data) + 1)
        end = start + chance.choice([0, 1, 1, 5, 40])
        middle = chance.choice([*odd, chance.randbytes(3), data[start:end] * 200])
        data = data[:start] + middle + data[end:]
    return data


@pytest.mark.parametrize("name", index.files())
def test_any_bytes_give_jobs_or_an_error(name, rounds=4):
    chance = random.Random(name)
    samples = [each.sample.encode() + b"\n" for each in catalog.shipped(name) if each.sample]
    for number in range(rounds * bool(samples)):
        data = damaged(chance.choice(samples) * 2, chance)
        with suppress(TraceqError):
            trace = read(io.BytesIO(data), format=name if number % 2 else None)
            assert len(trace)
            assert (trace.departure >= trace.arrival).all()


def test_any_declaration_gives_jobs_or_an_error(write, rounds=60):
    chance = random.Random(1)
    names = [name for name in index.files() if catalog.shipped(name)[0].sample]
    for name in chance.choices(names, k=rounds):
        own = write(damaged(index.files()[name].read_bytes(), chance), "own.toml")
        with suppress(TraceqError):
            assert len(read(io.BytesIO(catalog.shipped(name)[0].sample.encode()), format=own))
