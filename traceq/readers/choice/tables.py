"""The roles of a table's columns: from the flags, from its format, or by the chooser."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from traceq.core.errors import quoted
from traceq.readers.choice import advice, labels
from traceq.readers.choice.agreement import is_all_waiting
from traceq.readers.choice.chooser import Candidate, Choice, choose
from traceq.readers.choice.events import EventColumns, event_columns
from traceq.readers.choice.offer import Basis, Effect, Offer, Proposal
from traceq.readers.choice.plausibility import unlike_times
from traceq.readers.choice.proposals import proposals_for
from traceq.readers.choice.sample import FEW, SampleTable
from traceq.readers.choice.trial import Trial
from traceq.readers.choice.wording import alternatives, warn_of_doubts
from traceq.readers.columns.date_columns import date_columns
from traceq.readers.columns.profile import ColumnProfile
from traceq.readers.columns.role_sets import INSTANTS, RELATES, Roles, sense_of
from traceq.readers.columns.survey import Survey
from traceq.readers.layout import Field
from traceq.readers.options import ReadOptions
from traceq.readers.tables.column_names import find_column, meaning

#: What a column that the user names counts for: as much as the best of names.
_GIVEN = 10.0
#: The points for each factor of e in a table's length. A report's few phases are not its jobs.
_FOR_LENGTH = 8.0
#: With nothing on when jobs arrived, they arrive when their service starts.
_FROM_THE_START = {"start": "arrival", "service": "delay"}


def sample_table(survey: Survey) -> SampleTable:
    return SampleTable(survey.profiles, survey.options, survey.delimiter)


def likeliest_table(
    samples: Sequence[tuple[Mapping[str, pa.Array], int]], options: ReadOptions
) -> int:
    """Which of several tables, each given by its first cells and its length, holds the jobs."""
    offers = []
    for cells, length in samples:
        table = SampleTable({name: ColumnProfile(name, cells[name]) for name in cells}, options)
        flagged = {role: options.column(role) for role in RELATES if options.column(role)}
        named = {role: find_column(list(cells), str(given)) for role, given in flagged.items()}
        settled = {role: Proposal(role, c, _GIVEN, Basis.GIVEN) for role, c in named.items() if c}
        offers.append(
            Offer(table, proposals_for(table), settled, weight=_FOR_LENGTH * math.log(length))
        )
    choice = choose(offers)
    found = choice.best or choice.advice
    return offers.index(found.trial.offer) if found else 0


def find_roles(survey: Survey) -> Roles:
    """The roles in a table with a row for each job, or for each event of a job."""
    if given := survey.options.event_columns:
        columns = [survey.column(each, "--events") for each in given]
        return _of_events(survey, *columns)
    roles, offer, choice = _job_roles(survey)
    if roles is not None:
        return roles
    events = None if survey.layout.roles else event_columns(offer.table)
    if events and events.id:
        return _found_events(survey, events)
    of_events = events is not None and sense_of(events.time) != "arrival"
    raise advice.refusal(survey, offer, choice, of_events)


def job_roles(survey: Survey) -> Roles | None:
    """The roles in a table with a row for each job; None if no reading gives such jobs."""
    return _job_roles(survey)[0]


def _job_roles(survey: Survey) -> tuple[Roles | None, Offer, Choice]:
    roles = _flagged_roles(survey)
    offer = Offer(sample_table(survey), (), _settled(roles), finest=not survey.checking)
    choice = Choice(())
    if survey.layout.roles:
        _add_declared(survey, roles)
        offer = replace(offer, settled=_settled(roles))
        found = roles.sufficient
    elif not set(roles.columns.values()) <= set(survey.profiles):
        # A flag names a column that has no sample. The check of the time columns will say so.
        return roles, offer, choice
    else:
        offer, choice = _chosen(offer, roles)
        found = _adopt_best(choice, roles)
    return with_dates(survey, roles) if found else None, offer, choice


def _found_events(survey: Survey, events: EventColumns) -> Roles:
    """The roles in a table whose rows were found to be events."""
    assert events.id is not None
    roles = _of_events(survey, events.id, events.event, events.time)
    if not events.of_one_queue:
        roles.warn(
            "assumed-events",
            f"each row was taken as an event, and the rows of one {quoted(events.id)} as a job.",
            "If other events begin and end a job, name them with --arrival and --departure.",
        )
    return roles


def _of_events(survey: Survey, whose: str, event: str, time: str) -> Roles:
    labels = {"id": whose, "event": event}
    return with_dates(survey, Roles(survey.name, {"time": Field(time)}, labels=labels))


def with_dates(survey: Survey, roles: Roles) -> Roles:
    """These roles, with a column of dates for each time of day."""
    date = survey.options.date
    if date is None and "date" in survey.layout.roles:
        date = survey.layout.roles["date"].column
    given = survey.column(date, "--date") if date else None
    roles.dates = date_columns(survey.profiles, roles.instants, given)
    return roles


def _flagged_roles(survey: Survey) -> Roles:
    roles = Roles(survey.name)
    declared = {source.column: source for source in survey.layout.roles.values()}
    for role in RELATES:
        if column := survey.flagged(role):
            if roles.uses(column):
                cause = f"column {quoted(column)} is given two roles"
                raise advice.with_columns(survey, cause, "Name another column for one of them.")
            roles.add(role, declared.get(column, Field(column)))
    return roles


def _add_declared(survey: Survey, roles: Roles) -> None:
    flagged = bool(roles.used)
    for role, source in survey.layout.roles.items():
        unread = flagged and roles.complete and source.column not in survey.profiles
        if role in RELATES and not unread:
            roles.add(role, source)
    if not roles.sufficient and {"start", "departure"} <= roles.derivable("zero"):
        _count_from_the_start(roles)
    if not roles.sufficient and set(roles.used) == {"start", "delay"}:
        _count_from_the_start(roles)


def _count_from_the_start(roles: Roles) -> None:
    roles.used = {_FROM_THE_START.get(role, role): each for role, each in roles.used.items()}
    roles.redundant.clear()


def _settled(roles: Roles) -> dict[str, Proposal]:
    return {role: Proposal(role, name, _GIVEN, Basis.GIVEN) for role, name in roles.columns.items()}


def _chosen(offer: Offer, roles: Roles) -> tuple[Offer, Choice]:
    """The table's offer with its proposals, and the readings that keep the flagged roles."""
    proposed = replace(offer, proposals=proposals_for(offer.table))
    if not (roles.complete and _of_another_stage(proposed)):
        offer = proposed
    choice = choose([offer])
    if not _taken(choice) and "start" in roles.used and "arrival" not in roles.used:
        _count_from_the_start(roles)
        offer = replace(offer, settled=_settled(roles))
        choice = choose([offer])
    return offer, choice


def _adopt_best(choice: Choice, roles: Roles) -> bool:
    """Give the roles the chosen reading, with all that it shows. False if there is none."""
    if (taken := _taken(choice)) is None:
        return False
    _adopt(taken, roles)
    offer = taken.trial.offer
    roles.alternatives = alternatives(choice, taken)
    warn_of_doubts(choice, roles)
    if offer.settled and len(offer.table) >= 4 * FEW and (reason := unlike_times(taken.trial)):
        roles.warn("doubtful-columns", f"{reason}.", "Check the columns that the flags name.")
    if waits := _whole_delay_as_wait(taken.trial):
        roles.only_waits = True
        roles.details.append(f"the whole delay is waiting, as {quoted(waits)} shows")
    delay = taken.roles.get("delay")
    if delay and delay.basis < Basis.GIVEN and sense_of(delay.column) == "wait":
        roles.warn(
            "waits-only",
            f"no column says when jobs leave, so each was counted only while it waited, as "
            f"{quoted(delay.column)} says.",
            "The delay and the population are those of the queue alone.",
        )
    roles.gave_up = labels.giving_up_column(taken.trial)
    found = {"server": labels.server_column(taken.trial), "size": labels.size_column(taken.trial)}
    roles.labels = {role: column for role, column in found.items() if column}
    return True


def _of_another_stage(offer: Offer) -> bool:
    """The user who names one stage's instants does not want another stage's durations."""
    for role in {"arrival", "departure"} & set(offer.settled):
        given = offer.settled[role].column
        named = [each for each in offer.proposals if sense_of(each.column) == each.role == role]
        best = max(named, key=lambda each: each.weight, default=None)
        if best and meaning(given) and given != best.column:
            return True
    return False


def _taken(choice: Choice) -> Candidate | None:
    """The best reading. Failing that, the named one if the reader can show its faulty rows."""
    if choice.best:
        return choice.best
    named = choice.by_names
    if named and named.trial.basis == Basis.GIVEN:
        return named
    faulty = named and named.trial.basis >= Basis.NAME and named.has(Effect.FAULT)
    return named if faulty and not choice.advice else None


def _adopt(taken: Candidate, roles: Roles) -> None:
    trial = taken.trial
    for role in (*INSTANTS, "interarrival", "delay", "wait", "service"):
        if role in trial.roles and role not in roles.used:
            spare = roles.complete
            roles.add(
                role, Field(trial.columns[role], trial.roles[role].unit or trial.units.get(role))
            )
            roles.optional |= {role} if spare else set()
    if (delay := trial.roles.get("delay")) and delay.unit_assumed:
        roles.details.append(f"durations in {delay.unit}")
    if not roles.complete:
        return
    # Durations that the others already give are kept, to check the table against itself.
    for each in sorted(trial.offer.proposals, key=lambda each: -each.weight):
        said = meaning(each.column)
        sense = said and not said.unknown and said.role
        if sense == "duration" and "start" not in roles.derivable("zero"):
            sense = "delay"
        given = set(RELATES[each.role]) <= roles.derivable("zero")
        if given and sense == each.role and each.basis == Basis.NAME and sense != "interarrival":
            roles.add(each.role, Field(each.column))


def _whole_delay_as_wait(trial: Trial) -> str | None:
    """The column of waits that equals the delay, in a reading that has no starts."""
    if "start" in trial.instants or not (stays := trial.quantity("delay")):
        return None
    for name in (name for name in trial.table.timed if sense_of(name) == "wait"):
        waits = trial.as_lengths(name, trial.unit_of(name, stays))
        if waits and is_all_waiting(waits, stays):
            return name
    return None
