"""The columns that say which jobs gave up, and when."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass

from traceq.core.errors import quoted
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.columns.role_sets import ABANDON_AFTER, Roles
from traceq.readers.columns.survey import Profiles, Survey
from traceq.readers.layout import Field
from traceq.readers.tables.column_names import column_named, find_column, squeezed

# These are matched against names and cells in lower case, with only their letters and digits.
_GAVE_UP = re.compile(
    r"abandon|^abn|^aband$|reneg|bau?lk|gaveup|giveup|desist|aufgelegt|^h[au]ng(up)?$|lwbs|lwot"
    r"|leftwithout|leftbefore(being)?seen|walk(ed)?(out|away)|didnotwait|noanswer|unanswered"
    r"|not(answered|served|seen)|unserved|^(is|call)?(missed|lost|dropped)(call)?$|exitwithtimeout"
)
_SERVED = re.compile(
    r"^(is|was|call|got)?(answered|served|seen|handled|connected|agent|atendid.)(yn)?$"
)
_HANGS_UP = re.compile(r"h[au]ngup|^(q|queue)(exit|leave|left|end)|^(left|leave|exit)queue")
_RESULT = re.compile(r"outcome|disposi|status|result|^state$|recordtype|ergebnis|estado|situacao")
_YES = {"y", "yes", "true", "t", "1", "10", "x", "si", "sim", "oui", "ja"}
_NO = {"n", "no", "false", "f", "0", "00", "nao", "non", "nein"}
_MOST_VALUES = 30


@dataclass(frozen=True)
class OutcomeColumn:
    """A column that tells the jobs that gave up from those that were served."""

    column: str
    #: The values that mean giving up, where the user has named them.
    values: frozenset[str] = frozenset()
    #: Whether the user named the column, so that it counts for more than the times.
    given: bool = False
    #: Whether the column only says if a job finished, as simmer's does. One that was turned away
    #: did not, but nor did one that is still there or was broken off.
    of_finishing: bool = False

    def gave_up(self, cell: str) -> bool | None:
        """None where the cell does not say."""
        value = squeezed(cell)
        if self.values:
            return value in self.values
        if self.of_finishing:
            return True if value in _NO else None
        if value in _YES | _NO:
            asks = _means_giving_up(squeezed(self.column))
            return None if asks is None else (value in _YES) == asks
        return _means_giving_up(value)


def says_giving_up(text: str) -> bool:
    """Whether a name or a cell, such as `Reneged`, says that a job gave up."""
    return bool(_GAVE_UP.search(squeezed(text)))


def _means_giving_up(word: str) -> bool | None:
    """False for a word of service, and None for any other."""
    if _GAVE_UP.search(word):
        return True
    return False if _SERVED.search(word) else None


def find_outcomes(survey: Survey, roles: Roles) -> OutcomeColumn | None:
    """The column of outcomes. A column with the time of giving up is added to the roles."""
    profiles, options = survey.profiles, survey.options
    if "time" in roles.used or not roles.complete:
        if options.outcome is None and options.abandon is None:
            return None
        raise survey.error(
            "--outcome and --abandon need a table with a row for each job and a time of leaving.",
            "Leave them out.",
        )
    free = {} if survey.layout.roles else {c: p for c, p in profiles.items() if not roles.uses(c)}
    outcome = _found(free, profiles) if options.outcome is None else _given(survey)
    if options.abandon is not None:
        column = column_named(list(profiles), options.abandon, "--abandon", survey.name)
    else:
        roles.optional.add(ABANDON_AFTER)
        column = next((c for c, profile in free.items() if _tells_when(profile, roles)), "")
        if not column and (column := roles.gave_up or ""):
            survey.details.append(f"{quoted(column)} is filled where the departure is empty")
    if column and _is_instant(profiles[column], profiles, roles):
        roles.used["abandon"] = Field(column)
    elif column:
        roles.redundant[ABANDON_AFTER] = Field(column)
    elif outcome and "wait" in roles.redundant:
        roles.redundant[ABANDON_AFTER] = roles.redundant["wait"]
    return outcome


def _found(profiles: Profiles, names: Collection[str]) -> OutcomeColumn | None:
    """The column in which most jobs gave up or, if the sample has none, one that could say so."""
    if "finished" in profiles and "activity_time" in names:
        return OutcomeColumn("finished", of_finishing=True)
    scores = {}
    for name, profile in profiles.items():
        word = squeezed(name)
        if _RESULT.search(word) or _means_giving_up(word) is not None:
            cells, column = set(profile.texts), OutcomeColumn(name)
            said = [column.gave_up(cell) for cell in cells] if len(cells) <= _MOST_VALUES else []
            numbers = profile.kind == "number" and len(cells - {""}) > 2
            if not numbers and (True in said or False in said):
                scores[column] = (True in said, False in said)
    return max(scores, key=scores.__getitem__, default=None)


def _given(survey: Survey) -> OutcomeColumn:
    text, profiles = str(survey.options.outcome), survey.profiles
    whole = find_column(survey.layout.columns, text)
    name, _, values = (text, "", "") if whole else text.partition("=")
    column = survey.column(name, "--outcome")
    named = frozenset(map(squeezed, values.split(",") if values else ()))
    outcome = OutcomeColumn(column, named, given=True)
    cells = list(dict.fromkeys(profiles[column].texts)) if column in profiles else []
    if cells and all(outcome.gave_up(cell) is None for cell in cells):
        raise survey.error(
            f"cannot tell which values of column {quoted(column)} mean that a job gave up. "
            f"It holds {', '.join(quoted(cell, 20) for cell in cells[:6])}.",
            f"Name them, like --outcome {quoted(f'{column}={cells[-1]}')}.",
        )
    return outcome


def _tells_when(profile: ColumnProfile, roles: Roles) -> bool:
    word = squeezed(profile.name)
    named = _GAVE_UP.search(word) or (_HANGS_UP.search(word) and "start" in roles.derivable("zero"))
    flag = profile.kind == "number" and {*map(squeezed, profile.present)} <= _YES | _NO
    return bool(named) and profile.kind not in (None, "blank") and not flag


def _is_instant(profile: ColumnProfile, profiles: Profiles, roles: Roles) -> bool:
    """Whether the column says when a job gave up, rather than after how long."""
    if "arrival" not in roles.used:
        return profile.kind == "calendar"
    arrival = profiles[roles.used["arrival"].column]
    if (profile.kind, arrival.kind) == ("clock", "calendar"):
        # Cells such as 09:15:30 are past the first hour, as no time of waiting is.
        return 2 * sum(_size(cell)[:1] > [0] for cell in profile.present) > len(profile.present)
    if profile.kind == "calendar" or profile.kind != arrival.kind:
        return profile.kind in ("calendar", "blank")
    pairs = zip(map(_size, profile.texts), map(_size, arrival.texts), strict=True)
    later = [own >= came for own, came in pairs if any(own)]
    return 2 * sum(later) > len(later)


def _size(cell: str) -> list[int]:
    """A number or a time of day, in a form that compares."""
    return [int(part) for part in re.findall(r"(?<![.,\d])\d{1,18}", cell)]
