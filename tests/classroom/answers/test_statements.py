import time
from fractions import Fraction as F

import pytest
from hypothesis import example, given, seed, settings
from hypothesis import strategies as st

from benchmarks.answers import CORPUS, faults, results_of
from traceq.classroom.answers.choice import read_number
from traceq.classroom.answers.grid import Document
from traceq.classroom.answers.sheets import read_sheet
from traceq.classroom.answers.submissions import Entry, Submission
from traceq.classroom.levels import LEVELS
from traceq.classroom.marking import whole_work
from traceq.classroom.marking.rubric import Rubric
from traceq.classroom.problems.questions import QUESTIONS, Question, Vocabulary

PROBLEM, ASKED = LEVELS["fcfs"].variant("1", "1", "s"), LEVELS["fcfs"].asked
PIECES = (
    "0 1 4/3 1/0 0.4 1,33 15 1e30 1e-30 9999999999999999999999999 0:03:20 [0,15] ½ ² ٣ = ≈ : ; , . "
    r"( ) [ ] { } / * ^ - + % ~ \frac{ }{ \ $ X N T W s min jobs per or so not since of the mean"
)


@pytest.mark.parametrize("name", sorted(path.stem for path in CORPUS.glob("*.txt")))
def test_no_right_answer_is_marked_wrong_and_no_wrong_one_right(name):
    results = results_of(name)
    assert len(results) > 60 and faults(results) == []


@seed(20)
@settings(max_examples=100, deadline=None)
@given(
    st.text(max_size=40)
    | st.lists(st.sampled_from([*PIECES.split(), " ", " ", "\n"]), max_size=14).map("".join)
    | st.lists(st.sampled_from(PIECES.split()), max_size=14).map(" ".join),
    st.sampled_from([1] * 8 + [12, 200]),
)
@example("the ", 240)
@example("( ", 490)
@example("1 = ", 240)
def test_any_text_gets_a_mark_or_a_review_in_bounded_time(piece, repeats):
    text, began = "1 " + piece * repeats + " 2" if repeats > 1 else piece, time.process_time()
    in_cells = dict.fromkeys(ASKED, Entry(text))
    in_a_file, _ = read_sheet(Document("a.txt", f"Mean delay: {text}\n{text}"), ASKED)
    for entries in (in_cells, in_a_file):
        answers = whole_work.marked(Submission("", "", (), entries), PROBLEM, ASKED, Rubric())
        for each in answers.values():
            assert 0 <= each.score <= 1
            assert each.verdict == "blank" or each.review or each.reading or each.points
    # Far above what any text needs: this catches only a pattern that runs away.
    assert time.process_time() - began < 10


def test_a_new_question_is_read_by_what_it_declares():
    blocking = Question("blocking", "Blocking probability", "share", "i", symbols="pb p4")
    asked = Vocabulary(*QUESTIONS.values(), blocking).only("blocking")
    for text in ("ρ = 0.8, P_B = 12%, N = 1.6", "p0 = 0.3; blocking probability 12 %", "p4=12%"):
        assert read_number(text, asked["blocking"]).values == (F(12),)
    entries, _ = read_sheet(Document("", "X = 2\nBlocking probability: 0.12"), asked)
    assert entries["blocking"].text == "0.12"
