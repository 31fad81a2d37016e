from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

from traceq.classroom.answers.choice import read_number
from traceq.classroom.answers.curves import read_curve
from traceq.classroom.answers.numbers import Unreadable, is_blank
from traceq.classroom.answers.units import Unit
from traceq.classroom.problems.exact import Tolerance

FORMS = {
    F(4, 3): [
        *("4/3", "4 / 3", "20/15", "1 1/3", "1-1/3", "1+1/3", "1⅓", "1 ⅓", "4⁄3", "⁴⁄₃", "4÷3"),
        *("=4/3", "(4/3)", "'4/3", "４／３", r"$\frac{4}{3}$", "4/3 (1.33)", "4/3 or 1.33"),
        *("N = 4/3 jobs", "4/3 jobs on average", "(4/3) jobs", "1 and 1/3", "2/1.5"),
    ],
    F("1.33"): [
        *("1.33", "1,33", " 1.33\xa0", "1.33.", "1.33...", "1.33…", "~1.33", "≈1.33", "+1.33"),
        *("N = 20/15 = 1.33", "N=20/15≈1.33", "about 1.33", "approx. 1.33", "**1.33**", "ca. 1,33"),
        *("The average is 1.33 jobs.", "0.4 × 3.33 = 1.33", "0.4*3.33 = 1.33 = N ✓", "١٫٣٣"),
        *("1.33 (20/15)", "1.33 (area 20 over 15 s)", "(b) 1.33", "N: 1.33", "133e-2", "1.33E+00"),
        *(
            "13.3×10⁻¹",
            "13.3 x 10^-1",
            "1.33 customers",
            "\u200b1.33",
            '"1.33"',
            "1.33 = 0.4 × 3.33",
        ),
        *("The mean over [0, 15] is 1.33", "1.33jobs", "avg n(t) = 1.33", "Yes, 1.33"),
        *("1.33 jobs in the system", "1.33 = 1.33, so it holds", "1.33, which equals N"),
        *("1.33 because the area = 20", "N = 1.33, where T = 15", "1.33 jobs, since 20/15"),
        *("Since the area = 20 with T = 15, N = 1.33", "area = 20 with T = 15, so N = 1.33"),
    ],
    F("1.333333333333"): ["1.(3)", "1.3\u0305", r"1.\overline{3}"],
    F("0.4"): [".4", ",4", "0.40", "~0.4", "⅖", "4e-1", "00.4"],
    F("3333.3"): ["3,333.3", "3.333,3", "3'333.3", "3 333,3"],
    F(-2): ["-2", "−2", "x = -2"],
}


@pytest.mark.parametrize(("text", "value"), [(t, v) for v, texts in FORMS.items() for t in texts])
def test_a_number_as_typed(text, value):
    typed = read_number(text)
    assert (typed.values[0], typed.unit, typed.dated) == (value, Unit(), False)


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("3 1/3 s", F(10, 3), Unit("s")),
        ("3.3sec", F("3.3"), Unit("s")),
        ("3,33 Sekunden", F("3.33"), Unit("s")),
        ("3333 ms", 3333, Unit("ms")),
        ("3.3 s/job", F("3.3"), Unit("s")),
        ("3.3 seconds per job", F("3.3"), Unit("s")),
        ("20 s / 6 jobs", F(10, 3), Unit("s")),
        ("3 min 20 s", 200, Unit("s")),
        ("0:03:20", 200, Unit("s")),
        ("It's 3.3 (seconds)", F("3.3"), Unit("s")),
        ("24 jobs/min", 24, Unit("min", per=True)),
        ("24 jobs a minute", 24, Unit("min", per=True)),
        ("0.4/s", F("0.4"), Unit("s", per=True)),
        ("2/5/s", F("0.4"), Unit("s", per=True)),
        ("0.4 1/s", F("0.4"), Unit("s", per=True)),
        ("0.4 s⁻¹", F("0.4"), Unit("s", per=True)),
        ("0.4 s-1", F("0.4"), Unit("s", per=True)),
        ("0.4 Hz", F("0.4"), Unit("s", per=True)),
        ("6 jobs / 15 s", F("0.4"), Unit("s", per=True)),
        ("6 jobs in 15 seconds", F("0.4"), Unit("s", per=True)),
        ("1 job every 2.5 s", F("0.4"), Unit("s", per=True)),
        ("one job every 2.5 seconds", F("0.4"), Unit("s", per=True)),
        ("0.4 jobs every second", F("0.4"), Unit("s", per=True)),
        ("24 rpm", 24, Unit("min", per=True)),
        ("1440 jph", 1440, Unit("h", per=True)),
        ("6/15 jobs per second", F("0.4"), Unit("s", per=True)),
        ("0.4 jobs/s (24 per minute)", F("0.4"), Unit("s", per=True)),
        ("0.4 jobs per unit time", F("0.4"), Unit()),
        ("80 %", 80, Unit(percent=True)),
    ],
)
def test_a_number_with_its_unit(text, value, unit):
    typed = read_number(text)
    assert (typed.values[0], typed.unit) == (value, unit)


@pytest.mark.parametrize(
    "text",
    [
        *("about one?", "__import__('os')", "exit(1)", "=1+1", "=A1", "0.4*3.33", "2**3", "2^2"),
        *("2²", "sqrt(2)", "√2", "1/0", "1e999999999", "1e-400", "9" * 5000, "inf", "1.33 or 1.67"),
        *("1.33 (1.67)", "1 2 3", "1-2", "not 1.33", "less than 2", "<2", "1.2.3", "4:3", "0x10"),
        *("4 thirds", "see page 2", "#DIV/0!", "3k", "<script>alert(1)</script>", "1,2,3"),
        *("1.33 or N = 2", "2 pi", "1_000", "1.33; 1.67", "1/2/3/4", "x2", "every 2.5 s"),
    ],
)
def test_what_is_no_single_number_is_unreadable(text):
    with pytest.raises(Unreadable):
        read_number(text)


def test_a_comma_before_three_digits_can_mean_either():
    assert read_number("3,333").values == (F("3.333"), 3333)
    assert read_number("0,400").values == (F("0.4"),)


@pytest.mark.parametrize(
    "text",
    ["2026-04-03", "2026-03-04 00:00:00", "4/3/2026", "3-Apr", "Apr-03", "04. Mrz", "4/3/26"],
)
def test_a_date_may_have_been_a_fraction(text):
    typed = read_number(text)
    assert typed.dated and {F(4, 3), F(3, 4)} <= set(typed.values)


@pytest.mark.parametrize("text", ["", " ", "-", "n/a", "?", "___", "NaN"])
def test_blank(text):
    assert is_blank(text)


@given(st.text("0123456789 ./,-+e()=^×s:⅓²%[]$ortin\\{}", max_size=14) | st.text(max_size=20))
def test_any_text_is_read_or_unreadable(text):
    for read in (read_number, read_curve):
        try:
            assert read(text)
        except Unreadable as error:
            assert str(error).startswith(("it", "the"))


@pytest.mark.parametrize(
    ("given", "right", "accepted"),
    [
        ("1.3", F(4, 3), True),  # 2.5% off, but rightly rounded
        ("1.32", F(4, 3), True),  # 1% off exactly
        ("1.319", F(4, 3), False),
        ("1.4", F(4, 3), False),
        ("1", F(4, 3), False),  # one digit is too few
        ("1.2", F(5, 4), True),  # a tie goes either way
        ("1.3", F(5, 4), True),
        ("1.6", F(5, 3), False),  # cut off, not rounded
        ("0", F(0), True),
        ("0.001", F(0), False),
    ],
)
def test_tolerance(given, right, accepted):
    assert Tolerance().accepts(F(given), right) is accepted


@pytest.mark.parametrize(
    "text",
    [
        "(0, 0) (0.5, 1) (1.5, 2) (3, 0)",
        "(0,0),(0.5,1),(1.5,2),(3,0)",
        "[[0,0],[0.5,1],[1.5,2],[3,0]]",
        "(3,0) (0,0) (1.5,2) (0.5,1)",
        "0:0; 0.5:1; 1.5:2; 3:0",
        "0 0\n0.5 1\n1.5 2\n3 0",
        "0 0 0,5 1 1,5 2 3 0",
        "(0;0) (0,5;1) (1,5;2) (3;0)",
        "(0, 0) (0,5, 1) (1,5, 2) (3, 0)",
        "(0,0) (0,5,1) (1,5,2) (3,0)",
        "t=0: n=0, t=0.5: n=1, t=1.5: n=2, t=3: n=0",
        "0 -> 0, 0.5 -> 1, 1.5 -> 2, 3 -> 0",
        "(0, 0) (½, 1) (1½, 2) (3, 0)",
        "0-0.5: 0, 0.5-1.5: 1, 1.5-3: 2",
        "[0, 0.5): 0; [0.5, 1.5): 1; [1.5, 3): 2",
        "(0,0) (0.5,0) (0.5,1) (1.5,1) (1.5,2) (3,2) (3,0)",
    ],
)
def test_a_curve_as_typed(text):
    assert dict(read_curve(text)) == {0: 0, F(1, 2): 1, F(3, 2): 2, 3: 0}


def test_a_comma_between_whole_numbers_parts_a_pair():
    assert read_curve("0,0 1,1 3,2 4,0") == [(0, 0), (1, 1), (3, 2), (4, 0)]


@pytest.mark.parametrize(
    "text", ["see my plot", "1.33", "(0, 0) (1)", "0 1 2 1 0 1", "(1, 0.5) (2, 1)"]
)
def test_what_is_no_curve(text):
    with pytest.raises(Unreadable):
        read_curve(text)


@pytest.mark.parametrize(
    "text",
    [
        "n(0)=0, n(0.5)=2, n(3) = 1, n(4)=0",
        "n(0)=0; n(0,5)=2; n(3)=1; n(4)=0",
        "n(t) = 0 on [0, 0.5), 2 on [0.5,3), 1 on [3, 4)",
        "n=0 for 0<=t<0.5\nn=2 for 0.5 ≤ t < 3\nn=1 for 3<=t<4",
        "2 from 0.5 to 3; 1 from 3 to 4",
        "t: 0, 0.5, 3, 4\nn(t): 0, 2, 1, 0",
    ],
)
def test_a_curve_written_as_a_function(text):
    assert {0: 0} | dict(read_curve(text)) == {0: 0, F(1, 2): 2, 3: 1, 4: 0}
