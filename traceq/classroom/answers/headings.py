"""What a column or a line of answers is about, from its heading: a symbol or a whole question."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from functools import lru_cache

from traceq.classroom.answers.units import Unit, unit_in
from traceq.classroom.problems.problem import FACT
from traceq.classroom.problems.questions import (
    LETTERS,
    QUESTIONS,
    Asked,
    Question,
    Vocabulary,
    numeric,
    vocabulary_of,
)
from traceq.core.units import fold

#: What forms and graders add beside each answer.
_ADDED = (
    r"^(?:points|feedback|punkte|puntos|score|grade|right answer|question \d+$)\b|"
    r"\[(?:score|feedback|points)\]|\b(?:score|verdict|mistake)$"
)
#: Those, and questions that ask for something else.
_ASIDE = re.compile(
    rf"{_ADDED}|\bupload$|^(?:\w+ ){{0,2}}units?$|"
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
    rf"(?:\d{{1,2}}[ .]?\(?(?=[{LETTERS}]\b))?([{LETTERS}]|\d{{1,2}})"
    r"(?:[).:]+(?!\d)|$|(?<=\d)(?= [a-z]))\s*"
)
#: A number as a handout gives it, with its unit.
_ANY_AMOUNT = r"(?:[\d.,/]+|one|two|three|four|five|six|seven|eight|nine|ten)(?: ?[^\s,.?]+){0,3}?"
#: The longest label that is a symbol rather than words.
LONGEST_SYMBOL = 6
_W = re.compile(r"(?<![^\W_])W(?![^\W_]|_?[qs0])|(?<![^\W_])W(?=[12]\b)")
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
def meanings(heading: str, among: Vocabulary = QUESTIONS) -> tuple[str, ...]:
    """The questions that a heading can name, the likeliest first. "n(t)" is the population."""
    names = _guessed(heading, among)
    # The handout's own words win over all that they may mean elsewhere.
    own = [each.name for each in numeric(among) if each.part and _copies(heading, each)]
    is_text = any(wording(among[name]).search(heading) for name in own)
    return tuple(own) if is_text or (own and not set(names[:1]) & set(own)) else names


@lru_cache(256)
def wording(question: Question) -> re.Pattern[str]:
    """A pattern of a question's words on the handout, with any student's numbers in them."""
    pieces = (re.escape(each) for each in FACT.split(question.text)[::2])
    text = _ANY_AMOUNT.join(pieces) if question.text else "(?!)"
    return re.compile(text.replace("'", "['’]"), re.IGNORECASE)


def _copies(heading: str, question: Question) -> bool:
    """Whether a heading is a question's title or text, but for a letter and a note in brackets."""
    rest = _unmarked(_plain(_without_own_words(heading, question)))
    has_own_words = _without_own_words(heading, question) != heading
    is_a_note = re.fullmatch(r"(?:[(\[][^()\[\]]*[)\]]|[\s:?.])*", rest) and not _ASIDE.search(rest)
    return has_own_words and bool(is_a_note)


def _without_own_words(heading: str, question: Question) -> str:
    title = re.escape(question.title).replace("×", "[×x]")
    rest, found = wording(question).subn("", heading, count=1)
    return rest if found else re.sub(title, "", heading, count=1, flags=re.IGNORECASE)


def _guessed(heading: str, among: Vocabulary) -> tuple[str, ...]:
    text = _plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading))
    if text in among:
        return (text,)
    text = re.sub(r"\b([epπ])\((s\^?2?|\d)\)", r"\1[\2]", text.replace("_", " "))
    text = _unmarked(text)
    cases = []
    # From the last to the first, so that "preemptive SJF" can be taken before "SJF" is.
    for case in dict.fromkeys(q.case for q in reversed(among.values()) if q.case):
        text, found = re.subn(case, "", text)
        cases += [case] * found
    bare = re.sub(r"(?<=\S) [(\[].*|, in .*|\((?!t\)).*", "", text).strip(" :?=")
    if _ASIDE.search(text) or _ASIDE.search(bare):
        return ()
    names = _named(text, bare, among)
    if cases:
        return tuple(name for name in names or among if among[name].case in cases)
    return tuple(sorted(names, key=lambda name: bool(among[name].case)))


def _named(text: str, bare: str, among: Vocabulary) -> tuple[str, ...]:
    symbol = re.sub(r"\b(?:bar|hat|avg|mean|average)\b|[\W_]", "", bare)
    worded = _named_in_words(text, among)
    if named := tuple(name for name, each in among.items() if symbol in each.symbols.split()):
        # Words settle a symbol that has two meanings, as in "W (waiting time)".
        return tuple(name for name in named if name in worded) or named
    return worded


def question_in(
    heading: str, askable: Asked = QUESTIONS, taken: Collection[str] = ()
) -> str | None:
    """The question that a heading names. Of several, one that is `askable` comes first.

    None for "Mean wait" too, where nothing says of which of several systems.
    """
    among, part = vocabulary_of(askable), part_in(heading.partition(" ")[0])
    names = meanings(heading, among)
    # A handout's letter wins over a symbol, and over words that are not known.
    lettered = [each.name for each in numeric(askable) if each.text and each.part == part]
    if lettered and re.match(r"\W*[^\W\d]\W", heading) and not set(lettered) & set(names):
        rest = _unmarked(_plain(heading))
        is_symbol = len(re.sub(r" [(\[].*", "", rest)) <= LONGEST_SYMBOL
        if rest and "curve" not in names and not _ASIDE.search(rest) and (is_symbol or not names):
            return lettered[0]
    odds = [
        (n not in askable, among[n].part != part, bool(among[n].case), n in taken) for n in names
    ]
    best = [name for name, each in zip(names, odds, strict=True) if each == min(odds)]
    return best[0] if best and not (best[1:] and among[best[0]].case) else None


def questions_in(headings: Sequence[str], askable: Asked) -> list[str | None]:
    """The question of each heading among the others: beside T, the symbol W is the wait."""
    headings = with_w_as_wait(headings, vocabulary_of(askable))
    named = (meanings(heading, vocabulary_of(askable)) for heading in headings)
    taken = {names[0] for names in named if len(names) == 1}
    return [question_in(heading, askable, taken) for heading in headings]


def with_w_as_wait(labels: Sequence[str], among: Vocabulary) -> list[str]:
    """A model's labels in the handout's symbols, for a student who has W and T for Wq and W."""
    has_t = any(re.fullmatch(r"(?:\(\w\) )?(?:E\[)?T_?\d?\]?(?: .*)?", each) for each in labels)
    has_wq = any(re.search(r"\b[WT]_?\{?q", each) for each in labels)
    if among.is_fixed and has_t and not has_wq:
        return [_W.sub("Wq", each) for each in labels]
    return list(labels)


def is_added(heading: str) -> bool:
    """Whether a column holds what a form adds, such as points, and nothing that a student wrote."""
    return not heading or bool(re.search(_ADDED, _plain(heading)))


def _named_in_words(text: str, among: Vocabulary) -> tuple[str, ...]:
    """The questions whose words begin first in a text, and of those run the furthest."""
    questions = among.values()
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


def unit_asked(heading: str, question: Question | None = None) -> Unit:
    """The unit that a heading asks for: "Delay (ms)", "delay_ms", "... in jobs per minute?".

    A question's own words ask for none, since it declares its unit.
    """
    heading = _without_own_words(heading, question) if question else heading
    places = (
        r"(?<!\be)[(\[]([^()\[\]\d]*)[)\]]|\bin ((?:\w+ ?(?:per |/) ?)?[\w%]+)|_([a-z]+)$|(per \w+)"
    )
    # A question's last words ask for the unit; earlier ones may describe the data.
    text = re.split(r"\banswers? (?=in )", _unmarked(_plain(heading)))[-1]
    for found in re.finditer(places, text):
        words = next(group for group in found.groups() if group is not None)
        # (W) and (d) are a symbol and a part, not weeks and days.
        if words not in ("w", "d", "m") and (unit := unit_in(words)):
            return unit
    return Unit()


def _unmarked(text: str) -> str:
    """A heading without the part's letter or number before it."""
    return text[marker.end() :] if (marker := _MARKER.match(text)) else text


@lru_cache(4096)
def _plain(heading: str) -> str:
    text = " ".join(fold(heading[:600]).replace("’", "'").split()).strip("*#>-•`\"' ")
    # Canvas puts each question's id before its text.
    return re.sub(r"^\d{3,}: ", "", text)
