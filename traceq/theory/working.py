"""The working of a model, step by step: a formula, the numbers put in, and the result.

A step is written once, as a template such as `{λ} × {E[S]}`. Its value comes from the arithmetic
that is shown, so it is also a check on the model's own figures, which are computed apart from it.
"""

import ast
import math
import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from traceq.core.arrays import Floats
from traceq.core.errors import TraceqError
from traceq.core.formatting import unit_for
from traceq.core.units import conversion
from traceq.theory.distributions import Distribution
from traceq.theory.levels import mean_queue
from traceq.theory.means import erlang_b
from traceq.theory.queue_spec import QueueSpec

#: A sum with more terms than this is not written out.
MOST_TERMS = 12
#: A value's power of time.
RATE, TIME, TIME_SQUARED = -1, 1, 2

_SYMBOL = re.compile(r"\{(.+?)\}")
_SIGNS = str.maketrans({"×": "*", "−": "-", "^": "**", "²": "**2", "∞": "1e999"})
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


@dataclass(frozen=True)
class Step:
    """`formula` is `symbol = expression`, or the symbol alone for a value that was given."""

    name: str
    formula: str
    #: The expression with numbers in it; empty for a given value, or a sum too long to write.
    substitution: str
    value: float
    #: Such as "min" or "/min"; empty for a pure number, and where the queue has no unit.
    unit: str


class Working:
    """Collects steps. Times are in minutes or hours where the service time reads best in those."""

    def __init__(self, system: QueueSpec) -> None:
        self._system, self.servers = system, system.kendall.servers or 1
        best = unit_for(system.service.mean, system.unit)[0]
        self._unit = best if best in ("min", "h", "d") else system.unit
        self._scale = float(conversion(system.unit, self._unit))
        self._values: dict[str, float] = {"c": self.servers}
        self._steps: list[Step] = []

    def state(self, name: str, formula: str, value: float, power: int = 0) -> None:
        """A step with no arithmetic shown. `value` is in the queue's unit, to this power."""
        self._add(name, formula, "", float(value) * self._scale**power, power)

    def step(self, name: str, template: str, power: int = 0) -> None:
        """A step such as `ρ = {λ} × {E[S]}`, with the fewest digits that give its result."""
        expression = template.partition(" = ")[2]
        if math.isnan(value := evaluated(self._filled(expression, 17))):
            raise _too_extreme()
        texts = (self._filled(expression, digits) for digits in range(4, 18))
        shown = next(text for text in texts if _same_when_shown(evaluated(text), value))
        self._add(name, _SYMBOL.sub(r"\1", template), shown, value, power)

    def _filled(self, expression: str, digits: int) -> str:
        return _SYMBOL.sub(lambda found: written(self._values[found[1]], digits), expression)

    def _add(self, name: str, formula: str, substitution: str, value: float, power: int) -> None:
        self._values[formula.partition(" = ")[0]] = value
        unit = {RATE: "/{}", TIME: "{}", TIME_SQUARED: "{}²"}.get(power, "")
        shown = unit.format(self._unit) if self._unit else ""
        self._steps.append(Step(name, formula, substitution, value, shown))

    def finished(self, wait: float | None) -> tuple[Step, ...]:
        """The steps, unless rounding has led them to another mean `wait` than the model's."""
        worked, expected = self._values.get("Wq"), (wait or 0) * self._scale
        if wait and worked is not None and not math.isclose(worked, expected, rel_tol=1e-4):
            raise _too_extreme()
        return tuple(self._steps)

    def given(self, arrivals: str = "Arrival rate") -> None:
        """States λ, E[S] and, if there are several servers, c."""
        self.state(arrivals, "λ", self._system.arrival_rate, RATE)
        self.state("Mean service time", "E[S]", self._system.service.mean, TIME)
        if self.servers > 1:
            self.state("Servers", "c", self.servers)

    def residual_vacation(self, vacation: Distribution) -> None:
        """Defines E[V], E[V²] and Rv."""
        self.state("Mean vacation", "E[V]", vacation.mean, TIME)
        self.state("Second moment of a vacation", "E[V²]", vacation.second_moment, TIME_SQUARED)
        self.step("Mean time left of a vacation", "Rv = {E[V²]} / (2 × {E[V]})", TIME)

    def erlang_b(self) -> None:
        """Defines B."""
        formula = "B = (a^c / c!) / Σ a^n / n!, n from 0 to c"
        self.state("Erlang B", formula, erlang_b(self._system.load, self.servers))

    def erlang_c(self) -> None:
        """Defines C, from a, ρ and c."""
        name, servers = "Chance of waiting in M/M/c (Erlang C)", self.servers
        if servers > MOST_TERMS:
            self.erlang_b()
            return self.step(name, "C = {B} / (1 − {ρ} × (1 − {B}))")
        full = f"{{a}}^{servers} / ({servers}! × (1 − {{ρ}}))"
        terms = total(["1", "{a}", *(f"{{a}}^{n} / {n}!" for n in range(2, servers)), full])
        self.step("Chance of an empty system", f"π0 = 1 / ({terms})")
        return self.step(name, f"C = {{π0}} × {full}")

    def chain(self, shares: Floats, ratios: Iterable[str] | None) -> None:
        """Defines π0, the last π and Lq. `ratios` are those of each state's πn to the one below."""
        top = len(shares) - 1
        servers = min(self.servers, top)
        if top > MOST_TERMS:
            self.state("Chance of no job, from the balance equations", "π0", shares[0])
            self.state(f"Chance of {top:,} jobs, likewise", f"π{top}", shares[top])
            queue = mean_queue(shares, servers)
            return self.state("Mean number waiting", f"Lq = Σ (n − {servers}) × πn", queue)
        if ratios is None:
            for n, share in enumerate(shares):
                self.state(f"Chance of n = {n}, from the balance equations", f"π{n}", share)
        else:
            for n, ratio in enumerate(ratios, 1):
                below = f"{{w{n - 1}}} × " * (n > 1)
                self.step(f"Weight of n = {n} against n = 0", f"w{n} = {below}{ratio}")
            weights = total(f"{{w{n}}}" for n in range(1, top + 1))
            self.step("Chance of n = 0", f"π0 = 1 / (1 + {weights})")
            for n in range(1, top + 1):
                self.step(f"Chance of n = {n}", f"π{n} = {{π0}} × {{w{n}}}")
        waiting = total(f"{n - servers} × {{π{n}}}" for n in range(servers + 1, top + 1))
        return self.step("Mean number waiting", f"Lq = {waiting}")

    def little(self, rate: str = "λ") -> None:
        """From Wq or Lq, the other of the two, and then the delay and the population."""
        if "Wq" in self._values:
            self.step("Mean number waiting (Little's law)", f"Lq = {{{rate}}} × {{Wq}}")
        else:
            self.step("Mean wait (Little's law)", f"Wq = {{Lq}} / {{{rate}}}", TIME)
        self.step("Mean delay", "W = {Wq} + {E[S]}", TIME)
        self.step("Mean population (Little's law)", f"L = {{{rate}}} × {{W}}")


def _same_when_shown(first: float, second: float) -> bool:
    """Two floats on either side of a rounding tie, such as 1.6875, count as the same."""
    return f"{first:.4g}" == f"{second:.4g}" or math.isclose(first, second, rel_tol=1e-7)


def _too_extreme() -> TraceqError:
    return TraceqError(
        "--steps: at so extreme a load the textbook's formulas lose their digits.",
        "Leave it out; the results are computed another way.",
    )


def total(terms: Iterable[str]) -> str:
    return " + ".join(terms) or "0"


def written(value: float, digits: int = 4) -> str:
    """A number as it stands in a formula. A large one keeps its whole part."""
    whole = len(f"{value:.0f}") if value < 1e12 else 0
    return f"{value:.{max(digits, whole)}g}".replace("inf", "∞")


def evaluated(text: str) -> float:
    """NaN where rounding has left nothing to divide by."""

    def value(node: Any) -> float:
        if isinstance(node, ast.Constant):
            return float(str(node.value))
        if isinstance(node, ast.UnaryOp):
            return -value(node.operand)
        return _OPERATORS[type(node.op)](value(node.left), value(node.right))

    text = re.sub(r"(\d+)!", lambda found: str(math.factorial(int(found[1]))), text)
    text = text.replace("e^", f"{math.e}^")
    try:
        return value(ast.parse(text.translate(_SIGNS), mode="eval").body)
    except ArithmeticError:
        return math.nan
