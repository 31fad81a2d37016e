"""Tests of whether the names of a reading's columns can mean their roles together."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from traceq.readers.choice.offer import Basis, Effect, Evidence
from traceq.readers.choice.sample import share
from traceq.readers.choice.trial import Trial
from traceq.readers.columns.role_sets import DURATIONS, INSTANTS, sense_of, ties_the_stay
from traceq.readers.tables.column_names import meaning


def _unfit(reason: str) -> Evidence:
    return Evidence(reason, effect=Effect.UNFIT)


def fit_together(trial: Trial) -> Iterator[Evidence]:
    """What a name means depends on the other roles of the reading."""
    roles = trial.roles
    chosen = [role for role, each in roles.items() if each.basis < Basis.GIVEN]
    senses = {role: sense_of(trial.columns[role]) for role in chosen}
    is_split = bool({"start", "wait", "interarrival"} & set(roles))
    if senses.get("service") == "duration" and (not is_split or trial.is_spare("service")):
        yield _unfit(f"{trial.heading('service')} does not say that it is the service")
    if senses.get("delay") == "service" and len(roles) > 2:
        yield _unfit(f"{trial.heading('delay')} is only the service")
    if senses.get("delay") in ("duration", "service") and is_split and "departure" not in roles:
        yield Evidence(f"{trial.heading('delay')} rather runs from the start", -4)
    # Beside a start and an end, only a total in a known unit shows an earlier arrival.
    from_the_end = senses.get("start") == "begin" and {"departure", "delay"} <= set(roles)
    if from_the_end and (senses.get("delay") == "duration" or not trial.lengths["delay"]):
        yield _unfit(f"{trial.heading('delay')} does not say that it began earlier")
    if senses.get("delay") == "wait" and (len(roles) > 2 or "arrival" not in roles):
        yield _unfit(f"{trial.heading('delay')} is only the wait")
    if senses.get("wait") == "delay" and "service" not in roles:
        yield _unfit(f"nothing shows that {trial.heading('wait')} is only the wait")
    if "service" in roles and not ties_the_stay(roles):
        # A program that stamps its records has served them. A workload says "arrival".
        stamped = trial.first is not None and not trial.first.bare
        of_a_program = stamped and senses.get("arrival", "arrival") != "arrival"
        yield Evidence("the departures would have to be worked out", -3 if of_a_program else -1)
    if len(roles) > 2 and any(each.unit_assumed for each in roles.values()):
        yield _unfit("nothing shows the unit")
    for role in chosen:
        yield from _fits_its_role(trial, role)


def _fits_its_role(trial: Trial, role: str) -> Iterator[Evidence]:
    column, heading = trial.profile(role), trial.heading(role)
    said = meaning(column.name)
    beside_two_stamps = role in DURATIONS and len(trial.stamped) > 1
    if beside_two_stamps or (role in ("start", "wait", "service") and trial.is_spare(role)):
        # The jobs can do without this role, so its column must be beyond doubt.
        named = said is not None and (role != "start" or trial.roles[role].basis == Basis.NAME)
        if column.kind is None or (said and named and said.unknown > (role == "start")):
            yield _unfit(f"{heading} may not be the {role}")
    elif column.kind == "blank" and role in DURATIONS:
        yield _unfit(f"{heading} is empty")
    elif column.kind == "blank" and role == "departure":
        yield Evidence(f"{heading} is empty", -5 if trial.lengths else 0)
    is_recast = role in INSTANTS and said is not None and said.role in (*DURATIONS, "duration")
    if is_recast and column.kind == "number" and len(trial.stamped) == 1:
        yield _unfit(f"{heading} says how long, and not when")


def units_known(trial: Trial) -> Iterator[Evidence]:
    """A duration that the jobs cannot do without should say what it is in."""
    unknown = [
        role for role, each in trial.lengths.items() if not each and not trial.is_spare(role)
    ]
    if unknown and not trial.offer.logged:
        yield Evidence(f"{trial.heading(unknown[0])} has no known unit", -4.5)


def guesses_stand_alone(trial: Trial) -> Iterator[Evidence]:
    """Columns of no known name are taken only where no others could be meant."""
    guessed = {role for role, each in trial.roles.items() if each.basis < Basis.NAME}
    if not guessed or not trial.first:
        return
    proposed = {each.column for each in trial.offer.proposals if each.role in INSTANTS}
    others = [name for name in proposed if not trial.uses(name) and trial.as_instants(name)]
    if "start" in guessed:
        yield _guessed_start(trial, others, alone=len(guessed) == 1)
    unnamed = [role for role in trial.stamped if trial.roles[role].basis <= Basis.GUESS]
    if not unnamed or trial.offer.logged:
        return
    if trial.first.bare and trial.lengths and not all(trial.profile(r).unnamed for r in unnamed):
        yield _unfit(f"nothing says that {trial.heading(unnamed[0])} is a time")
    elif trial.first.bare and (others or trial.lengths):
        yield Evidence("bare numbers under unknown names may be amounts", effect=Effect.DOUBT)
    elif "delay" in guessed:
        yield Evidence("no name says what the rows are", effect=Effect.DOUBT)


def _guessed_start(trial: Trial, others: list[str], alone: bool) -> Evidence:
    start = trial.heading("start")
    if alone or len(trial.stamped) < 3 or not _lies_between(trial, trial.columns["start"]):
        return _unfit(f"nothing says that {start} is the start")
    if any(_lies_between(trial, name) for name in others):
        return Evidence(f"{start} is one of several times in between", -1.5)
    return Evidence(f"{start} is the one time in between", 3.5)


def _lies_between(trial: Trial, name: str) -> bool:
    """Whether a column's times are inside the stays, and no copy of either end."""
    column = trial.as_instants(name)
    first, last = map(trial.instants.get, ("arrival", "departure"))
    if not (column and first and last):
        return False
    after = column.values - first.values
    before = last.values - column.values
    filled = ~np.isnan(after + before)
    rounding = abs(column.step - first.step)
    inside = share((after >= 0) & (before >= 0), filled) >= 0.9
    return inside and share(after > rounding, filled) > 0 and share(before > rounding, filled) > 0.1
