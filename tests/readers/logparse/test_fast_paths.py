"""The quick parsers give just what the general ones give, on sound and on damaged lines."""

import json
import random
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

from traceq.readers.arrow import as_text
from traceq.readers.logparse.lines import Lines
from traceq.readers.logparse.template import Template, next_byte
from traceq.readers.tables import json_records
from traceq.readers.timestamps.datetimes import read_times
from traceq.readers.timestamps.time_column import TimeFormat

#: A tab is not among these: the strict form lets a word hold one, and the forgiving form does not.
NOISE = [*' "\\[]{},:.=-0e\n\0é', '\\"', "\r\n", ", ", '"ts":1,', "null", "x" * 50]
DATE = "01/May/2026:10:00:00 +0000"
TEXTS = {
    '{client} - {user} [{time:clf}] "{request}" {status} "{agent}" {msec:number} {took:number}': (
        f'10.0.0.# - - [{DATE}] "GET /#?q=a HTTP/1.1" 200 "Mozilla/5.0 {"(X11) " * 9}" 17.# 0.#'
    ),
    '[{time:clf}] "{request}" rt={took:number} urt={upstream:list} ua="{agent}" {id}': (
        f'[{DATE}] "GET /#" rt=0.# urt=0.# ua="curl #" a=#'
    ),
    '"{request}" {status} "{a}""{b}" {size} "{c:integer}" {took:number}': (
        '"GET /# HTTP/1.1" 200 "x #""" # "#" 0.# "more" "fields"'
    ),
    "{a:signed}/{b:signed}/{c:integer} {state} {d:count}|{e:text}|{f}": "-1/#/+# ---- -|x # y|#",
}


def damaged_block(chance, lines):
    """The lines with a few of them spoilt, cut short or run together."""
    text = chance.choice(["\n", "\n", "\r\n"]).join(lines) + chance.choice(["\n", ""])
    for _ in range(chance.choice([0, 1, 5, 60])):
        at = chance.randrange(len(text))
        text = text[:at] + chance.choice(NOISE) + text[at + chance.choice([0, 0, 1, 30]) :]
    return text.encode()


def account(cells, value=str):
    columns = {
        name: [value(cell) for cell in as_text(column).tolist()]
        for name, column in cells.columns.items()
    }
    return columns, list(cells.lines), cells.extent, cells.rejects, cells.foreign


class Captured:
    def __init__(self, template):
        self.template, self.names = template, template.names

    def extractors(self, wanted):
        return list(self.template.extractors(wanted))[-1:]


def check_text(seed):
    chance = random.Random(seed)
    spelling, line = chance.choice(list(TEXTS.items()))
    template = Template.of(spelling)
    wanted = dict.fromkeys(chance.sample(template.names, chance.randrange(4)))
    lines = [line.replace("#", str(chance.randrange(999))) for _ in range(chance.choice([1, 70]))]
    block = damaged_block(chance, lines)
    cut, captured = (
        Lines((s,), r"\d").parse(block, wanted) for s in (template, Captured(template))
    )
    assert account(cut) == account(captured)
    return len(cut)


def record(chance):
    headers = {key: ["a, b", 'c"}'][: chance.randrange(3)] for key in chance.sample("ABCDE", 2)}
    request = {"uri": chance.choice(["/a", "/é,}", "/" + "b" * 50] * 5 + ['/"ts":']), "h": headers}
    found = {"ts": 1777629600 + chance.random(), "request": request, "ok": True, "n": None}
    found |= {"took": chance.choice([0.25, 1e-7, 3]), "status": chance.randrange(200, 500)}
    odd = [{"took": None}, {"status": "200"}, {"more": 1}, {"request": "-"}, {"n": {"ts": 5}}]
    return found | (chance.choice(odd) if chance.random() < 0.01 else {})


def as_number(cell):
    """Arrow and Python spell the same number differently."""
    try:
        return float(json.loads(cell))
    except (ValueError, TypeError):
        return cell


def check_json(seed):
    chance = random.Random(seed)
    marks = chance.choice([(",", ":"), (", ", ": ")])
    lines = [json.dumps(record(chance), separators=marks, ensure_ascii=False) for _ in range(30)]
    layout = json_records.lines_layout(json_records.first_records(lines[:9]), "log")
    names = [name for name in layout.names if ".h." not in name]
    wanted = dict.fromkeys(chance.sample(names, chance.randrange(4)))
    block = damaged_block(chance, lines)
    # With a column of no known type, each line goes to Python's own parser.
    plain = json_records.JsonLines({name: tuple(name.split(".")) for name in [*names, "?"]}, {})
    parsed = plain.parse(block, {**wanted, "?": None})
    del parsed.columns["?"]
    assert account(layout.parse(block, wanted), as_number) == account(parsed, as_number)
    return len(parsed)


def test_text_that_is_cut_is_what_the_forgiving_pattern_captures():
    assert sum(map(check_text, range(300))) > 5000


def test_json_that_arrow_reads_is_what_python_parses():
    assert sum(map(check_json, range(100))) > 1000


@pytest.mark.parametrize("length", [1, 31, 33, 500])
def test_the_next_byte_is_where_python_finds_it(length):
    data = bytes(random.Random(length).choices(b"a,", [30, 1], k=length))
    array, at = np.frombuffer(data, np.uint8), np.arange(length)
    assert next_byte(array, at, ",").tolist() == [(data + b",").find(b",", n) for n in at]
    assert next_byte(array, at, ",", True).tolist() == [data.rfind(b",", 0, n + 1) for n in at]


@pytest.mark.parametrize(
    ("cell", "nanoseconds"),
    [("1777629600.123456789", 1777629600123456789), ("1777629600123.456789", 1777629600123456789)],
)
def test_decimal_epochs_keep_every_digit(cell, nanoseconds):
    column = pa.array([Decimal(0), Decimal(cell)], pa.decimal128(38, 9))[1:]
    times = read_times(column, TimeFormat("epoch", "s"))
    assert (times.values.tolist(), times.digits) == ([nanoseconds], 9)
