"""What a column or a line of answers is about, from its heading: a symbol or a whole question."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from functools import lru_cache

from traceq.classroom.answers.numbers import Unit, unit_in
from traceq.classroom.problems.questions import QUESTIONS, Question
from traceq.core.units import fold

# What forms add beside each answer, and questions that ask for something else.
_ASIDE = re.compile(
    r"^(?:points|feedback|punkte|puntos|score|grade|right answer|question \d+$)\b|"
    r"\[(?:score|feedback|points)\]|\b(?:score|verdict|mistake|upload)$|^(?:\w+ ){0,2}units?$|"
    r"^(?:please )?(?:explain|why|describe|justify|upload|attach|show|comment)\b|"
    r"(?<!show your )\b(?:working|explanation|confident|difficult|comments?|remarks?)\b|"
    r"\b(?:homework|assignment|exercise|it|this) take you\b|\bdid you spend\b|"
    r"^(?:(?:what is )?the )?(?:sum|total|area|peak|max(?:imum)?)\b"
    r"(?! time (?:carried|a job)| (?:system )?throughput)|"
    r"^(?!.*\b(?:mean|average|throughput)\b).*\bjob \d|\b(?:of|for) job$|"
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
    ("id", r"^sis (?:user )?id$|\bid ?(?:number|no|nummer)\b|matri[ck]|^(?:sid|nim|npm|uid|pid)$"),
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
def meanings(heading: str) -> tuple[str, ...]:
    """The questions that a heading can name, the likeliest first. "n(t)" is the population."""
    text = _plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading))
    if text in QUESTIONS:
        return (text,)
    text = text.replace("_", " ")
    if marker := _MARKER.match(text):
        text = text[marker.end() :]
    bare = re.sub(r"(?<=\S) [(\[].*|, in .*|\((?!t\)).*", "", text).strip(" :?=")
    if _ASIDE.search(text) or _ASIDE.search(bare):
        return ()
    symbol = re.sub(r"\b(?:bar|hat|avg|mean|average)\b|[\W_]", "", bare)
    worded = _named_in_words(text)
    if named := tuple(name for name, each in QUESTIONS.items() if symbol in each.symbols.split()):
        # Words settle a symbol that has two meanings, as in "W (waiting time)".
        return tuple(name for name in named if name in worded) or named
    return worded


def question_in(heading: str, askable: Collection[str] = ()) -> str | None:
    """The question that a heading names. Of several, one that is `askable` comes first."""
    return min(meanings(heading), key=lambda name: name not in askable, default=None)


def questions_in(headings: Sequence[str], askable: Collection[str]) -> list[str | None]:
    """The question of each heading among the others: beside T, the symbol W is the wait."""
    taken = {names[0] for names in map(meanings, headings) if len(names) == 1}

    def unlikely(name: str, heading: str) -> tuple[bool, ...]:
        part = part_in(heading.partition(" ")[0])
        return name not in askable, QUESTIONS[name].part != part, name in taken

    return [min(meanings(h), key=lambda name: unlikely(name, h), default=None) for h in headings]


def _named_in_words(text: str) -> tuple[str, ...]:
    """The questions whose words begin first in a text, and of those run the furthest."""
    questions = QUESTIONS.values()
    if named := tuple(q.name for q in questions if q.method and re.search(q.method, text)):
        return named
    # A question may first recall earlier answers: the sentence that asks is the one to read.
    asking = re.search(r"\b(?:what|(?<!: )how|find|compute|calculate|determine|give)\b.*", text)
    for part in (asking[0] if asking and "little" not in text[: asking.start()] else "", text):
        part = _GIVEN.sub(" ", part)
        found = {q.name: (m.start(), -m.end()) for q in questions if (m := _words(q).search(part))}
        if found:
            return tuple(name for name, span in found.items() if span == min(found.values()))
    return ()


@lru_cache(256)
def _words(question: Question) -> re.Pattern[str]:
    title = re.escape(fold(question.title))
    return re.compile(f"{question.phrases}|^{title}$" if question.phrases else title)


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
    text = " ".join(fold(heading[:600]).replace("’", "'").split()).strip("*#>-•`\"' ")
    # Canvas puts each question's id before its text.
    return re.sub(r"^\d{3,}: ", "", text)
