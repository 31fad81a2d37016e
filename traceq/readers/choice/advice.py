"""The refusal of a table with no good reading. Flags are advised only if they passed a trial."""

from __future__ import annotations

from collections.abc import Mapping

from traceq.core.errors import TraceqError, printable, quoted
from traceq.readers.choice.chooser import Candidate, Choice
from traceq.readers.choice.offer import Basis, Offer
from traceq.readers.choice.plausibility import INTERVALS, fixed_step, has_summaries
from traceq.readers.choice.wording import flags_of
from traceq.readers.columns.role_sets import DURATIONS, sense_of
from traceq.readers.columns.survey import Survey
from traceq.readers.tables.column_names import is_statistic

_LISTED = 25
_NO_JOBS = (
    "Export a row for each request or customer. `traceq verify --claim` checks means against each "
    "other, and --gauge takes samples of the jobs in flight. If a row is a job after all, name "
    "its columns with --arrival and --departure (or --delay)."
)
_NEEDED = (
    "traceq needs a row for each job, with when it arrived and either when it left or how "
    "long it took.\nIf the table has such columns, name them with --arrival and --departure "
    "(or --delay). If a row is one event, use --events ID,EVENT,TIME; if it is one "
    "step of a case, use --case and --stage."
)
_NO_IDS = (
    "A row seems to be one event, but no column says whose it is. Log an id with each event, "
    "then add --events ID,EVENT,TIME."
)
_ROLE_WORDS = {
    "arrival": "when each job arrived",
    "start": "when each job's service began",
    "departure": "when each job left",
    "interarrival": "the time between arrivals",
    "delay": "how long each job stayed",
    "wait": "how long each job waited",
    "service": "how long each job's service took",
}


def refusal(survey: Survey, offer: Offer, choice: Choice, of_events: bool = False) -> TraceqError:
    """An error that says what the table lacks, and shows the flags of a reading that passed.

    With `of_events`, the rows look like events that no id pairs.
    """
    cause = _cause(offer, choice)
    lacking = _NO_IDS if of_events else _NEEDED
    remedy = _NO_JOBS if cause == INTERVALS else _advised(choice.advice) or lacking
    return with_columns(survey, cause, remedy)


def with_columns(survey: Survey, cause: str, remedy: str) -> TraceqError:
    """An error that lists the columns with a value each."""
    profiles = survey.profiles
    width = min(max((len(printable(column)) for column in profiles), default=0), 32)
    rows = [
        f"  {number:>3}  {printable(column, 32):<{width}}  "
        + (printable(profile.brief.present[0], 40) if profile.brief.present else "(empty)")
        for number, (column, profile) in enumerate(list(profiles.items())[:_LISTED], 1)
    ]
    if len(profiles) > _LISTED:
        rows.append(f"       and {len(profiles) - _LISTED:,} more")
    return survey.error("\n".join([f"{cause}. The columns are:", *rows]), f"\n{remedy}")


def _cause(offer: Offer, choice: Choice) -> str:
    named = choice.by_names
    failure = named.failure if named else None
    if _holds_intervals(offer) or (failure and failure.reason == INTERVALS):
        return INTERVALS
    if named and failure and _is_meant(named):
        return failure.reason
    if not (found := _named(offer)):
        return "cannot tell which columns hold the times"
    have = " and ".join(f"the {role} ({quoted(column)})" for role, column in found.items())
    missing = "leave" if {"arrival", "interarrival", "timestamp"} & set(found) else "arrive"
    return f"found {have}, but no column that says when jobs {missing}"


def _is_meant(reading: Candidate) -> bool:
    """Whether the names ask for this reading, so that its failure is what the user should hear."""
    trial = reading.trial
    if any(sense_of(trial.columns[role]) in DURATIONS for role in trial.stamped):
        return False
    return trial.basis >= Basis.NAME or (
        len(trial.stamped) == 1 and not trial.stamps[trial.stamped[0]].bare
    )


def _named(offer: Offer) -> Mapping[str, str]:
    """The column that each role has by a flag or by its name."""
    found = {role: each.column for role, each in offer.settled.items()}
    for each in sorted(offer.proposals, key=lambda each: -each.weight):
        meant = sense_of(each.column) in (each.role, "begin", "duration")
        meant = meant and offer.table.columns[each.column].kind != "blank"
        if meant and each.basis == Basis.NAME and each.column not in found.values():
            found.setdefault(each.role, each.column)
    stamps = {each.column for each in offer.proposals if each.basis == Basis.VAGUE_NAME}
    if len(stamps) == 1 and not {"arrival", "interarrival", "departure"} & set(found):
        found = {"timestamp": stamps.pop()} | found
    return found


def _holds_intervals(offer: Offer) -> bool:
    table = offer.table
    stamps = [name for name in table.timed if table.columns[name].kind in ("calendar", "clock")]
    regular = (
        stamps and sense_of(stamps[0]) != "arrival" and fixed_step(table.instant(stamps[0]).values)
    )
    return bool(regular and has_summaries(table)) or sum(map(is_statistic, table.columns)) > 1


def _advised(reading: Candidate | None) -> str | None:
    if reading is None:
        return None
    doubted = min(reversed(reading.roles.values()), key=lambda each: each.basis)
    words = _ROLE_WORDS[doubted.role]
    if (doubted.role, sense_of(doubted.column)) == ("delay", "wait"):
        return f"To measure the queue alone, up to the start of service, add {flags_of(reading)}"
    return f"If column {quoted(doubted.column)} is {words}, add {flags_of(reading)}"
