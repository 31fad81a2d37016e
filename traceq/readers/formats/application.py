"""Any other log: a declaration is made from what its lines show."""

from __future__ import annotations

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from traceq.core.errors import TraceqError, printable, quoted
from traceq.core.trace import Alternative
from traceq.readers.arrow import matches, strings, take
from traceq.readers.choice import wording
from traceq.readers.choice.chooser import Candidate
from traceq.readers.formats.catalog import shipped
from traceq.readers.formats.line_kinds import METHOD, PROSE, Kind, kinds_in
from traceq.readers.formats.line_offers import Stamps, choose_lines, have_waited, may_be_durations
from traceq.readers.formats.line_pairs import RECEIVED, Pairs, pairs_in, received_pairs
from traceq.readers.layout import Derived, Layout
from traceq.readers.logparse.declaration import Declaration, Rule
from traceq.readers.logparse.declared import declared, flagged
from traceq.readers.logparse.derived import LINE, alternatives, captured, part, uncaptured
from traceq.readers.logparse.template import Pattern, escaped
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample, names_times

_KIND, _STAMP = "line_kind", "timestamp"
_ENDS = {"arrival": "start", "departure": "end"}
_LONGEST = 4000
_DATED = r"[^{]*\d:\d\d:\d\d|[12]\d{9}"
#: What a logger adds to JSON records, and a table of jobs has not.
_LEVEL = r'(?i:"[\w.@]*(?:level(?:name)?|severity)": ?(?:\d0\b|"(?:info|debug|warn|error)))'
_LOGGED = rf'{_LEVEL}|"(?:@?msg|@?message|@mt?|log)": ?"'
_LEVELLED = r"[ \[](?:INFO|DEBUG|WARN|WARNING|ERROR)[ \]:]"
_WORDY = (
    rf"{PROSE}|\w=\S+ \w+=|^\W?(?:[A-Z][a-z]{{2}} )*[\d/:., TZ+-]+\W* \W?[A-Za-z/](?:\S* +){{3}}"
)
#: A row of a table: two times, or two numbers between separators.
_CELLS = r"\d[:.h]\d\d[:.m]\d\d.*[\s,;|T]\d\d?[:h]\d\d[:m]\d\d|^[^,;\t]*(?:[,;\t] ?[\d.:]+){2}"
_USUAL = {
    "method": rf"\b(?P<part>{METHOD})\b",
    "url": rf"\b(?:{METHOD})[\s\"|]+(?P<part>\S*/[^\s\"]*)",
    "status": rf"\b(?:{METHOD})\b.*?[\s|](?P<part>[1-5]\d\d)(?:[\s,|]+[^\sm]|$)",
    "task": r"\b(?:[Tt]ask|[Jj]ob) (?P<part>[A-Za-z_][\w.:-]*)\[[\w-]+\]",
    "operation": r"(?i)\b(?:operation|function|handler): ?(?P<part>[A-Za-z_][\w.:/-]*)",
    "thread": r"\[ *(?P<part>[A-Za-z][\w.-]*-\d+)\]",
}
_TIME = r"\d\d?:\d\d:\d\d(?:[.,:]\d{1,9})?"
_ZONED = rf"{_TIME}(?: [AP]M)?(?: ?(?:Z|UTC|GMT|[-+]\d\d:?\d\d)\b)?"
_MONTH = r"(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]*"
_EPOCH = r"[12]\d{9}(?:\.\d+|\d{3}|\d{6}|\d{9})?\b"
_EDGE = r"(?:^|[^\w./:-]|[a-z\"]:)"
#: The keys under which loggers put the time at which a line was written.
_KEYS = r"(?i:@?t|ts|@?time(?:stamp|millis)?|asctime|date(?:time)?|_time|log_?time)"
#: Each way to write a timestamp, with its format if that is no usual one.
_STAMPS = {
    rf"{_EDGE}(?P<part>\d{{4}}[-/.]\d\d?[-/.]\d\d?(?:T|[ ,_-]{{1,3}}){_ZONED})": "",
    # Spark and Hadoop put the year first.
    rf"^(?P<part>[12]\d/\d\d/\d\d {_TIME}) (?:INFO|WARN|DEBUG|ERROR) ": "%y/%m/%d %H:%M:%S",
    rf"{_EDGE}(?P<part>\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?[ ,-]{{1,3}}{_ZONED})": "",
    rf"{_EDGE}(?P<part>\d\d?[-/ ]{_MONTH}[-/ ]\d{{4}}[ :]{_ZONED})": "",
    rf"{_EDGE}(?P<part>{_MONTH} +\d\d?,?(?: \d{{4}})? {_ZONED}(?: 20\d\d\b)?)": "",
    rf"^(?P<part>{_MONTH}-\d\d {_TIME})": "%b-%d %H:%M:%S.%f",  # Nextflow
    rf"{_EDGE}(?P<part>20\d{{6}}[T _-](?:{_ZONED}|\d{{6}}(?:\.\d+)?Z?))": "",
    rf"(?:^|\s)[IWEF](?P<part>[01]\d[0-3]\d {_TIME})": "%m%d %H:%M:%S.%f",
    rf"^\[?(?P<part>[01]\d-[0-3]\d {_TIME})": "%m-%d %H:%M:%S.%f",
    rf"^\[[DIWEC] (?P<part>\d\d[01]\d[0-3]\d {_TIME})": "%y%m%d %H:%M:%S",  # Tornado
    r"^(?P<part>\d\d[01]\d[0-3]\d [0-2]\d[0-5]\d[0-5]\d\b)": "%y%m%d %H%M%S",
    rf'(?:^\[?|(?:^|[\s"]){_KEYS}"?[=:] ?"?)(?P<part>{_EPOCH})': "",
    rf"{_EDGE}(?P<part>{_TIME}(?: ?[AP]M)?)": "",
}
_ANY_STAMP = "|".join(map(uncaptured, _STAMPS))


def layout(base: Declaration, sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout of the lines that carry a duration, or else of those that begin and end jobs."""
    if options.events or not _may_be_log(sample):
        return None
    lines = strings(line[:_LONGEST] for line in sample.lines)
    if not (stamped := int(np.count_nonzero(matches(lines, _ANY_STAMP)))):
        return None
    kinds = [replace(each, unit=each.unit or _usual_unit(each)) for each in kinds_in(lines)]
    asked = {each.value for each in options.conditions if each.column == _KIND and not each.negated}
    chosen = [kind for kind in kinds if kind.name in asked or kind.cue.word == options.delay]
    choice, taken = choose_lines(chosen or kinds, partial(_stamps_of, base, sample), options)
    best = next(iter(taken), None)
    count = 0 if best is None else stamped if chosen else len(taken[best].lines)
    found = None
    lost: tuple[Alternative, ...] = ()
    if 4 * count <= stamped and (pairs := pairs_in(lines)) and len(pairs.lines) > 2 * count:
        found = _of_pairs(base, pairs)
    # A few durations among many lines are rather those of starting up.
    elif best and count >= min(len(lines) / 2, max(3, min(20, stamped / 50))):
        main, *others = taken.values()
        if chosen:
            others = [kind for kind in kinds if not (kind.rows & main.rows).any()]
        found = _of_kind(base, sample, best, main, others)
        if found and not flagged(options):
            found = _with_waits(found, lines, main) or found
        lost = wording.alternatives(choice, best)
    if found is None or not flagged(options) <= set(found.roles.values()):
        return None
    layout = declared(found, sample, options)
    return layout and replace(layout, alternatives=lost)


def _may_be_log(sample: Sample) -> bool:
    if sample.given or sample.is_table or (sample.is_document and not sample.records):
        return False
    # JSON records with no level or message are a table's rows, unless they are of several sorts.
    sorts = set(map(frozenset, sample.records))
    return not _is_json(sample) or sample.holds(_LOGGED) or len(sorts) > 1


def _is_json(sample: Sample) -> bool:
    return sample.json_lines is not None or sample.is_document


def _columns(lines: list[str]) -> dict[str, Derived]:
    """The fields that these lines name, as in `user=17`, and the usual ones that they show."""
    some = lines[:20]
    keys = Counter(k for line in some for k in re.findall(r"(?<!\S)([A-Za-z_][\w.]*+)=", line))
    texts = strings(some)
    usual = (name for name, pattern in _USUAL.items() if matches(texts, pattern).mean() > 0.5)
    found = {name: captured(_USUAL[name]) for name in usual}
    for key, _ in keys.most_common(30):
        spellings = ('"(?P<part>[^"]*)"', r"(?P<part>[^\s,]*)")
        found[key] = alternatives(
            [captured(rf"(?:^|\s){escaped(key)}={each}") for each in spellings]
        )
    return found


def _of_kind(
    base: Declaration, sample: Sample, reading: Candidate, main: Kind, others: list[Kind]
) -> Declaration | None:
    if (found := _stamped(base, sample, main)) is None:
        return None
    found = replace(found, noun="requests") if main.of_requests else found
    cue, [stamp], [end] = main.cue, found.roles.values(), reading.trial.stamped
    is_key = re.search(rf'{re.escape(cue.word)}"?[=:]', main.lines[0]) and cue.word
    duration = cue.word if is_key else "duration"
    if (unit := reading.roles["delay"].unit) is None:
        raise TraceqError(
            f"its lines have durations in no known unit, as in\n  {_shown(main.lines[0])}",
            f"\nAdd --duration-unit with ns, us, ms or s for {quoted(duration)}.",
            place=sample.name,
        )
    other = "arrival" if end == "departure" else "departure"
    remedy = f"If the time is its {_ENDS[other]}, add --{other} {stamp}."
    if others:
        listed = ", ".join(f"{quoted(kind.name)} ({len(kind.lines):,})" for kind in others[:3])
        remedy += f" Other kinds of line among the first are {listed}. To take one instead, add "
        remedy += f"--where {shlex.quote(f'{_KIND}={others[0].name}')}."
    message = (
        f"each line of the kind {quoted(main.name)} was taken as one of the {found.noun}, with "
        f"{quoted(stamp)} as its {_ENDS[end]}"
        f"{'' if cue.spelled else f' and {quoted(duration)} in {unit}'}, like this one:\n"
        f"{_shown(main.lines[0])}\n{remedy}"
    )
    columns = {
        **({} if found.json else _columns(main.lines)),
        **found.columns,
        duration: Derived((LINE,), partial(cue.durations, unit)),
        _KIND: Derived((LINE,), cue.kinds),
    }
    rules = [Rule("other lines", unless={LINE: cue.pattern})] * found.json
    rules.append(Rule("other kinds of line", unless={_KIND: f"^{escaped(main.name)}$"}))
    return replace(
        found,
        pattern=(Pattern(uncaptured(cue.pattern)),),
        columns=columns,
        roles={end: stamp, "delay": duration},
        unit=unit,
        leave_out=tuple(rules),
        warn=(Rule(message, code="assumed-lines"),),
    )


def _usual_unit(kind: Kind) -> str | None:
    """The unit in which the logger that wrote these lines writes such a number."""
    lines = strings(kind.lines)
    for each in shipped("application")[1:]:
        named = re.fullmatch(each.roles["delay"], kind.cue.word)
        if named and matches(lines, each.signature[0]).mean() > 0.5:
            return each.unit
    return None


def _stamped(base: Declaration, sample: Sample, main: Kind) -> Declaration | None:
    """A declaration with the timestamp: a key, a part of the line, or a part of the line above."""
    if _is_json(sample):
        return _keyed(base, sample, main)
    source, stamp = LINE, _stamp_in(main.lines)
    if stamp is None:
        source = "heading"
        stamp = _stamp_in([_heading(sample.lines, n) for n in np.flatnonzero(main.rows)[:100]])
    if stamp is None:
        return None
    return replace(
        base,
        above={source: stamp} if source else {},
        columns={_STAMP: captured(stamp, source)},
        roles={"departure": _STAMP},
        time_format=_STAMPS[stamp],
    )


def _stamp_in(lines: Sequence[str]) -> str | None:
    """The pattern of the first timestamp that nearly all of these lines have, before a message."""
    some = lines[:: len(lines) // 50 + 1]
    texts, found = strings(some), []
    for stamp in _STAMPS:
        rows = matches(texts, stamp)
        hit = rows.sum() >= 0.6 * len(some) and re.search(stamp, some[int(rows.argmax())])
        if not hit:
            continue
        before = hit.string[: hit.start("part")]
        keyed = re.search(rf'\b{_KEYS}"?[=:] ?"?$', before)
        if keyed or len(re.findall(r"(?<!\S)[A-Za-z][a-z]+\s", before)) <= 3:
            found.append((not keyed, len(before), stamp))
    return min(found, key=lambda each: each[:2])[2] if found else None


def _heading(lines: list[str], row: int) -> str:
    """The line above this one, passing over any that are indented as a record's fields are."""
    above = reversed(lines[max(0, row - 50) : row])
    return next((line for line in above if not line[:1].isspace()), "")[:_LONGEST]


def _keyed(base: Declaration, sample: Sample, main: Kind) -> Declaration | None:
    # In a table, a row with no duration is an open job, and it has the key all the same.
    keyless = any(f'"{main.cue.word}"' not in line for line in sample.lines if "{" in line)
    record = (Sample("", main.lines[0].encode()).records or sample.records)[0]
    timed = [key for key, cell in record.items() if re.match(_DATED, str(cell)[:40])]
    keys = [key for key in timed if re.fullmatch(_KEYS, key)]
    if not keys and len(timed) == 1 and sample.holds(_LEVEL):
        keys = timed
    if not keys or not (keyless or sample.holds(_LOGGED)):
        return None
    end = "arrival" if re.search("(?i)start|beg[ia]n", keys[0]) else "departure"
    return replace(base, json=True, roles={end: keys[0]})


def _stamps_of(base: Declaration, sample: Sample, kind: Kind) -> Stamps | None:
    """The timestamps of a kind's lines, if they have any."""
    if (found := _stamped(base, sample, kind)) is None:
        return None
    [(end, name)] = found.roles.items()
    lines = kind.lines
    if found.json:
        cells = part(rf'"{escaped(name)}": ?"?(?P<part>[^",}}]*(?:,\d+)?)', strings(lines))
        return Stamps(name, cells, role=end if end == "arrival" else None)
    if found.above:
        lines = [_heading(sample.lines, n) for n in np.flatnonzero(kind.rows).tolist()]
    return Stamps(name, found.columns[name].compute(strings(lines)), found.time_format or None)


def _with_waits(found: Declaration, lines: pa.Array, main: Kind) -> Declaration | None:
    """Where an earlier line says that each job was received, the duration is only its service."""
    if found.json or found.above or "departure" not in found.roles:
        return None
    received = matches(lines, RECEIVED) & ~main.rows
    if 2 * np.count_nonzero(received) < len(main.lines):
        return None
    if (pairs := received_pairs(lines, received, main.rows)) is None:
        return None
    stamp, duration = (
        _stamp_in([line for pair in pairs.lines for line in pair]),
        found.roles["delay"],
    )
    if stamp is None:
        return None
    first, last = (strings(each) for each in zip(*pairs.lines, strict=True))
    cells = (part(stamp, first), part(stamp, last), found.columns[duration].compute(last))
    if not have_waited(*cells, str(found.unit), _STAMPS[stamp] or None):
        return None
    message = (
        "each job was taken to arrive at the line that says it was received, and to be served for "
        f"the time that its last line gives, like this one:\n{_shown(pairs.lines[0][0])}\n"
        f"{_shown(pairs.lines[0][1])}\nTo leave the waits out, add --delay {duration}."
    )
    return replace(
        found,
        begin=pairs.begin,
        pair_by=(pairs.id,),
        columns={**found.columns, "received": captured(stamp, "begin")},
        roles={"arrival": "received", "departure": _STAMP, "service": duration},
        warn=(Rule(message, code="assumed-lines"),),
    )


def _of_pairs(base: Declaration, pairs: Pairs) -> Declaration | None:
    lines = pairs.lines
    if (stamp := _stamp_in([line for pair in lines for line in pair])) is None:
        return None
    first, last = lines[0]
    message = (
        "lines that begin and end something were paired by their id, and each pair was taken as "
        f"a job, like these:\n{_shown(first)}\n{_shown(last)}\n"
        "To choose other lines, write a declaration for --format."
    )
    times = {"began": captured(stamp, "begin"), "ended": captured(stamp)}
    return replace(
        base,
        pattern=(Pattern(uncaptured(pairs.end)),),
        begin=pairs.begin,
        pair_by=(pairs.id,),
        columns={**_columns([last for _, last in lines]), **times, "id": captured(pairs.id)},
        roles={"arrival": "began", "departure": "ended", "id": "id"},
        time_format=_STAMPS[stamp],
        leave_out=(Rule("other lines", unless={"id": "."}),),
        warn=(Rule(message, code="assumed-lines"),),
    )


def _shown(line: str) -> str:
    return printable(line, 200)


def unread(sample: Sample) -> TraceqError | None:
    """The refusal of a text log in which no jobs were found; None if it may be a table."""
    if sample.given or sample.is_table or sample.is_document:
        return None
    lines = strings(line[:_LONGEST] for line in sample.lines if line.strip())
    headed = sample.table and sample.table.skip and names_times(sample.table.names)
    rows = matches(lines, _CELLS) & ~matches(lines, _LEVELLED)
    if headed or 2 * np.count_nonzero(rows) > len(lines):
        return None
    kinds = kinds_in(lines)
    dated = matches(lines, _ANY_STAMP)
    logged = matches(lines, _LEVEL if sample.json_lines else _WORDY) & dated
    if kinds and not dated[kinds[0].rows].any() and 10 * len(kinds[0].lines) > len(lines):
        return TraceqError(
            f"its lines have durations but no timestamps, as in\n  {_shown(kinds[0].lines[0])}",
            "\nHave the time logged too, or export it with docker logs -t or kubectl logs "
            "--timestamps.",
            place=sample.name,
        )
    if not logged.any() or 10 * np.count_nonzero(logged) < len(lines):
        return None
    return _with_pattern(sample.name, take(lines, logged).tolist())


def _with_pattern(name: str, lines: list[str]) -> TraceqError:
    """Shows a line of the commonest sort, and a --log-format if its last number passes a trial."""
    number = re.compile(r"([A-Za-z_]\w{0,19}[\s=:(\[|\"]{1,3})\d+(?:\.\d+)?\W{0,2}$")
    lasts = {line: found[1] for line in lines[:200] if (found := number.search(line, 20))}
    before = next(iter(Counter(lasts.values()).most_common(1)), ("",))[0]
    own = [line for line, last in lasts.items() if last == before]
    line = own[0] if own else lines[0]
    cause = f"it is a log, but its lines do not say how long jobs took. One is\n  {_shown(line)}"
    remedy = '\nHave each job log its duration, as in "took 12ms".'
    if len(own) >= 3 and (stamp := _stamp_in([line])) and (hit := re.search(stamp, line)):
        value = rf"{escaped(before)}(?P<part>\d[\d.]*)"
        cells = part(stamp, strings(own)), part(f".*{value}", strings(own))
        if may_be_durations(*cells, before, _STAMPS[stamp] or None):
            spelled = re.sub(r"\d+", r"\\d+", hit["part"].replace("+", r"\+"))
            spelled = re.sub(" +", " +", re.sub(r"[A-Za-z]{3,}", r"\\w+", spelled))
            pattern = rf"(?P<end>{spelled}).*{value.replace('<part>', '<duration>')}"
            remedy += " If the last number is one, name its unit and add:"
            remedy += f"\n  --log-format {shlex.quote(pattern)} --duration-unit ms"
    return TraceqError(cause, remedy, place=name, code="no-duration")
