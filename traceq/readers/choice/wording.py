"""What the user is told of a choice: what was assumed, what came close, and what lost."""

from __future__ import annotations

import shlex

from traceq.core.errors import printable, quoted
from traceq.core.trace import Alternative
from traceq.readers.choice.chooser import Candidate, Choice
from traceq.readers.choice.offer import Basis
from traceq.readers.columns.notes import Notes
from traceq.readers.columns.role_sets import DURATIONS, STAMPS
from traceq.readers.options import flag
from traceq.readers.tables.column_names import says_when

#: So many readings that lost are listed, and so many that failed. No reason is given twice.
_LISTED = 3
_ORDER = (*STAMPS, *DURATIONS)


def typed(column: str, columns: list[str]) -> str:
    """A column as it is best typed in a shell."""
    if printable(column, 32) != column or column.startswith("column "):
        return str(columns.index(column) + 1)
    return shlex.quote(column)


def flags_of(reading: Candidate, instead_of: Candidate | None = None) -> str:
    """The flags that choose a reading, or those that set it apart from another."""
    kept = instead_of.columns.items() if instead_of else ()
    roles = [role for role in _in_order(reading) if (role, reading.columns[role]) not in kept]
    trial = reading.trial
    names = list(trial.table.columns)
    flags = [f"{flag(role)} {typed(reading.columns[role], names)}" for role in roles]
    if (delay := reading.roles.get("delay")) and delay.unit_assumed:
        flags.append(f"--duration-unit {delay.unit}")
    elif any(not (each or trial.is_spare(role)) for role, each in trial.lengths.items()):
        flags.append("--duration-unit UNIT")
    return " ".join(flags) or flags_of(reading)


def _in_order(reading: Candidate) -> list[str]:
    return sorted(reading.columns, key=_ORDER.index)


def warn_of_doubts(choice: Choice, notes: Notes) -> None:
    """Say what the best reading assumes, or else name its close second."""
    best, rival = choice.best, choice.rival
    if best is None:
        return
    roles, trial = best.roles, best.trial
    guessed = [role for role in _in_order(best) if roles[role].basis < Basis.NAME]
    guessed = [role for role in guessed if not roles[role].unit_assumed]
    lone = trial.stamped[0] if len(trial.stamped) == 1 else None
    if lone in guessed:
        guessed.remove(lone)
        _warn_of_end(best, lone, notes)
    if (delay := roles.get("delay")) and delay.unit_assumed and not best.confirmed("unit"):
        cause = f"column {quoted(delay.column)} was taken to be in {delay.unit}."
        notes.warn("assumed-unit", cause, "If it is not, add --duration-unit.")
    if guessed:
        taken = ", ".join(f"{quoted(best.columns[role])} as the {role}" for role in _in_order(best))
        notes.warn(
            "assumed-columns",
            f"the names do not say which column is which. By their values, took {taken}.",
            "If that is wrong, give --arrival and --departure (or --delay).",
        )
    elif rival and set(rival.columns.values()) != set(best.columns.values()):
        _warn_of_rival(best, rival, notes)
    elif _may_be_amounts(best):
        names = " and ".join(quoted(best.columns[role]) for role in trial.stamped)
        notes.warn(
            "assumed-columns",
            f"{names} were read as times, but may be amounts.",
            "If they are times, say so with --arrival and --departure.",
        )


def _warn_of_end(best: Candidate, role: str, notes: Notes) -> None:
    if not best.confirmed("end"):
        column = quoted(best.columns[role])
        other, verb = ("departure", "ends") if role == "arrival" else ("arrival", "begins")
        notes.warn(
            f"assumed-{role}",
            f"column {column} was taken as the {role}.",
            f"If it is stamped when a job {verb}, add {flag(other)} {column}.",
        )


def _warn_of_rival(best: Candidate, rival: Candidate, notes: Notes) -> None:
    new = [role for role in _in_order(rival) if rival.columns[role] not in best.columns.values()]
    if not new:
        return
    role, column = new[0], rival.columns[new[0]]
    cause = f"column {quoted(column)} was not read, but could be the {role}."
    if role in best.columns:
        found = (each.reason for each in best.evidence if each.points_to == (role, column))
        why = next(found, f"{quoted(column)} could be too")
        cause = f"column {quoted(best.columns[role])} was taken as the {role}, but {why}."
    notes.warn("several-columns", cause, f"To read it instead, add {flags_of(rival, best)}.")


def _may_be_amounts(best: Candidate) -> bool:
    """Numbers under `x_start` and `x_end` may be amounts of x, though they look like times."""
    trial = best.trial
    if len(trial.stamped) < 2 or trial.offer.settled or best.confirmed("columns"):
        return False
    columns = [trial.table.columns[best.columns[role]] for role in trial.stamped]
    return all(c.kind == "number" and not c.has_dates and not says_when(c.name) for c in columns)


def alternatives(choice: Choice, taken: Candidate) -> tuple[Alternative, ...]:
    """The best readings that lost, and then those that failed a test, each with its reason."""
    others = [each for each in choice.candidates if not _is_part_of(each, taken)]
    listed: list[Alternative] = []
    for passed in (True, False):
        found: dict[tuple[str, str], Alternative] = {}
        for other in (each for each in others if each.passed == passed):
            reason = _why_it_lost(other, taken)
            found.setdefault((other.trial.offer.name, reason), Alternative(_said(other), reason))
            if len(found) == _LISTED:
                break
        listed += found.values()
    return tuple(listed)


def _is_part_of(other: Candidate, taken: Candidate) -> bool:
    same = all(taken.roles.get(role) == each for role, each in other.roles.items())
    return same and other.trial.offer is taken.trial.offer


def _said(reading: Candidate) -> str:
    parts = []
    for role in _in_order(reading):
        each = reading.roles[role]
        parts.append(f"{role} = {quoted(each.column, 40)}" + f" in {each.unit}" * each.unit_assumed)
    name = reading.trial.offer.name
    return f"{printable(name, 80)}, with " * bool(name) + ", ".join(parts)


def _why_it_lost(other: Candidate, taken: Candidate) -> str:
    if failed := other.failure:
        return failed.reason
    own = {each.reason for each in other.evidence}
    theirs = {each.reason for each in taken.evidence}
    against = [(e.weight, e.reason) for e in other.evidence if e.reason not in theirs]
    if other.trial.offer is not taken.trial.offer:
        weight, reason = min(against, default=(0, ""))
        return reason if weight < 0 else "the lines that were taken are commoner, or are requests"
    if not other.differs_from(taken):
        return "it gives the same jobs"
    against += [
        (-e.weight, f"in the reading taken, {e.reason}")
        for e in taken.evidence
        if e.reason not in own
    ]
    weight, reason = min(against, default=(0, ""))
    if weight < 0:
        return reason
    if other.doubted:
        return "nothing in the values confirms it"
    same = set(other.columns.values()) == set(taken.columns.values())
    return "it is the less usual" if same else "the names speak less for it"
