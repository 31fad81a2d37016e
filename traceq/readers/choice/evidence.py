"""The tests that the values put to a reading. The less the names say, the more they must show."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import quoted
from traceq.readers.choice.line_order import stamped_end
from traceq.readers.choice.numbers import clock_in, other_quantities
from traceq.readers.choice.offer import Basis, Effect, Evidence, Proposal, objection
from traceq.readers.choice.sample import (
    FEW,
    Numbers,
    SampleTable,
    counts_rows,
    median,
    rising,
    share,
    share_in_order,
    spread,
)
from traceq.readers.choice.trial import Trial, agree
from traceq.readers.columns.role_sets import DURATIONS, INSTANTS, sense_of, ties_the_stay
from traceq.readers.tables.column_names import is_count, is_statistic, meaning, says_when

INTERVALS = "each row seems to sum up an interval or a whole run, so the table holds no jobs"
#: The weight of a column of no known name that equals a duration which the reading gives.
_CONFIRMED = 4.0
#: A column that a reading implies counts for this much of one that it uses.
_IMPLIED = 0.9

Test = Callable[[Trial], Iterator[Evidence]]


def on_one_clock(trial: Trial) -> Iterator[Evidence]:
    """A job's instants are all stamps, or all bare numbers."""
    filled = {role: each for role, each in trial.stamps.items() if len(each.known)}
    if filled and "time" not in filled and _passes_over_dates(trial):
        yield Evidence("its times are bare numbers, in a table that has dates", -3)
    for (one, first), (other, second) in pairwise(filled.items()):
        columns = [trial.table.columns[trial.columns[role]] for role in (one, other)]
        reason = f"{' and '.join(quoted(each.name) for each in columns)} are not on one clock"
        named = all(trial.roles[role].basis >= Basis.NAME for role in (one, other))
        alike = first.of_day == second.of_day and columns[0].dates_only == columns[1].dates_only
        if first.bare != second.bare:
            yield Evidence(reason, effect=Effect.FAULT if named else Effect.OBJECTION)
        elif not named and not alike:
            yield objection(reason)
        elif not named and columns[0].kind != columns[1].kind:
            yield Evidence(f"{quoted(columns[0].name)} is written unlike its neighbours", -2)


def _passes_over_dates(trial: Trial) -> bool:
    columns = trial.table.columns
    if any(
        columns[name].kind != "number" or columns[name].has_dates
        for name in (trial.columns[role] for role in trial.stamped)
    ):
        return False
    named = (
        columns[each.column]
        for each in trial.offer.proposals
        if each.role in INSTANTS and each.weight > 5
    )
    return any(each.kind in ("calendar", "clock") and not each.dates_only for each in named)


def in_order(trial: Trial) -> Iterator[Evidence]:
    """A job arrives, starts and departs in that order."""
    instants = trial.instants
    if "arrival" not in instants or "departure" not in instants:
        return
    early = _share_before(instants["departure"], instants["arrival"])
    reason = f"{early:.0%} of the jobs would leave before they arrive"
    if trial.basis < Basis.NAME and early > 0.1:
        yield objection(reason)
    elif early >= 0.5:
        yield Evidence(reason, effect=Effect.FAULT)
    elif early:
        yield Evidence(reason, -15 * early)
    if "start" in instants and early < 0.5:
        outside = _share_before(instants["start"], instants["arrival"])
        outside = max(outside, _share_before(instants["departure"], instants["start"]) - early)
        reason = f"{outside:.0%} of the jobs would start outside their stay"
        if "start" in trial.roles and trial.roles["start"].basis < Basis.NAME and outside > 0.1:
            yield objection(reason)
        elif outside > 0:
            yield Evidence(reason, -25 * outside)


def _share_before(later: Numbers, earlier: Numbers) -> float:
    """In what share of the rows the later instant comes first, by more than rounding explains."""
    ahead = earlier.values - later.values
    both = ~np.isnan(ahead)
    # Equal steps round two instants alike, and so keep their order.
    rounding = 1.01 * abs(later.step - earlier.step) + min(later.step, earlier.step) / 100
    wrong = ahead > rounding
    slip = np.count_nonzero(wrong) == 1 < np.count_nonzero(both)
    return share(wrong, both) * (0.25 if slip else 1)


def some_service(trial: Trial) -> Iterator[Evidence]:
    """A column of waits that equals the whole delay does not split it."""
    waits, proposal = trial.lengths.get("wait"), trial.roles.get("wait")
    if not waits or not proposal or proposal.basis == Basis.GIVEN or "service" in trial.roles:
        return
    if (stays := trial.quantity("delay")) and is_all_waiting(waits, stays):
        yield objection(f"{quoted(proposal.column)} equals the whole delay")


def is_all_waiting(waits: Numbers, stays: Numbers) -> bool:
    return (
        len(waits.known) >= FEW
        and agree(waits, stays)
        and median(stays.values - waits.values) <= waits.step / 2
    )


def of_jobs(trial: Trial) -> Iterator[Evidence]:
    """The rows behave like jobs, and not like counts, codes, amounts or sums over intervals."""
    believed = trial.offer.settled and trial.basis >= Basis.NAME
    if believed or not trial.stamped or trial.stamped == ["time"] or trial.offer.logged:
        return
    first, name = trial.stamps[trial.stamped[0]], trial.columns[trial.stamped[0]]
    if not len(first.known):
        return
    if _are_intervals(trial, name, first.values):
        yield objection(INTERVALS)
    if reason := unlike_times(trial):
        yield objection(reason)
    elif not (_numbers_fit(trial, first) if first.bare else _stamps_fit(trial, first)):
        names = " and ".join(quoted(trial.columns[role]) for role in trial.stamped)
        yield objection(f"the values in {names} do not look like the times of jobs")


def unlike_times(trial: Trial) -> str | None:
    """Why a column of bare numbers cannot be the instants that it is taken for."""
    bare = {role: each.known for role, each in trial.stamps.items() if each.bare or each.of_day}
    for role, values in bare.items():
        name = trial.columns[role]
        if trial.table.columns[name].kind != "number":
            continue
        if is_count(name) and np.all(values % 1 == 0) and rising(values) < 0.8:
            return f"column {quoted(name)} seems to count jobs, and traceq needs a row for each"
        distinct = np.unique(values)
        if len(values) >= 4 * FEW and distinct.tolist() == [0, 1]:
            return f"column {quoted(name)} holds only 0 and 1, which are hardly times"
        # All jobs of a batch may arrive at once, but they do not leave at once.
        few = len(distinct) <= max(3, len(values) // 100) and len(values) >= 2 * FEW
        arrival = trial.instants.get("arrival") if few and role == "departure" else None
        if arrival and len(np.unique(arrival.known)) > 3 * len(distinct):
            return f"column {quoted(name)} has too few values to be a time"
    for role, each in trial.stamps.items():
        column = trial.table.columns[trial.columns[role]]
        epoch = trial.roles[role].basis <= Basis.GUESS and column.kind == "number" and not each.bare
        if epoch and each.step < 1 and 3 * len(np.unique(each.known)) < 2 * len(each.known):
            return f"the values of column {quoted(column.name)} repeat, as those of an id do"
    stays = trial.stays
    if len(stays) >= FEW and trial.first and trial.first.bare and not stays.any():
        return "every job would take no time, as if the results were never filled in"
    return None


def _are_intervals(trial: Trial, name: str, stamps: Floats) -> bool:
    """Whether rows come at a fixed step, beside counts or means, and have no arrival by name."""
    if sense_of(name) == "arrival" or not (step := fixed_step(stamps)):
        return False
    abutting = len(trial.stamped) == 1 or np.mean(np.abs(trial.stays / step - 1) < 0.1) >= 0.9
    return bool(abutting) and (has_summaries(trial.table) or trial.basis <= Basis.GUESS)


def fixed_step(stamps: Floats) -> float:
    """The step by which nearly all the stamps follow each other; 0 if there is none."""
    steps = np.diff(stamps)
    regular = len(stamps) >= FEW and np.mean(steps == steps[0]) >= 0.9
    return abs(float(steps[0])) if regular else 0.0


def has_summaries(table: SampleTable) -> bool:
    return any(is_count(name) or is_statistic(name) for name in table.columns)


def _stamps_fit(trial: Trial, first: Numbers) -> bool:
    """Stamps that their names do not vouch for must differ, and times of day not by hours."""
    names = [trial.columns[role] for role in trial.stamped]
    if len(names) == 1 or (trial.basis >= Basis.NAME and all(map(says_when, names))):
        return True
    if trial.basis < Basis.NAME and share(trial.stays > 0, ~np.isnan(trial.stays)) <= 0.1:
        return False
    dated = not first.of_day and trial.table.columns[names[0]].kind != "number"
    return dated or len(first.known) < FEW or not median(trial.stays) > 10 * spread(first.values)


def _numbers_fit(trial: Trial, first: Numbers) -> bool:
    """Jobs are listed as they come or go, or else each takes a small part of the whole time."""
    columns = [trial.table.columns[trial.columns[role]] for role in trial.stamped]
    summary = sum(map(is_statistic, trial.table.columns)) > 1
    if all(says_when(each.name) for each in columns) and not summary:
        return True
    times, stays = first.values, trial.stays
    stay, whole = median(stays), spread(times)
    if np.isnan(stay):
        by_name = sense_of(columns[0].name) == "arrival" and not summary
        return by_name or rising(times) >= (0.9 if summary else 0.75) or len(times) < FEW
    if trial.basis < Basis.NAME and len(columns) > 1 and not _rise_together(times, times + stays):
        return False
    ends = times + stays
    ordered = max(rising(times), rising(ends) if rising(-ends) < 0.9 else 0)
    # A name such as "height" is evidence against a time, where no name at all is none.
    if any(not (sense_of(each.name) or each.unnamed) for each in columns):
        return stay <= whole / (2 if ordered >= 0.9 else 10)
    return ordered >= 0.75 or len(times) < FEW or stay <= whole / 10


def _rise_together(first: Floats, last: Floats) -> bool:
    """Later arrivals leave later, on the whole; two unrelated quantities do not rise together."""
    both = ~np.isnan(first + last)
    if share(last > first, both) <= 0.1:
        return False
    if np.count_nonzero(both) < FEW or not (np.ptp(first[both]) and np.ptp(last[both])):
        return True
    return bool(np.corrcoef(first[both], last[both])[0, 1] > 0.5)


def roles_fit_together(trial: Trial) -> Iterator[Evidence]:
    """What a name means depends on the other roles of the reading."""
    roles = trial.roles
    senses = {
        role: sense_of(each.column) for role, each in roles.items() if each.basis < Basis.GIVEN
    }
    split = bool({"start", "wait", "interarrival"} & set(roles))
    if senses.get("service") == "duration" and (
        not split or ties_the_stay(set(roles) - {"service"})
    ):
        yield objection(f"{quoted(trial.columns['service'])} does not say that it is the service")
    if senses.get("delay") in ("duration", "service") and split and "departure" not in roles:
        yield Evidence(f"{quoted(trial.columns['delay'])} rather runs from the start", -4)
    if senses.get("wait") == "delay" and "service" not in roles:
        yield objection(f"nothing shows that {quoted(trial.columns['wait'])} is only the wait")
    if "service" in roles and not ties_the_stay(roles):
        logged = (
            trial.first and not trial.first.bare and senses.get("arrival", "arrival") != "arrival"
        )
        yield Evidence("the departures would have to be worked out", -3 if logged else -1)
    for role in {"start", "wait", "service"} & set(senses):
        said = meaning(trial.columns[role])
        vague = said and said.unknown > (role == "start") and roles[role].basis == Basis.NAME
        if ties_the_stay(set(roles) - {role}) and (
            vague or not trial.table.columns[trial.columns[role]].kind
        ):
            yield objection(f"{quoted(trial.columns[role])} may not be the {role}")
    if "departure" in roles and trial.table.columns[trial.columns["departure"]].kind == "blank":
        yield Evidence(f"{quoted(trial.columns['departure'])} is empty", -5.0 * bool(trial.lengths))
    if len(trial.stamped) > 1 and any(each.unit_assumed for each in roles.values()):
        yield objection("nothing shows the unit")


def units_known(trial: Trial) -> Iterator[Evidence]:
    """A duration that the jobs cannot do without should say what it is in."""
    for role, lengths in trial.lengths.items():
        if (
            lengths is None
            and not trial.offer.logged
            and not ties_the_stay(set(trial.roles) - {role})
        ):
            yield Evidence(f"{quoted(trial.columns[role])} has no known unit", -4.5)


def guesses_stand_alone(trial: Trial) -> Iterator[Evidence]:
    """Columns of no known name are taken only where no others could be meant."""
    guessed = {role for role, each in trial.roles.items() if each.basis < Basis.NAME}
    if not guessed or not trial.first:
        return
    spare = {each.column for each in trial.offer.proposals if each.role in INSTANTS}
    spare = {name for name in spare if not trial.uses(name) and trial.as_instants(name)}
    if "start" in guessed:
        start = quoted(trial.columns["start"])
        between = [name for name in (*spare, trial.columns["start"]) if _lies_between(trial, name)]
        if len(trial.stamped) < 3 or len(guessed) == 1 or trial.columns["start"] not in between:
            yield objection(f"nothing says that {start} is the start")
        elif len(between) == 1:
            yield Evidence(f"{start} is the one time in between", 3.5)
        else:
            yield Evidence(f"{start} is one of several times in between", -1.5)
    unnamed = any(trial.roles[role].basis <= Basis.GUESS for role in guessed & set(INSTANTS))
    if trial.first.bare and unnamed and (spare or trial.lengths):
        yield Evidence("bare numbers under unknown names may be amounts", effect=Effect.DOUBT)
    if "delay" in guessed and unnamed and not trial.offer.logged:
        yield Evidence("no name says what the rows are", effect=Effect.DOUBT)


def _lies_between(trial: Trial, name: str) -> bool:
    """Whether a column's times are inside the stays, and no copy of either end."""
    column = trial.as_instants(name)
    first, last = trial.instants.get("arrival"), trial.instants.get("departure")
    if not (column and first and last):
        return False
    after, before = column.values - first.values, last.values - column.values
    both = ~np.isnan(after + before)
    inside = share((after >= 0) & (before >= 0), both) >= 0.9
    return inside and share(after > 0, both) > 0 and share(before > 0, both) > 0.1


def implied_columns(trial: Trial) -> Iterator[Evidence]:
    """End − start equals a duration, and parts add up to a total. The finest of equals wins."""
    found: dict[str, Evidence] = {}
    counted: set[str] = set()
    for proposal in sorted(trial.offer.proposals, key=lambda each: -each.weight):
        role, name = proposal.role, proposal.column
        if proposal.basis < Basis.VAGUE_NAME or proposal.weight <= 0 or role in trial.roles:
            continue
        if role in found or name in counted or trial.uses(name):
            continue
        if (own := trial.quantity(role)) and (column := _equal(trial, proposal, own)):
            covered = share(~np.isnan(own.values), ~np.isnan(column.values))
            weight = _IMPLIED * covered * proposal.weight
            if role in INSTANTS:
                # Stamps are what was recorded. Durations take their place only if they are finer.
                weight = weight + 3 if trial.offer.finest and _is_coarser(column, trial) else 0
            confirms = ("columns", "unit") if role in DURATIONS else ("end", "unit")
            found[role] = Evidence(f"{quoted(name)} agrees", weight, confirms=confirms)
            counted.add(name)
    yield from found.values()
    if trial.basis < Basis.NAME and len(trial.stamped) > 1:
        yield from _implied_by_guesses(trial, counted)


def _is_coarser(stamps: Numbers, trial: Trial) -> bool:
    """Whether these stamps are rounded by much of a stay, and the reading's durations far less."""
    step = max((each.step for each in trial.lengths.values() if each), default=np.inf)
    return stamps.step > max(median(trial.stays) / 10, 9 * step)


def _equal(trial: Trial, proposal: Proposal, own: Numbers) -> Numbers | None:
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
    free = [name for name in trial.table.timed if name not in counted and not trial.uses(name)]
    free = [name for name in free if trial.table.columns[name].kind != "calendar"]
    for role in ("delay", "service", "wait"):
        own = trial.quantity(role)
        if not own or len(np.unique(own.known)) < 3:
            continue
        equal = (name for name in free if _holds(trial, name, own))
        if name := next(equal, None):
            weight = _CONFIRMED / 4 if role == "wait" else _CONFIRMED
            yield Evidence(f"{quoted(name)} equals the {role}", weight, confirms=("columns",))


def _holds(trial: Trial, name: str, lengths: Numbers) -> bool:
    if trial.table.columns[name].kind == "number":
        return trial.unit_of(name, lengths) is not None
    return agree(trial.table.amounts(name), lengths)


def nothing_encloses(trial: Trial) -> Iterator[Evidence]:
    """No other time lies before the arrival or after the departure, on the scale of the stay."""
    if len(trial.stamped) < 2 or not trial.first:
        return
    stay = median(trial.stays)
    near = max(10 * stay, spread(trial.first.values) / 10)
    for role, sign in (("arrival", -1), ("departure", 1)):
        own, edge = trial.roles.get(role), trial.instants.get(role)
        if not own or not edge or own.basis == Basis.GIVEN:
            continue
        outer = []
        for other in trial.offer.proposals:
            if other.role != role or other.basis == Basis.DOUBT or trial.uses(other.column):
                continue
            column = sense_of(other.column) not in DURATIONS and trial.as_instants(other.column)
            if not column or trial.table.columns[other.column].dates_only:
                continue
            beyond = sign * (column.values - edge.values)
            both = ~np.isnan(beyond)
            if share(beyond >= 0, both) >= 0.9 and stay / 20 < median(beyond) <= near:
                outer.append((other.basis >= Basis.NAME, median(beyond), other))
        if outer:
            named, _, other = max(outer, key=lambda each: each[:2])
            yield _enclosed(own, other, named)


def _enclosed(own: Proposal, other: Proposal, named: bool) -> Evidence:
    reason = f"{quoted(other.column)} is {'earlier' if own.role == 'arrival' else 'later'}"
    if own.basis < Basis.NAME:
        return Evidence(reason, -4)
    # "Start" and "End" leave room for more around them, as "Arrival" and "Departure" do not.
    said = meaning(own.column)
    outright = said and (said.role == "arrival" if own.role == "arrival" else said.rank >= 10)
    if outright:
        return Evidence(reason, -0.5 * named)
    inner = named and other.weight >= own.weight - 3
    return Evidence(reason, -4.5 if inner else 0, points_to=(own.role, other.column))


def holds_its_parts(trial: Trial) -> Iterator[Evidence]:
    """Of durations with equally good names, the delay is the one that the others fit into."""
    own, lengths = trial.roles.get("delay"), trial.lengths.get("delay")
    if not own or not lengths or own.basis == Basis.GIVEN or (own.unit_assumed and own.unit != "s"):
        return
    for other in trial.offer.proposals:
        rival = other.role == "delay" and other.basis > Basis.DOUBT and not trial.uses(other.column)
        if not rival or other.weight < own.weight - 1.5:
            continue
        if not (longer := trial.as_lengths(other.column, other.unit)):
            continue
        if (trial.offer.name and _is_setting(other, longer)) or clock_in(
            trial, other.column, longer
        ):
            continue
        # Rounding can put a part a little above the whole.
        rounding = 1.5 * min(longer.step, lengths.step)
        above = longer.values - lengths.values
        both = ~np.isnan(above)
        if share(above > rounding, both) > 0 and share(above < -rounding, both) <= 0.02:
            yield Evidence(f"{quoted(other.column)} is longer", -3)
            return


def lasts_as_jobs_do(trial: Trial) -> Iterator[Evidence]:
    """Among the kinds of line in a log, some state a setting or the gap between heartbeats."""
    lengths, stamps = trial.lengths.get("delay"), trial.first
    if (
        not (trial.offer.name and trial.offer.logged)
        or not lengths
        or not stamps
        or len(lengths.known) < 3
    ):
        return
    worded = trial.roles["delay"].basis >= Basis.NAME
    if _is_setting(trial.roles["delay"], lengths):
        yield objection("the duration is always the same, like a setting")
    gaps = np.diff(stamps.values)
    if len(gaps) < FEW:
        return
    idle, usual = gaps - lengths.values[1:], median(gaps)
    if not worded and share(np.abs(idle) <= gaps / 3, ~np.isnan(idle)) >= 0.8:
        yield Evidence("each duration is about the time since the line before", -6)
    elif usual >= 1 and share(np.abs(gaps - usual) <= usual / 20, ~np.isnan(gaps)) >= 0.9:
        yield Evidence("the lines come by the clock, as heartbeats do", -6)


def _is_setting(proposal: Proposal, lengths: Numbers) -> bool:
    values = lengths.known
    return (
        proposal.basis < Basis.NAME and len(values) > 2 and not np.ptp(values) and values[0] >= 0.1
    )


def lies_inside(trial: Trial, other: Trial) -> Iterator[Evidence]:
    """Intervals that nest in those of other rows, more often than by chance, are their parts."""
    ends = [each.instants.get(role) for each in (trial, other) for role in ("arrival", "departure")]
    known = [each for each in ends if each]
    if len(known) < len(ends):
        return
    begin, end, outer_begin, outer_end = (each.values for each in known)
    rows = np.flatnonzero(outer_end > outer_begin)
    rows = rows[np.argsort(outer_begin[rows])]
    if len(rows) < 3:
        return
    opens, reach = outer_begin[rows], np.maximum.accumulate(outer_end[rows])
    covered = np.sum(np.minimum(reach[:-1], opens[1:]) - opens[:-1])
    slack = max(each.step for each in known)
    latest = opens.searchsorted(begin + slack, "right") - 1
    inside = share((latest >= 0) & (end <= reach[latest] + slack), ~np.isnan(begin + end))
    if inside >= 0.8 and covered < 0.7 * (opens[-1] - opens[0]):
        yield Evidence(f"they lie inside those of {other.offer.name}", -6)


def marks_time(trial: Trial) -> Iterator[Evidence]:
    """The one time of an event or a sample varies, rises down the rows, and counts no rows."""
    if (column := trial.stamps.get("time")) is None:
        return
    name = quoted(trial.columns["time"])
    if len(column.known) > 1 and not np.ptp(column.known):
        yield Evidence(f"{name} never changes", -16)
    elif column.bare and share_in_order(column.known[:-1], column.known[1:]) <= 0.95:
        yield Evidence(f"{name} does not keep rising", -2)
    elif column.bare and counts_rows(column.known):
        yield Evidence(f"{name} counts the rows", -0.25)


#: The cheap tests come first, since an objection ends the trial.
TESTS: tuple[Test, ...] = (
    roles_fit_together,
    on_one_clock,
    other_quantities,
    in_order,
    some_service,
    of_jobs,
    units_known,
    guesses_stand_alone,
    implied_columns,
    nothing_encloses,
    holds_its_parts,
    lasts_as_jobs_do,
    stamped_end,
    marks_time,
)
