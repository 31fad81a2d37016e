from decimal import Decimal

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from traceq.classroom.levels.from_file.formulas import BadFormula, Undefined, parse

TOKENS = "a ρ 2 0 0.5 9e99 + - * / ^ ! ² ( ) , max( ln("
VALUES = {"a": Decimal(3), "ρ": Decimal("0.5"), "link.wait": Decimal(4)}


def value_of(text, condition=False):
    return parse(text, condition).value(lambda reference: VALUES[reference.name])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * a", "7"),
        ("8 / 4 / 2 - 1 - 1", "-1"),
        ("-a^2", "-9"),
        ("2^a^2", "512"),
        ("2 ** -1", "0.5"),
        ("a² × (1 − ρ) ÷ a!", "0.75"),
        ("ρ³ * link.wait", "0.5"),
        ("1 - 0.7 - 0.3", "0"),
        ("0^0", "1"),
        ("floor(1 / a * a) + ceil(0.2)", "2"),
        ("round(2.5) + round(0.125, 2)", "3.13"),
        ("min(a, 2, 5) * max(ρ, 1) + abs(-1) + sqrt(16) + ln(exp(0))", "7"),
        ("decimals(0.25 * 2) + decimals(1e3)", "1"),
    ],
)
def test_arithmetic(text, value):
    assert value_of(text) == Decimal(value)


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("0.1 + 0.2 == 0.3", True),
        ("1 / a * a >= 1", True),
        ("0 < ρ <= 0.5 < a", True),
        ("0 < a < 1", False),
        ("a != 3 or ρ < 1 and a > 2", True),
        ("a < 4 and ρ > 1", False),
    ],
)
def test_conditions(text, holds):
    assert bool(value_of(text, condition=True)) is holds


@pytest.mark.parametrize("text", ["9**9**9", "9^9^9^9", "1e9!", "exp(1e99)", "1/0", "sqrt(-1)"])
def test_what_has_no_value_ends_at_once(text):
    with pytest.raises(Undefined):
        value_of(text)


@pytest.mark.parametrize(
    "text",
    ["open('x')", "a[0]", "a if a else 1", "lambda: 1", "2 a", "0,5", "a < 1", "(" * 99, "min(a)"],
)
def test_what_is_no_formula(text):
    with pytest.raises(BadFormula):
        parse(text)


@seed(29)
@settings(max_examples=200, deadline=None)
@given(st.lists(st.sampled_from(TOKENS.split()), max_size=9))
def test_a_formula_as_it_is_printed_has_the_same_value(tokens):
    try:
        value = value_of(text := " ".join(tokens))
    except (BadFormula, Undefined):
        return
    assert value_of(parse(text).written(lambda reference: reference.name)) == value
