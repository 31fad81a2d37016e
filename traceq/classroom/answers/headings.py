"""What a column or a line of answers is about, from its heading: a symbol or a whole question."""

from __future__ import annotations

import re
from functools import lru_cache

from traceq.classroom.answers.numbers import Unit, unit_in
from traceq.classroom.problems.questions import QUESTIONS
from traceq.core.units import fold

_SYMBOLS = {
    "throughput": "x λ lambda rate tput thru",
    "population": "n l nbar navg avgn meann en el ent pop",
    "delay": "t w r d tbar tavg avgt meant et ew er",
    "little": "xt xw xr λt λw lambdat lambdaw product",
    "wait": "wq tq",
    "utilization": "ρ rho util load",
    "work": "ut ubar avgu meanu eu",
    "pk_wait": "pk",
}
_BY_SYMBOL = {symbol: name for name, symbols in _SYMBOLS.items() for symbol in symbols.split()}

_MEAN = r"(?:mean|average|avg\.?|expected|time.averaged?)"
# Where several match, the one that begins first counts, and of those the first listed.
_PHRASES = {
    "little": r"(?:throughput|λ|lambda|\bx) ?(?:[×*·x]|times|multiplied by) ?(?:the )?"
    r"(?:mean |average )?(?:delay|[twr]\b)|\bproduct\b|\bmultiply\b|"
    r"(?:verify|check|confirm).*little|little'?s law (?:hold|is|check)",
    "pk_wait": r"\bp.?k\b|pollac",
    "carried_in": r"carr(?:ied|y).in\b",
    "carried_out": r"carr(?:ied|y).out\b",
    "work": rf"unfinished|workload|\bu ?\(t\)|{_MEAN} work\b|^work\b",
    "utilization": r"utili[sz]a|auslastung|busy fraction|fraction of (?:the )?time",
    "throughput": r"thr?ough? ?put|thru ?put|(?:arrival|departure|completion) rate|durchsatz|"
    r"\bdebit\b|rendimiento|vazao|"
    r"(?:how many |number of )?(?:jobs|customers|departures)\b"
    r"[a-z ]{0,30} per (?:sec|min|hour|unit)",
    "delay": r"delay|(?:response|sojourn|residence|turnaround|system|flow) time|latency|how long|"
    r"(?:wait\w* )?\btime\b(?!.averag).{0,30}\b(?:spen[dt]s?|in (?:the )?system)|"
    r"verweil|retardo|demora|\bdelai|sejour|atraso",
    "population": r"population|occupancy|(?:number|no\.|#) (?:of \w+|in (?:the )?system)|"
    r"how many (?:\w+ )?(?:are|is|jobs|customers)|"
    rf"\bn ?\(t\)|{_MEAN} (?:of )?(?:n|jobs|number)\b|jobs in (?:the )?system|"
    r"queue (?:length|size)|anzahl|poblacion|populacao|nombre moyen|numero medio",
    "wait": r"\bwait|queue?ing (?:time|delay)|time in (?:the )?queue|wartezeit|espera|attente",
    "curve": r"\b(?:curve|pairs)\b|^(?:n ?t|steps?|plot|graph)$",
}
_PATTERNS = {name: re.compile(pattern) for name, pattern in _PHRASES.items()}

# What forms add beside each answer, and questions that ask for something else.
_ASIDE = re.compile(
    r"^(?:points|feedback|punkte|puntos|score|grade|right answer|question \d+$)\b|"
    r"\[(?:score|feedback|points)\]|\b(?:score|verdict|mistake|upload)$|^(?:\w+ ){0,2}units?$|"
    r"^(?:please )?(?:explain|why|describe|justify|upload|attach|show|comment)\b|"
    r"(?<!show your )\b(?:working|explanation|confident|difficult|comments?|remarks?)\b|"
    r"\b(?:homework|assignment|exercise|it|this) take you\b|\bdid you spend\b|"
    r"^(?:(?:what is )?the )?(?:sum|total|area|peak|max(?:imum)?)\b"
    r"(?! time (?:carried|a job)| (?:system )?throughput)|"
    r"^(?!.*\b(?:mean|average|throughput)\b).*\bjob \d|"
    r"^(?:total )?number of (?:jobs|departures|arrivals)$"
)
_MARKER = re.compile(
    r"(?:(?:question|part|answer|response|problem|task|q)[ ._]?)?\(?"
    r"(?:\d{1,2}[ .]?\(?(?=[a-h]\b))?([a-h]|\d{1,2})(?:[).:]+(?!\d)|$|(?<=\d)(?= [a-z]))\s*"
)
_GIVEN = re.compile(
    r"\b(?:using|given|from your|with your|based on|according to|by little)\b[^,?]*(?:,|\?|$)|"
    r"\buse\b.*?\bto\b"
)

# Of several columns of one role, that which matches the earlier pattern is preferred.
_IDENTITIES = (
    ("variant", r"\b(?:variant|variante|version)\b|handout (?:number|no|code)"),
    ("email", r"\be ?mail|^mail$|correo|courriel"),
    ("id", r"^sis user id$|\bid ?(?:number|no|nummer)\b|matri[ck]|^(?:sid|nim|npm|uid|pid)$"),
    ("id", r"\b(?:student|candidate|roll|registration|university)s? ?(?:id|number|no|nr|code)\b"),
    ("id", r"\b(?:user ?name|login|net ?id|user ?id|org ?defined ?id)\b"),
    ("id", r"^(?:(?:what is |enter )?your )?(?:id|identifier)$"),
    ("first", r"^(?:your )?(?:first|given) ?names?$|^(?:vorname|prenom)$"),
    ("last", r"^(?:your )?(?:last|family|sur) ?name$|^(?:nachname|apellidos?|nom de famille)$"),
    ("name", r"^(?:(?:student|full|display)s? ?)*name ?\d?$|\byour (?:full )?name\b"),
    ("name", r"^(?:students?|studentin|pupil|learner|user|who|nombre|nom|nome|nama|alumno)$"),
    ("time", r"^(?:completion time|completed|submitted(?: at| on)?|submission (?:time|date))$"),
    ("time", r"^(?:time ?stamp|zeitstempel|marca temporal|horodateur|date|start time)$"),
)


@lru_cache(4096)
def question_in(heading: str) -> str | None:
    """The question that a heading's words or symbol name. "n(t)" alone counts as the population."""
    text = _plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading))
    if text in QUESTIONS:
        return text
    text = text.replace("_", " ")
    if marker := _MARKER.match(text):
        text = text[marker.end() :]
    bare = re.sub(r"(?<=\S) [(\[].*|, in .*|\((?!t\)).*", "", text).strip(" :?=")
    if _ASIDE.search(text) or _ASIDE.search(bare):
        return None
    if symbol := _BY_SYMBOL.get(re.sub(r"\b(?:bar|hat|avg|mean|average)\b|[\W_]", "", bare)):
        return symbol
    if _PATTERNS["pk_wait"].search(text):
        return "pk_wait"
    # A question may first recall earlier answers: the sentence that asks is the one to read.
    asking = re.search(r"\b(?:what|(?<!: )how|find|compute|calculate|determine|give)\b.*", text)
    for part in (asking[0] if asking and "little" not in text[: asking.start()] else "", text):
        part = _GIVEN.sub(" ", part)
        found = [(m.start(), name) for name, p in _PATTERNS.items() if (m := p.search(part))]
        if found:
            name = min(found, key=lambda each: each[0])[1]
            return "wait" if name == "delay" and re.search(r"queue?ing delay", part) else name
    return "little" if "little" in text else None


def part_in(heading: str) -> str | None:
    """The letter of a heading that is only a part's letter or number, such as "(b)" or "Q2"."""
    text = re.sub(r" [(\[][^)\]]{2,}[)\]]$", "", _plain(heading))
    if not (found := _MARKER.fullmatch(text)):
        return None
    return chr(ord("a") + int(found[1]) - 1) if found[1].isdecimal() else found[1]


@lru_cache(4096)
def identity_in(heading: str) -> tuple[str, int] | None:
    """Whether a heading is for a variant, email, id, first, last, name or time, and its rank."""
    text = _plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    if _ASIDE.match(text):
        return None
    text = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=\S) ?\(.*", "", text).replace("'s", "")))
    for rank, (role, pattern) in enumerate(_IDENTITIES):
        if re.search(pattern, text):
            return role, rank
    return None


def unit_asked(heading: str) -> Unit:
    """The unit that a heading asks for: "Delay (ms)", "delay_ms", "... in jobs per minute?"."""
    text = _plain(heading)
    if marker := _MARKER.match(text):
        text = text[marker.end() :]
    places = r"[(\[]([^()\[\]\d]*)[)\]]|\bin ((?:\w+ ?(?:per |/) ?)?[\w%]+)|_([a-z]+)$|(per \w+)"
    # A question's last words ask for the unit; earlier ones may describe the data.
    text = re.split(r"\banswers? (?=in )", text)[-1]
    for found in re.finditer(places, text):
        words = next(group for group in found.groups() if group is not None)
        # (W) and (d) are a symbol and a part, not weeks and days.
        if words not in ("w", "d", "m") and (unit := unit_in(words)) != Unit():
            return unit
    return Unit()


def _plain(heading: str) -> str:
    return " ".join(fold(heading[:600]).replace("’", "'").split()).strip("*#>-•`\"' ")
