"""Tests of a reading against the columns that it does not use."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from traceq.core.errors import quoted
from traceq.readers.choice.lines import is_setting
from traceq.readers.choice.numbers import clock_in
from traceq.readers.choice.offer import Basis, Evidence, Proposal, objection
from traceq.readers.choice.sample import FEW, Numbers, median, share, share_in_order
from traceq.readers.choice.trial import Trial, agree
from traceq.readers.columns.role_sets import DURATIONS, INSTANTS, sense_of

#: The weight of a column of no known name that equals a duration which the reading gives.
_CONFIRMED = 4.0
#: A column that a reading implies counts for this much of one that it uses.
_IMPLIED = 0.9
#: What fine durations gain over the coarse stamps that they agree with.
_FINER = 3.0


def implied_columns(trial: Trial) -> Iterator[Evidence]:
    """End − start equals a duration, and parts add up to a total. The finest of equals wins."""
    explained: dict[str, str] = {}
    for proposal in sorted(trial.offer.proposals, key=lambda each: -each.weight):
        role, name = proposal.role, proposal.column
        if proposal.basis < Basis.VAGUE_NAME or proposal.weight <= 0 or trial.uses(name):
            continue
        if role in trial.roles or role in explained or name in explained.values():
            continue
        if (own := trial.quantity(role)) and (column := _if_equal(trial, proposal, own)):
            explained[role] = name
            weight = (
                _IMPLIED * proposal.weight * share(~np.isnan(own.values), ~np.isnan(column.values))
            )
            if role in INSTANTS:
                # Stamps are what was recorded. Durations take their place only if they are finer.
                weight = weight + _FINER if _is_coarser(column, trial) else 0
            elif role == "delay" and trial.basis < Basis.NAME and len(trial.stamped) > 1:
                weight += _CONFIRMED
            confirms = ("columns", "unit") if role in DURATIONS else ("end", "unit")
            yield Evidence(f"{quoted(name)} agrees", weight, confirms=confirms)
    if trial.basis < Basis.NAME and len(trial.stamped) > 1:
        yield from _implied_by_guesses(trial, set(explained.values()))


def _is_coarser(stamps: Numbers, trial: Trial) -> bool:
    """Whether these stamps are rounded by much of a stay, and the reading's durations far less."""
    step = max((each.step for each in trial.lengths.values() if each), default=np.inf)
    return trial.offer.finest and stamps.step > max(median(trial.stays) / 10, 9 * step)


def _if_equal(trial: Trial, proposal: Proposal, own: Numbers) -> Numbers | None:
    """The proposed column, if it holds what the reading already gives for that role."""
    name = proposal.column
    if proposal.role in INSTANTS:
        column = trial.as_instants(name)
        if not column or trial.table.columns[name].dates_only:
            return None
        stay = median(trial.stays)
        return column if agree(column, own, np.inf if column.step > stay else stay) else None
    if lengths := trial.as_lengths(name, proposal.unit):
        return lengths if agree(lengths, own) else None
    return trial.table.amounts(name) if trial.unit_of(name, own) else None


def _implied_by_guesses(trial: Trial, counted: set[str]) -> Iterator[Evidence]:
    """A column of any name that equals one of the durations bears guessed stamps out."""
    free = [name for name in trial.table.timed if name not in counted and not trial.uses(name)]
    free = [name for name in free if trial.table.columns[name].kind != "calendar"]
    for role in ("delay", "service", "wait"):
        own = trial.quantity(role)
        if not own or len(np.unique(own.known)) < 3:
            continue
        if name := next((name for name in free if _holds(trial, name, own)), None):
            weight = _CONFIRMED / 4 if role == "wait" else _CONFIRMED
            yield Evidence(f"{quoted(name)} equals the {role}", weight, confirms=("columns",))


def _holds(trial: Trial, name: str, lengths: Numbers) -> bool:
    if trial.table.columns[name].kind == "number":
        return trial.unit_of(name, lengths) is not None
    return agree(trial.table.amounts(name), lengths)


def no_stamp_disagrees(trial: Trial) -> Iterator[Evidence]:
    """A delay that does not lead to the named other end is of something else, such as lateness."""
    if trial.stamped not in (["arrival"], ["departure"]):
        return
    stamps = trial.stamps[trial.stamped[0]]
    other = "departure" if trial.stamped == ["arrival"] else "arrival"
    senses = ("departure",) if other == "departure" else ("arrival", "begin")
    named = (each for each in trial.offer.proposals if sense_of(each.column) in senses)
    best = max((e for e in named if e.role == other), key=lambda each: each.weight, default=None)
    own = trial.quantity(other)
    if (
        not best
        or not own
        or trial.uses(best.column)
        or not (column := trial.as_instants(best.column))
    ):
        return
    first, last = (stamps, column) if other == "departure" else (column, stamps)
    if share_in_order(first.values, last.values) >= 0.9 and not _if_equal(trial, best, own):
        yield Evidence(f"{quoted(best.column)} disagrees", -2)


def some_service(trial: Trial) -> Iterator[Evidence]:
    """A column of waits that equals the whole delay does not split it."""
    waits, stays = trial.lengths.get("wait"), trial.quantity("delay")
    if not waits or not stays or "service" in trial.roles:
        return
    if trial.roles["wait"].basis < Basis.GIVEN and is_all_waiting(waits, stays):
        yield objection(f"{trial.heading('wait')} equals the whole delay")


def is_all_waiting(waits: Numbers, stays: Numbers) -> bool:
    """Whether these waits leave nothing of the stays for service."""
    no_service = median(stays.values - waits.values) <= waits.step / 2
    return len(waits.known) >= FEW and no_service and agree(waits, stays)


def holds_its_parts(trial: Trial) -> Iterator[Evidence]:
    """Of durations with equally good names, the delay is the one that the others fit into."""
    own, lengths = trial.roles.get("delay"), trial.lengths.get("delay")
    # Of several whole numbers in no known unit, the largest is as likely a size.
    if not own or not lengths or own.basis == Basis.GIVEN or (own.unit_assumed and own.unit != "s"):
        return
    for other in trial.offer.proposals:
        is_rival = other.role == "delay" and other.basis > Basis.DOUBT
        if not is_rival or trial.uses(other.column) or other.weight < own.weight - 1.5:
            continue
        longer = trial.as_lengths(other.column, other.unit)
        if not longer or is_setting(trial, other, longer) or clock_in(trial, other.column, longer):
            continue
        # Rounding can put a part a little above the whole.
        rounding = 1.5 * min(longer.step, lengths.step)
        above = longer.values - lengths.values
        both = ~np.isnan(above)
        if share(above > rounding, both) > 0 and share(above < -rounding, both) <= 0.02:
            yield Evidence(f"{quoted(other.column)} is longer", -3)
            return
