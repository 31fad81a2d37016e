"""The words that stand around the numbers in an answer, and what they say about them."""

from __future__ import annotations

import re


def _any(words: str) -> str:
    """A pattern for any of these words. An underscore stands for a space."""
    return rf"\b(?:{'|'.join(words.split()).replace('_', ' ')})\b"


_LONGEST_LABEL = 120
_REASON = _any(
    "since because where when with using given as from including weil da mit bei porque con car "
    "avec com"
)
_CONCLUSION = "→|" + _any(
    "so thus hence therefore then giving gives? yields? yielding meaning means also daher donc "
    "entonces logo jadi"
)
_HEDGE = _any(
    "or maybe perhaps possibly either actually alternatively otherwise depending if unless "
    "assuming sorry oops edit edited update correction corrected revised really i_mean meant "
    "no,?_wait wait,?_no second_thoughts? should_be could might instead recalculat\\w+ "
    "oder bzw vielleicht ou quiz[aá]s talvez atau"
)
_CONTRAST = _any("but however though although while whereas aber mais pero")
_PREPOSITION = _any("over in during for across at after before by among within all")
_FILLER = _any(
    "the a an my our its i we it it's that that's this there there's is are was were be equals? "
    "equal_to get got found find have has comes?_out comes? to of about around roughly "
    "approximately approx exactly think would will value here final just"
)

#: The words that set one quantity against another.
_COMPARISON = (
    r"[<>≤≥≠]=?|(?:\b(?:an?|bit|little|lot|much|slightly|far|is|are) )*"
    r"(?:\b(?:\w+er|less|more) than\b|"
    r"(?:\b(?:does|do|is) ?)?(?:\bnot|(?<=s)not|n['’]t) (?:quite |exactly )?"
    r"(?:equals?|match|agree|the same)\b(?: to| as| with)?|"
    + _any("differs?_from different_from compared?_(?:to|with) against vs versus (?:down|up)_from")
    + r"\.?)"
)
#: Where one clause ends and the next begins.
_BREAK = re.compile(
    rf"{_COMPARISON}|[;,!?()\[\]—|]|(?<!avg)(?<!\bno)\.(?!\S)| - |{_REASON}|{_CONCLUSION}|"
    rf"{_CONTRAST}|{_any('and or which und et')}"
)
COMPARISON = re.compile(_COMPARISON)
#: The text between two numbers of one sum or product, and between two sides of an equation.
OPERATOR = re.compile(
    r"(?:\^\d|!)?[)\] ]*(?:[-+×*/·^]|\*\*|plus|minus)[(\[ ]*(?<! - \()|\)?\(|\)(?= ?$)|"
)
#: The same within a formula of symbols, as after the 1 of "2 × (1 − ρ) =".
FORMULA = re.compile(
    r"(?:[μλρ]|mu|[)\]! ]*[-+×*/·^(])(?:(?!\b(?!lambda|rho)[a-z]{3}| or )[^,;=≈])*([=≈][ (]*)?"
)
EQUALS = re.compile(
    r"[)\] ]*(?:[=≈~:]|(?:,? which )?(?:is|equals|gives))"
    rf"(?:[ =≈~(]|{_FILLER})*+|[)\] ]*=[^,;=]{{1,16}}[=≈][ (]*"
)
HEDGE, CONCLUSION = re.compile(_HEDGE), re.compile(_CONCLUSION)
CHECK = re.compile(r"\( ?$|\b(?:check|verif|confirm|consistent|agree|match|probe\b)")
DENIAL = re.compile(r"(?:\bnot\b(?! sure)|n['’]t\b|\bnicht\b|rather than|instead of)[^:=]*$")
PREPOSITION_LAST = re.compile(
    rf"(?:{_PREPOSITION}(?: the| all| these)?|\b(?:of|on) (?:the|all|these))"
    r"(?: \w{1,5} ?=)? ?$"
)
NAMED = re.compile(rf"(?:[=≈:]|{_any('is are was were of')})(?: |{_FILLER})*+$")
#: Labels: of a sum alone, of the answer, of a mean, of any total, and of one job or the spread.
SUM = re.compile(r"(?:in )?(?:total|sum|all)(?: time)?")
ANSWER = re.compile(r"^(?:ans|answer|result|antwort|ergebnis|respuesta|resultado)$")
MEAN = re.compile(r"mean|average|avg|expected|moment")
TOTAL = re.compile(
    r"(?<![a-z])(?:total(?! throughput)|sum\w*|σ|area|integral|delays|gesamt\w*|fläche|área|suma|"
    r"somme|number of (?:jobs|departures|arrivals)$)(?![a-z])"
)
SPREAD = re.compile(
    r"(?<![a-z])(?:peak|max\w*|minimum|min|median|longest|shortest|slowest|fastest|highest|"
    r"variance|var|std|sd|point|rang(?:e|es|ing))(?![a-z])"
)
GIVEN_AFTER = re.compile(
    r"\)?[ -]?(?:(?:have|has|were|was|are|that|is the) )?(?:(?:in )?total|altogether|overall|"
    r"window|interval|period|long|depart|complet|arriv|finish|left|leave|served|at (?:the )?peak)"
)
#: Words that take an answer back, or put another number beside it in words.
RETRACTED = re.compile(
    _any("wrong incorrect mistake typo scratch disregard falsch faux can['’]?t_be cannot_be")
    + r"|~~|\b(?:not|isn['’]t) (?:right|correct|the answer|it)\b|±|\+/?-|"
    + rf"{_HEDGE}\W+(?:\w+ ){{0,2}}{_any('zero two three four five six seven eight nine ten')}|"
    + rf"\bor {_any('more less higher lower above below one(?!_[a-z])')}"
)
#: Words that make another amount of the number beside them.
_AMOUNTS = (
    "not less more than least most between minus negative plus times twice double doubled half "
    "halved third thirds quarter quarters square squared cubed root sqrt log ln exp pi π "
    "dozen hundred thousand million first last page inverse reciprocal"
)
AMOUNTS = frozenset(_AMOUNTS.split())
_QUALIFIER = re.compile(
    rf"(?:{_any(f'{_AMOUNTS} under over above below every up_to')}|[@&\\{{}}])"
    r"(?: (?:of|about|around))* ?$"
)
#: Numbers that name a job, an instant, a part or the window, and lists of data.
NAMING = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"[\[(]\d+(?:\.\d+)?(?:, ?|; ?)\d+(?:\.\d+)?(?: ?s)?\](?: ?s\b)?", "window"),
        (
            r"\b(?:from|between) (?:t ?= ?)?0 ?s? (?:to|and) (?:t ?= ?)?\d+\b(?![.,]\d)(?: ?s\b)?",
            "in window",
        ),
        (r"(?<=[a-z] )0 ?(?:-|\.\.|to) ?\d+\b(?![.,]\d)(?: ?s\b)?", "window"),
        (r"\b(class|type) ([12])\b(?![.,/]\d)", r"\1\2"),
        (r"\bm/([mgd])/(\w)(?:/(\w))?\b", r"m\1\2\3"),
        (r"\b(p|pi|π) ?\((?:[nx] ?= ?)?(\d)\)", r"\1\2"),
        (r"\b(p|pr|prob|c|b)(?: ?[(\[{](?=[^()]*\d)[^()]{1,30}[)\]}])(?= ?[=≈:]| is)", r"\1"),
        (r"(?:(?<=[\d%ρ(])|(?<=rho)) ?< ?(?:1|100 ?%)(?![\d.,/]*\d)", ""),
        (r"(?<!\d )\b([a-z]{1,2}) \((\d[\d.]*)\)(?! ?[-+×*/(=])", r"\1 = \2"),
        (r"\bafter 2 (?=frames|steps)", "after two "),
        (r"(?<=[pπi_]0)\(2\)", " after two frames"),
        (r"\b(?:job|customer) #?\d+\b(?![.,/]\d)|\b[a-z]\([\d.]+\)", "point"),
        (r"\bjobs \d+(?:(?:, ?|,? and | ?- ?| to )\d+){1,20}\b(?![.,/]\d)", "jobs"),
        (r"\b(?:question|part|problem|step|eq\.?|equation|slide|lecture) \d+\b(?![.,/]\d)", ""),
        (r"(?<![\d.])(?:[\d.]+, ){3,99}(?:[\d.]+ )?(?:and )?\d+(?:\.\d+)?", "list"),
        (r"\b(?:at|since|until) (?:t ?= ?|time )\d+(?:\.\d+)?(?: ?s\b)?", ""),
        (r"\b((?:arriv|leav|left|depart|finish|start|end|open|clos)\w*) at \d+(?:\.\d+)?", r"\1"),
        (r"(?<![\d.,/])\d ?(?:(?:d\.? ?p|s\.? ?f)\b|sig\w*\.? (?:fig|digit)|decimal)\w*", ""),
        (r"\b(?:two|three|four) (?=decimal|sig|d\.? ?p\b|s\.? ?f\b)", ""),
        (r"(?<![\d.,/])\d+[ -]?[a-z]+[ -](?:\w+ )?(?=window|interval|period)", ""),
        (r"(?:^|(?<=; ))\d[.)] (?=.*\d)", ""),
        (r"(?:^|(?<=; ))(?:\w+[ |]+)?(?:[\d.]+[ |]+){3,30}[\d.]*[ |]*(?=;)", "list "),
    )
]
#: "6 jobs in 15 s", where a rate is asked for.
AS_RATE = re.compile(
    r"(?<![\d.,/])(\d+ [a-z]+)(?: (?:complet|depart|finish|leave|left|done)\w*)? "
    r"(?:in|over|every|per) (?=[\d.,]+ ?[a-z])"
)
#: "10 of the 16 minutes", where a share is asked for.
AS_SHARE = re.compile(
    r"(?<![\d.,/])([\d.]+)(?: ([a-z]+))?? (?:out )?of (?:the )?([\d.]+)(?: [a-z]+)?"
)


def clauses(text: str) -> list[str]:
    """A text parted into clauses. A pair of brackets, as in n(t), stays within its clause."""
    masked = re.sub(r"\([^()]*\)|\[[^\[\]]*\]|(?<!\S)[a-j]\)", lambda m: "_" * len(m[0]), text)
    # A bracket straight after an equals sign or an operator opens the working.
    masked = re.sub(r"(?<=[=≈:/×*])[ (\[]+$", lambda m: "_" * len(m[0]), masked)
    cuts = [0, *(edge for found in _BREAK.finditer(masked) for edge in found.span()), len(text)]
    return [text[start:end] for start, end in zip(cuts[::2], cuts[1::2], strict=True)]


def subject(label: str) -> str:
    """What a label is about, without its small words and without phrases such as "over time"."""
    if label.strip(" (") == "a":
        return "a"
    label = re.sub(
        rf"{_any('over during for across by in')} (?:(?:the|this|that|all|our) )?(?:\w+ )??"
        + _any("window interval period span time law them jobs")
        + r"|\bon average\b",
        " ",
        label,
    )
    label = re.sub(rf"^(?:{_FILLER}(?!\))|[\s~*'\"•#-])+", "", label)[-_LONGEST_LABEL:]
    return re.sub(rf"(?<![^\s~(])(?:{_FILLER}|[\s~(])++$", "", label).strip()


def in_formula(before: str, after: str) -> bool:
    """Whether a number is joined by an operator to a symbol, as in area/15 or 0.4 × T."""
    return bool(
        re.search(r"(?:[×*/^+·√]|\bsqrt|(?:^|[=:]) ?-)[ (]*$|\w-$|[a-z]\($", before)
        or re.match(r"\)? ?(?:[×*/^+·]|x [a-z]\b|times\b)|[_.,]\d|k\b", after)
    )


def is_aside(joint: str, lead: str) -> bool:
    """Whether the words before a number make it a reason or a condition."""
    opening = joint[: len(joint) - len(lead)]
    reason = re.search(rf"{_REASON} ?$", opening) and "law" not in lead
    return bool(reason or PREPOSITION_LAST.search(lead))


def is_and(joint: str) -> bool:
    return bool(re.fullmatch(r"[^,;.]*\band\b[^,;.]*", joint))


def carries_on(joint: str) -> bool:
    """Whether a sum goes on over some words: "1.33 queued + 1 served"."""
    return len(clauses(joint)) == 1 and bool(re.fullmatch(r"[^=]*(?:[+×*/]|plus|minus) ?", joint))


def is_hedge(joint: str, lead: str, tail: str, about_another: bool) -> bool:
    """Whether the words around a number offer it in place of the answer."""
    if HEDGE.search(f"{joint} {tail}"):
        return True
    named = about_another and not re.search(_any("i we it you"), lead)
    return not named and bool(re.search(rf"{_CONTRAST}|{_any('i_get i_got would')}", joint))


def is_compared(joint: str, lead: str) -> bool:
    """Whether a number is the far side of a comparison: "less than 1.58", "> N = 1.58"."""
    opening = joint[: len(joint) - len(lead)].rstrip()
    return any(found.end() == len(opening) for found in COMPARISON.finditer(opening))


def qualifies(lead: str) -> bool:
    """Whether the words before a number change its meaning: "twice 2", "at least 2"."""
    return bool(_QUALIFIER.search(lead))
