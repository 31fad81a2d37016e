"""Formulas such as `rate * link.wait / (1 - load)`: parsed here, and never run as code.

The arithmetic is decimal, so that 0.1 + 0.2 is 0.3. Its digits and its exponents are limited, so
every operation is quick, and 9^9^9 is merely too large.
"""

from __future__ import annotations

import decimal
import math
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import NoReturn

from traceq.core.errors import quoted

ARITHMETIC = decimal.Context(prec=28, Emax=300, Emin=-300)
#: A model computes in floats, whose last digits are noise.
_TRUSTED = decimal.Context(prec=13)
_DEEPEST = 20
_LARGEST_FACTORIAL = 150

# Python takes a raised digit for a letter of a name.
NAME = r"[^\W\d²³][^\W²³]*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_SPELLINGS = {"*": "×", "·": "×", "÷": "/", "-": "−", "**": "^", "<=": "≤", ">=": "≥"}
_SPELLINGS |= {"==": "=", "!=": "≠"}
_OPERATORS = {
    "+": operator.add,
    "−": operator.sub,
    "×": operator.mul,
    "/": operator.truediv,
    "^": lambda base, exponent: base**exponent if exponent else Decimal(1),
}
_COMPARISONS = {
    "<": operator.lt,
    "≤": operator.le,
    ">": operator.gt,
    "≥": operator.ge,
    "=": operator.eq,
    "≠": operator.ne,
}
_RAISED = {"²": 2, "³": 3}


class BadFormula(ValueError):
    """A text that is no formula. The message says why."""


class Undefined(ArithmeticError):
    """A formula that has no value for some numbers. The message says why."""


def trusted(value: Decimal | float) -> Decimal:
    """A value without the digits that rounding may have spoiled."""
    return _TRUSTED.normalize(Decimal(value))


def _whole(value: Decimal, function: str, most: int) -> int:
    value = trusted(value)
    if not 0 <= value <= most or value != int(value):
        raise Undefined(f"{function} takes a whole number from 0 to {most}")
    return int(value)


def _factorial(value: Decimal) -> Decimal:
    return +Decimal(math.factorial(_whole(value, "a factorial", _LARGEST_FACTORIAL)))


def _round(value: Decimal, places: Decimal = Decimal(0)) -> Decimal:
    step = Decimal(1).scaleb(-_whole(places, "round, after its comma,", _TRUSTED.prec))
    return trusted(value).quantize(step, decimal.ROUND_HALF_UP)


def _decimals(value: Decimal) -> Decimal:
    return Decimal(len(f"{trusted(value):f}".partition(".")[2]))


#: Each function, with the least and the most arguments that it takes.
FUNCTIONS: dict[str, tuple[Callable[..., Decimal], int, float]] = {
    "sqrt": (Decimal.sqrt, 1, 1),
    "exp": (Decimal.exp, 1, 1),
    "ln": (Decimal.ln, 1, 1),
    "abs": (abs, 1, 1),
    "min": (min, 2, math.inf),
    "max": (max, 2, math.inf),
    "floor": (lambda value: trusted(value).to_integral_value(decimal.ROUND_FLOOR), 1, 1),
    "ceil": (lambda value: trusted(value).to_integral_value(decimal.ROUND_CEILING), 1, 1),
    "round": (_round, 1, 2),
    "decimals": (_decimals, 1, 1),
}


@dataclass(frozen=True)
class Reference:
    """A name whose value comes from outside the formula: `rate`, `link.wait` or `link.p(0)`."""

    name: str
    arguments: tuple[Term, ...] = ()


@dataclass(frozen=True)
class Operation:
    """An operator, a function, "()" for brackets, or several comparisons such as "< ≤"."""

    sign: str
    operands: tuple[Term, ...]


Term = Decimal | Reference | Operation
Values = Callable[[Reference], Decimal]


@dataclass(frozen=True, eq=False)
class Formula:
    term: Term

    @cached_property
    def references(self) -> tuple[Reference, ...]:
        """What it names. The arguments of a reference come before it."""
        return tuple(dict.fromkeys(_references(self.term)))

    def value(self, values: Values) -> Decimal:
        """Its value, which is 1 or 0 for a condition."""
        try:
            with decimal.localcontext(ARITHMETIC):
                return _value(self.term, values)
        except ZeroDivisionError as error:
            raise Undefined("it divides by 0") from error
        except decimal.Overflow as error:
            raise Undefined("its value is too large") from error
        except decimal.InvalidOperation as error:
            raise Undefined("it has no value, as with 0/0 or the root of −1") from error

    def written(self, words: Callable[[Reference], str]) -> str:
        """The formula as it is printed, with `words` in place of what it names."""
        return _written(self.term, words)


@lru_cache(1024)
def parse(text: str, condition: bool = False, symbols: tuple[str, ...] = ()) -> Formula:
    """`symbols` are names that have another form than a plain name's, such as E[S²]."""
    return Formula(_Parser(text, symbols).whole(condition))


def _references(term: Term) -> Iterator[Reference]:
    if isinstance(term, Operation):
        for operand in term.operands:
            yield from _references(operand)
    elif isinstance(term, Reference):
        for argument in term.arguments:
            yield from _references(argument)
        yield term


def _value(term: Term, values: Values) -> Decimal:
    if isinstance(term, Decimal):
        return +term
    if isinstance(term, Reference):
        return values(term)
    sign = term.sign
    operands = [_value(each, values) for each in term.operands]
    if sign == "()":
        return operands[0]
    if sign == "!":
        return _factorial(operands[0])
    if sign == "−" and len(operands) == 1:
        return -operands[0]
    if sign in _RAISED:
        return operands[0] ** _RAISED[sign]
    if sign in _OPERATORS:
        return _OPERATORS[sign](*operands)
    if sign in FUNCTIONS:
        return FUNCTIONS[sign][0](*operands)
    if sign == "and":
        return Decimal(all(operands))
    if sign == "or":
        return Decimal(any(operands))
    sides = list(map(trusted, operands))
    pairs = zip(sign.split(), sides, sides[1:], strict=False)
    return Decimal(all(_COMPARISONS[each](left, right) for each, left, right in pairs))


def _written(term: Term, words: Callable[[Reference], str]) -> str:
    if isinstance(term, Decimal):
        return f"{term:g}"
    if isinstance(term, Reference):
        return words(term)
    sign = term.sign
    parts = [_written(each, words) for each in term.operands]
    if sign == "()":
        return f"({parts[0]})"
    if sign in FUNCTIONS:
        return f"{sign}({', '.join(parts)})"
    if sign == "^":
        return f"{parts[0]}²" if parts[1] == "2" else "^".join(parts)
    if len(parts) == 1:
        return sign + parts[0] if sign == "−" else parts[0] + sign
    return f" {sign} ".join(parts)


class _Parser:
    """Recursive descent, with a method for each strength of binding, from the weakest."""

    def __init__(self, text: str, symbols: Sequence[str]) -> None:
        own = "".join(re.escape(each) + "|" for each in sorted(symbols, key=len, reverse=True))
        tokens = re.findall(rf"{own}{_NUMBER}|{NAME}(?:\.{NAME})*|\*\*|[<>=!]=|\S", text)
        self._symbols = symbols
        #: What is left to read, with the next token last.
        self._left: list[str] = tokens[::-1]
        self._last = ""
        self._depth = 0

    def whole(self, condition: bool) -> Term:
        term = self._either() if condition else self._sum()
        if self._left:
            self._refuse("an operator such as *")
        return term

    def _take(self, *signs: str) -> str | None:
        """The next token in its printed spelling, if it is one of `signs`."""
        if not self._left or (sign := _SPELLINGS.get(self._left[-1], self._left[-1])) not in signs:
            return None
        self._last = self._left.pop()
        return sign

    def _refuse(self, expected: str) -> NoReturn:
        place = f"after {quoted(self._last)}" if self._last else "at its start"
        found = f"but has {quoted(self._left[-1])}" if self._left else "but ends there"
        raise BadFormula(f"it needs {expected} {place}, {found}")

    def _joined(self, operand: Callable[[], Term], *signs: str) -> Term:
        term = operand()
        while sign := self._take(*signs):
            term = Operation(sign, (term, operand()))
        return term

    def _either(self) -> Term:
        return self._joined(lambda: self._joined(self._comparison, "and"), "or")

    def _comparison(self) -> Term:
        sides = [self._sum()]
        signs = []
        while sign := self._take(*_COMPARISONS):
            signs.append(sign)
            sides.append(self._sum())
        if not signs:
            self._refuse("a comparison such as <")
        return Operation(" ".join(signs), tuple(sides))

    def _sum(self) -> Term:
        return self._joined(lambda: self._joined(self._power, "×", "/"), "+", "−")

    def _power(self) -> Term:
        self._depth += 1
        if self._depth > _DEEPEST:
            raise BadFormula(f"it is nested more than {_DEEPEST} deep")
        term: Term
        if self._take("−"):
            term = Operation("−", (self._power(),))
        else:
            term = self._operand()
            if sign := self._take("!", *_RAISED):
                term = Operation(sign, (term,))
            if self._take("^"):
                term = Operation("^", (term, self._power()))
        self._depth -= 1
        return term

    def _operand(self) -> Term:
        if self._take("("):
            return Operation("()", (self._closed(self._sum()),))
        token = self._left[-1] if self._left else ""
        is_number = re.fullmatch(_NUMBER, token)
        if not (is_number or token in self._symbols or re.match(NAME, token)):
            self._refuse("a number or a name")
        self._last = self._left.pop()
        if is_number:
            return Decimal(token)
        return self._call(token) if self._take("(") else Reference(token)

    def _call(self, name: str) -> Term:
        if "." not in name and name not in FUNCTIONS:
            raise BadFormula(
                f"{quoted(name)} is not a function. To multiply, write * before the bracket. "
                f"The functions are {', '.join(FUNCTIONS)}"
            )
        arguments = [self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        self._closed(arguments[-1])
        _, least, most = FUNCTIONS.get(name, (None, 1, 1))
        if not least <= len(arguments) <= most:
            amount = "few" if len(arguments) < least else "many"
            raise BadFormula(f"{name} has too {amount} numbers between its brackets")
        if name in FUNCTIONS:
            return Operation(name, tuple(arguments))
        return Reference(name, tuple(arguments))

    def _closed(self, term: Term) -> Term:
        if not self._take(")"):
            self._refuse("an operator or a closing bracket")
        return term
