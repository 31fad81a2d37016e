"""What a formula can ask of a model, and how each result follows from the model's working."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from traceq.classroom.levels.from_file.entries import hint
from traceq.classroom.levels.from_file.formulas import Undefined
from traceq.classroom.problems.questions import Kind
from traceq.core.errors import quoted
from traceq.theory.result import Model


class Result(NamedTuple):
    """A figure that any model may have."""

    title: str
    symbol: str
    kind: Kind
    #: From the solved model and any argument. None where this model does not give it.
    value: Callable[..., float | None]
    #: How it may follow from the model's working. The first that gives the value is shown.
    formulas: Sequence[str] = ()
    takes_argument: bool = False


def _throughput(model: Model) -> float | None:
    return model.throughput and model.throughput * (1 - (model.abandoned_share or 0))


def _utilization(model: Model) -> float | None:
    """`traceq model` gives the offered one, which counts the jobs that are lost too."""
    if not model.system.self_limiting:
        return model.utilization
    served = _throughput(model)
    return served and served * model.service.mean / (model.servers or 1)


def _state(model: Model, jobs: float) -> float | None:
    if not jobs.is_integer() or jobs < 0:
        raise Undefined("p takes a whole number of jobs")
    if model.distribution is None:
        alone = model.servers == 1 and jobs == 0 and not model.system.self_limiting
        return 1 - model.utilization if alone and not model.system.vacation else None
    return float(model.distribution[int(jobs)]) if jobs < len(model.distribution) else 0.0


def _tail(law: str) -> Callable[[Model, float], float | None]:
    return lambda model, time: getattr(model, law) and float(getattr(model, law).survival(time))


def _quantile(law: str) -> Callable[[Model, float], float | None]:
    def value(model: Model, share: float) -> float | None:
        if not 0 < share < 1:
            raise Undefined("a quantile takes a share between 0 and 1, such as 0.9")
        return getattr(model, law) and getattr(model, law).quantile(share)

    return value


#: In a formula or a symbol, {x} is the argument and {K} the capacity.
RESULTS = {
    "load": Result("Offered load", "a", "number", lambda m: m.system.load, ["a", "λ × E[S]"]),
    "service": Result("Mean service time", "E[S]", "time", lambda m: m.service.mean, ["E[S]"]),
    "second_moment": Result(
        "Second moment", "E[S²]", "square", lambda m: m.service.second_moment, ["E[S²]", "2×E[S]²"]
    ),
    "utilization": Result(
        "Utilization", "U", "share", _utilization, ["X × E[S]", "X × E[S] / c", "ρ × (1 − Pa)"]
    ),
    "throughput": Result("Throughput", "X", "rate", _throughput, ["X", "λ", "λ × (1 − Pa)"]),
    "wait": Result("Mean wait", "Wq", "time", lambda m: m.wait, ["Wq"]),
    "delay": Result("Mean delay", "W", "time", lambda m: m.delay, ["W"]),
    "queue": Result("Mean number waiting", "Lq", "jobs", lambda m: m.queue, ["Lq"]),
    "population": Result("Mean population", "L", "jobs", lambda m: m.population, ["L"]),
    "empty": Result(
        "Chance of an empty system", "π0", "share", lambda m: _state(m, 0.0), ["π0", "1 − ρ"]
    ),
    "probability_wait": Result(
        "Chance of waiting", "Pw", "share", lambda m: m.probability_wait, ["Pw", "C", "ρ", "1 − π0"]
    ),
    "blocking": Result("Share turned away", "Pb", "share", lambda m: m.blocking, ["Pb", "π{K}"]),
    "abandoned_share": Result(
        "Share that gives up", "Pa", "share", lambda m: m.abandoned_share, ["Pa"]
    ),
    "weighted_wait": Result(
        "The waits, weighted by utilization",
        "Σ ρk Wqk",
        "time",
        lambda m: m.conservation and m.conservation.weighted_wait,
        ["Σ ρk Wqk"],
    ),
    "p": Result(
        "Chance of n = {x}",
        "π{x}",
        "share",
        _state,
        ["π{x}", "π{x}({after})", "(1 − ρ) × ρ^{x}", "π0 × a^{x}", "π0 × a^{x} / {x}!"],
        takes_argument=True,
    ),
    "wait_over": Result(
        "Chance of a longer wait",
        "P(wait > {x})",
        "share",
        _tail("wait_law"),
        ["ρ × exp(−(1 − ρ) × {x} / E[S])", "C × exp(−(c − a) × {x} / E[S])"],
        takes_argument=True,
    ),
    "delay_over": Result(
        "Chance of a longer delay",
        "P(delay > {x})",
        "share",
        _tail("delay_law"),
        ["exp(−{x} / W)"],
        takes_argument=True,
    ),
    "wait_quantile": Result(
        "Quantile of the wait",
        "wait({x})",
        "time",
        _quantile("wait_law"),
        ["ln(ρ / (1 − {x})) × E[S] / (1 − ρ)", "ln(C / (1 − {x})) × E[S] / (c − a)"],
        takes_argument=True,
    ),
    "delay_quantile": Result(
        "Quantile of the delay",
        "delay({x})",
        "time",
        _quantile("delay_law"),
        ["−W × ln(1 − {x})"],
        takes_argument=True,
    ),
}
#: For each figure of a class: its symbol, which the rank completes, and its formula if need be.
_CLASS_RESULTS = {
    "utilization": ("ρ{k}", "λ{k} × E[S{k}]"),
    "wait": ("Wq{k}", "Wq"),
    "delay": ("W{k}", "Wq{k} + E[S{k}]"),
    "queue": ("Lq{k}", "λ{k} × Wq{k}"),
    "population": ("L{k}", "λ{k} × W{k}"),
}


def result_named(classes: Sequence[str], path: Sequence[str]) -> Result | None:
    """What follows a model's name in `link.wait` or `link.high.wait`. None if it is a symbol."""
    if len(path) == 1:
        return RESULTS.get(path[0])
    of, name = path[0], ".".join(path[1:])
    if of not in classes:
        raise LookupError(f"the model has no class {quoted(of)}. {hint(of, classes)}")
    if name not in _CLASS_RESULTS:
        raise LookupError(f"a class has no {quoted(name)}. {hint(name, _CLASS_RESULTS)}")
    formulas = [each.format(k=classes.index(of) + 1) for each in _CLASS_RESULTS[name]]
    return RESULTS[name]._replace(
        title=f"{RESULTS[name].title} of {of}",
        symbol=formulas[0],
        value=lambda model: getattr(model.classes[of], name),
        formulas=formulas,
    )
