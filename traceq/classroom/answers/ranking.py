"""How likely each statement of a wordy answer is to be the answer."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import IntEnum

from traceq.classroom.answers import words
from traceq.classroom.answers.headings import LONGEST_SYMBOL
from traceq.classroom.answers.labels import Candidate, fits
from traceq.classroom.answers.numbers import Unreadable


class Rank(IntEnum):
    #: About another quantity: "area = 20".
    OTHER = 0
    #: A reason, a condition or a comparison: "for 6 jobs".
    ASIDE = 1
    #: Under a name that is not known: "gap = 0.21".
    NAMED = 2
    UNLABELLED = 3
    #: Labelled with the question's own words or symbol.
    LABELLED = 4


Ranks = dict[Candidate, Rank]


def ranked(candidates: Sequence[Candidate]) -> Ranks:
    """The rank of each, but for those that deny a value: "not 1.5"."""
    ranks: Ranks = {}
    is_reason = False
    for each in candidates:
        joint, lead = each.statement.joint, each.statement.lead
        if words.DENIAL.search(lead):
            continue
        # A reason runs on over "and": "since X = 0.4 and T = 3.33".
        is_reason = (is_reason and words.is_and(joint)) or words.is_aside(joint, lead)
        rank = _by_label(each)
        is_compared = rank < Rank.LABELLED and words.is_compared(joint, lead)
        ranks[each] = min(rank, Rank.ASIDE) if is_reason or is_compared else rank
    for is_working in (_is_another_figure, _is_less_exact, _is_step):
        open_ones = [each for each in ranks if ranks[each] > Rank.ASIDE and each.has_value]
        ranks |= {each: Rank.OTHER for each in open_ones if is_working(each, open_ones, ranks)}
    return ranks


def likeliest(ranks: Ranks) -> Candidate:
    """The first of the highest rank. Where no name is the question's, the answer comes last."""
    if not ranks:
        raise Unreadable("it holds no number")

    def likelihood(each: Candidate) -> tuple[int, ...]:
        rank = ranks[each]
        if rank > Rank.NAMED or not each.has_value:
            return each.has_value or rank == Rank.LABELLED, rank, each.has_value, -each.place
        return True, rank, True, not each.is_mislabelled, not each.is_figure, each.place

    best = max(ranks, key=likelihood)
    if not best.has_value:
        raise Unreadable("it has working but no result")
    return best


def _by_label(candidate: Candidate) -> Rank:
    statement = candidate.statement
    if candidate.is_statistic or candidate.is_unlike:
        return Rank.OTHER
    if statement.is_count and words.GIVEN_AFTER.match(statement.tail):
        return Rank.OTHER
    if candidate.is_own:
        return Rank.LABELLED
    if candidate.has_value and not fits(candidate.value, candidate.question):
        return Rank.OTHER
    # A mere symbol may be the student's own for this quantity.
    is_worded = any(len(label) > LONGEST_SYMBOL for label in statement.labels)
    if candidate.names_another and (is_worded or candidate.is_mislabelled):
        return Rank.OTHER
    return Rank.NAMED if statement.is_named else Rank.UNLABELLED


def _is_another_figure(candidate: Candidate, others: list[Candidate], ranks: Ranks) -> bool:
    """Whether its value shows what it is about, beside a statement that may be the answer."""
    if not candidate.is_figure:
        return False
    statement = candidate.statement
    is_mistake = candidate.figures.is_mistake(candidate.value) and not candidate.is_told_apart
    # A whole number under the question's symbol is often a given: c = 3, or T = 15.
    is_given = candidate.is_given and all(len(label) == 1 for label in statement.labels)
    is_given = is_given and not (is_mistake or words.CONCLUSION.search(statement.joint))
    rivals = [each for each in others if not each.is_figure]
    if ranks[candidate] == Rank.LABELLED and not is_given:
        labelled = [each for each in rivals if ranks[each] == Rank.LABELLED]
        return _yields(candidate, labelled, is_mistake)
    if any(candidate.place < each.place for each in rivals):
        return bool(statement.has_working or statement.labels or statement.tail.strip())
    # A small whole number is some figure by chance, so it needs a name or working.
    has_words = re.search(r"[^\W\d]", statement.joint + statement.tail) and not statement.is_count
    is_described = statement.has_working or statement.is_named or has_words
    return bool(rivals and is_described) and not is_mistake


def _yields(candidate: Candidate, rivals: list[Candidate], is_mistake: bool) -> bool:
    """Whether a figure under the question's label gives way to another value under such a label."""
    labels = candidate.statement.labels
    comes_first = any(candidate.place < each.place for each in rivals)
    is_rounded = candidate.statement.is_count and not candidate.is_given and not comes_first
    if is_rounded or any(map(words.ANSWER.search, labels)):
        return False
    has_another_symbol = any(set(labels).isdisjoint(each.statement.labels) for each in rivals)
    return has_another_symbol or (comes_first and not is_mistake)


def _is_less_exact(candidate: Candidate, others: list[Candidate], ranks: Ranks) -> bool:
    """Whether another label has fewer meanings. Beside T, W is not the delay."""
    exact = (each.own_meanings for each in others if each.own_meanings)
    return any(each < candidate.own_meanings for each in exact)


def _is_step(candidate: Candidate, others: list[Candidate], ranks: Ranks) -> bool:
    """Whether a later statement goes on from it, or it only checks an earlier one."""
    if ranks[candidate] == Rank.LABELLED:
        return False
    step = candidate.statement
    for each in others:
        other = each.statement
        if each.place < candidate.place and step.is_check and step.uses(other):
            return True
        if each.place > candidate.place and not (other.is_check or other.is_hedged):
            concludes = step.is_count and words.CONCLUSION.search(other.joint)
            if concludes or other.uses(step):
                return True
    return False
