"""Tests of the times along a row: they are on one clock, in order, and none lies outside them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from traceq.core.errors import quoted
from traceq.readers.choice.offer import Basis, Effect, Evidence, Proposal, objection
from traceq.readers.choice.sample import Numbers, median, quantile, share, spread
from traceq.readers.choice.trial import Trial
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.columns.role_sets import DURATIONS, INSTANTS, sense_of
from traceq.readers.tables.column_names import meaning, words_of
from traceq.readers.tables.column_words import MEANINGS

#: What a reading loses if every row were rejected, and if every start were outside its stay.
_REJECTED = 15.0
_VOID_STARTS = 25.0
#: Columns that no name vouches for may be out of order in this share of the rows.
_SLIPS = 0.1


def on_one_clock(trial: Trial) -> Iterator[Evidence]:
    """A job's instants can be read, and are all stamps or all bare numbers."""
    filled = [role for role in trial.stamped if len(trial.stamps[role].known)]
    for role in trial.stamped:
        unread = role not in filled and trial.profile(role).kind != "blank"
        if unread and trial.stamps[role].format and role == "start" and trial.is_spare(role):
            yield objection(f"{trial.heading(role)} cannot be read as times")
    if filled and filled != ["time"] and _passes_over_dates(trial):
        reason = "its times are bare numbers, in a table that has dates"
        yield Evidence(reason, -3) if trial.basis >= Basis.NAME else objection(reason)
    for roles in pairwise(filled):
        first, second = (trial.stamps[role] for role in roles)
        one, other = map(trial.profile, roles)
        reason = f"{quoted(one.name)} and {quoted(other.name)} are not on one clock"
        named = all(trial.roles[role].basis >= Basis.NAME for role in roles)
        # Bare dates beside a finer time are its dates, unless their name gives them a role.
        days = [role for role in roles if trial.profile(role).dates_only]
        mixed = len(days) == 1 and trial.roles[days[0]].basis < Basis.NAME
        alike = first.of_day == second.of_day and not mixed
        if first.bare != second.bare:
            yield Evidence(reason, effect=Effect.FAULT if named else Effect.OBJECTION)
        elif not named and not alike:
            yield objection(reason)
        elif {one.kind, other.kind} == {"calendar", "number"} and first.of_day != second.of_day:
            yield Evidence("bare numbers are seldom the times of day beside a timestamp", -4)
        elif not named and one.kind != other.kind:
            yield Evidence(f"{quoted(one.name)} is written unlike its neighbours", -2)


def _passes_over_dates(trial: Trial) -> bool:
    def are_stamps(column: ColumnProfile) -> bool:
        return column.kind in ("calendar", "clock") and not column.dates_only

    own = map(trial.profile, trial.stamped)
    if any(each.kind != "number" or each.has_dates for each in own):
        return False
    proposed = (each for each in trial.offer.proposals if each.basis >= Basis.VAGUE_NAME)
    names = {each.column for each in proposed if each.role in INSTANTS}
    meant = (name for name in names if sense_of(name) not in DURATIONS)
    return any(are_stamps(trial.table.columns[name]) for name in meant)


def in_order(trial: Trial) -> Iterator[Evidence]:
    """A job arrives, starts and departs in that order."""
    arrival, start, departure = map(trial.instants.get, INSTANTS)
    if not arrival or not departure:
        return
    early = _share_before(departure, arrival)
    reason = f"{early:.0%} of the jobs would leave before they arrive"
    if trial.basis < Basis.NAME and early > _SLIPS:
        yield objection(reason)
    elif early >= 0.5:
        yield Evidence(reason, effect=Effect.FAULT)
    elif early:
        yield Evidence(reason, -_REJECTED * early)
    if not start:
        return
    outside = max(_share_before(start, arrival), _share_before(departure, start) - early)
    reason = f"{outside:.0%} of the jobs would start outside their stay"
    if "start" in trial.roles and trial.roles["start"].basis < Basis.NAME and outside > _SLIPS:
        yield objection(reason)
    elif outside > 0:
        yield Evidence(reason, -_VOID_STARTS * outside)


def _share_before(later: Numbers, earlier: Numbers) -> float:
    """In what share of the rows the later instant comes first, by more than rounding explains."""
    ahead = earlier.values - later.values
    both = ~np.isnan(ahead)
    # Equal steps round two instants alike, and so keep their order.
    rounding = 1.01 * abs(later.step - earlier.step) + min(later.step, earlier.step) / 100
    wrong = ahead > rounding
    is_slip = np.count_nonzero(wrong) == 1 and np.count_nonzero(both) > 1
    return share(wrong, both) * (0.25 if is_slip else 1)


def have_arrivals(trial: Trial) -> Iterator[Evidence]:
    """A row that has an end but no arrival is rejected."""
    arrival, departure = map(trial.instants.get, ("arrival", "departure"))
    if not arrival or not departure or not arrival.format or trial.offer.logged:
        return
    lacking = share(np.isnan(arrival.values), ~np.isnan(departure.values))
    reason = f"{lacking:.0%} of the jobs would have no arrival"
    if lacking >= 0.5:
        yield Evidence(
            reason, effect=Effect.FAULT if trial.basis >= Basis.NAME else Effect.OBJECTION
        )
    elif lacking:
        yield Evidence(reason, -_REJECTED * lacking)


def nothing_encloses(trial: Trial) -> Iterator[Evidence]:
    """No other time lies before the arrival or after the departure, on the scale of the stay."""
    if not trial.stamped or "time" in trial.roles:
        return
    edges = {"arrival": trial.stamped[0], "departure": trial.stamped[-1]}
    beyond = {end: _outermost(trial, end, trial.stamps[role]) for end, role in edges.items()}
    outer = {end: found for end, found in beyond.items() if found}
    is_short = len(trial.stamped) == 1 and bool(outer) and _stops_short(trial, list(outer))
    for end, other in outer.items():
        own = trial.roles[edges[end]]
        if own.basis == Basis.GIVEN:
            continue
        reason = f"{quoted(other.column)} is {'earlier' if end == 'arrival' else 'later'}"
        if is_short or _is_of_one_step(trial, own.role, on_both_sides=len(outer) == 2):
            yield Evidence(reason, -max(own.weight, 4) - 2)
        elif len(trial.stamped) > 1 and own.role == end:
            yield _enclosed(own, other, reason)


def _outermost(trial: Trial, end: str, edge: Numbers) -> Proposal | None:
    """Of the columns for this end that lie beyond the edge, the furthest; named ones first."""
    stay = float(np.nan_to_num(median(trial.stays)))
    near = max(10 * stay, spread(edge.values) / 10)
    found = {}
    for other in trial.offer.proposals:
        name = other.column
        if other.role != end or other.basis == Basis.DOUBT or trial.uses(name):
            continue
        if sense_of(name) in DURATIONS or trial.table.columns[name].dates_only:
            continue
        if column := trial.as_instants(name):
            beyond = (column.values - edge.values) * (1 if end == "departure" else -1)
            # Most jobs may not wait at all.
            far = quantile(beyond, 0.85)
            if (
                share(beyond >= 0, ~np.isnan(beyond)) >= 0.9
                and far > stay / 20
                and median(beyond) <= near
            ):
                found[other] = (other.basis >= Basis.NAME, far)
    return max(found, key=found.__getitem__, default=None)


def _enclosed(own: Proposal, outer: Proposal, reason: str) -> Evidence:
    named = outer.basis >= Basis.NAME
    if own.basis < Basis.NAME:
        return Evidence(reason, -4)
    lead = own.weight - outer.weight
    if named and abs(lead) <= 1:
        # Between `Resolved` and `Closed` only the user can choose.
        return Evidence(reason)
    # "Start" and "End" leave room for more around them, as "Arrival" and "Departure" do not.
    said = meaning(own.column)
    if said and (said.role == "arrival" if own.role == "arrival" else said.rank >= 10):
        return Evidence(reason, -1.5 if lead < 0 else 0)
    is_inner = named and lead <= 3
    return Evidence(reason, -4.5 if is_inner else 0, points_to=(own.role, outer.column))


def _stops_short(trial: Trial, ends: list[str]) -> bool:
    """Whether a lone stamp's duration is that of one step, since other times lie beyond it.

    Those on one side are enough if they are several, and its name is of something in particular.
    """
    edges = {end: trial.instants.get(end, trial.first) for end in ends}
    passed = [end for end, edge in edges.items() if edge and _outermost(trial, end, edge)]
    said = meaning(trial.columns.get("delay", ""))
    stamps = {each.column for each in trial.offer.proposals if each.role in INSTANTS}
    several = sum(trial.as_instants(name) is not None for name in stamps) > 2
    return len(passed) == 2 or bool(passed and said and said.unknown and several)


def _is_of_one_step(trial: Trial, role: str, on_both_sides: bool) -> bool:
    """Whether a name such as `packing_end` is of one step among others.

    It is if other times lie on both sides, or if the job's other end is of another step.
    """
    said = meaning(trial.columns[role])
    if not said or not said.unknown or trial.roles[role].basis < Basis.NAME:
        return False
    other_end = trial.columns.get({"arrival": "departure", "departure": "arrival"}.get(role, ""))
    subject = {word for word in words_of(trial.columns[role]) if word not in MEANINGS}
    return on_both_sides or (other_end is not None and subject.isdisjoint(words_of(other_end)))
