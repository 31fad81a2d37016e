"""The working's arithmetic is right, and it ends at the model's own figures."""

import itertools
import math
import re

import pytest

from traceq import TraceqError, model

QUEUES = [
    *(
        (name, {})
        for name in ["M/M/1", "M/M/3", "M/M/40", "M/D/1", "M/E2/3", "D/D/1", "M/M/inf", "M/D/1-PS"]
    ),
    *(
        (name, {})
        for name in ["M/M/1/1", "M/M/1/4", "M/M/1/90", "M/M/2/5", "M/M/3/40", "M/D/3/3", "M/D/1/4"]
    ),
    *((name, {}) for name in ["M/M/1/6/6", "M/M/2/4/9", "M/M/5/3000/3000", "M/M/9//4"]),
    *((f"Geo/Geo/{size}", {"frame": 0.5}) for size in ["1", "3", "1/1", "1/2", "1/30", "2/4"]),
    *((f"Geo/Geo/{size}", {"frame": 0.5, "after": 3, "initial": 1}) for size in ("1", "2/2")),
    ("Geo/Geo/1/2", {"frame": 0.5, "after": 50}),
    ("M/G/1", {"service_second_moment": 4}),
    ("G/G/1", {"service_scv": 3, "arrival_scv": 0.5}),
    *((name, {}) for name in ["D/M/1", "E3/M/1", "D/M/4"]),
    ("H2/M/2", {"arrival_scv": 3}),
    *((name, {"vacation": "uniform(1,2)"}) for name in ["M/M/1", "M/D/1"]),
    ("M/M/2", {"patience": 4}),
    ("M/M/300", {"patience": 0.3}),
]
SYMBOLS = {"Wq": "wait", "W": "delay", "Lq": "queue", "L": "population", "X": "throughput"}
SYMBOLS |= {"Pw": "probability_wait", "Pa": "abandoned_share", "Pb": "blocking"}


def checked(result):
    """Each step's value by its symbol, once Python has redone the arithmetic that is shown."""
    for step in result.steps:
        if step.substitution:
            code = re.sub(r"(\d+)!", r"math.factorial(\1)", step.substitution)
            for sign, python in ("×", "*"), ("−", "-"), ("^", "**"), ("²", "**2"):
                code = code.replace(sign, python)
            assert eval(code, {"math": math, "e": math.e}) == pytest.approx(step.value, rel=1e-3), (
                step
            )
    return {step.formula.partition(" = ")[0]: step.value for step in result.steps}


@pytest.mark.parametrize(("name", "options"), QUEUES)
def test_the_working_ends_at_the_models_figures(name, options):
    servers = int(re.sub(r"\D", "", name.split("/")[2]) or 1)
    for load in (0.01, 1 / 3, 0.999999, 1, 1.3):
        rate = min(load * servers / 1.5, 2 if "frame" in options else math.inf)
        result = model(name, arrival_rate=rate, service_mean=1.5, steps=True, **options)
        values = checked(result)
        assert "L" in values or not result.stable
        for symbol in values.keys() & SYMBOLS:
            expected = getattr(result, SYMBOLS[symbol])
            assert values[symbol] == pytest.approx(expected, rel=1e-5), (load, symbol)


@pytest.mark.parametrize("servers", [1, 2, 20])
def test_classes_and_the_conservation_law(servers):
    classes = [
        (name, 0.1 * servers, mean, 0.5) for name, mean in zip("abc", (1, 2, 4), strict=True)
    ]
    result = model(f"M/G/{servers}", priority=classes, steps=True)
    values = checked(result)
    waits = [each.wait for each in result.classes.values()]
    assert [values[f"Wq{k}"] for k in (1, 2, 3)] == pytest.approx(waits)
    assert values["Σ ρk Wqk"] == pytest.approx(values["ρ Wq"])
    assert values["ρ Wq"] == pytest.approx(result.conservation.fcfs)


@pytest.mark.parametrize(
    ("name", "means", "options"),
    [
        ("M/M/1", (1, 2, 4), {"preemptive": True}),
        ("M/D/1", (1, 2, 4), {"preemptive": True, "vacation": "exp(2)"}),
        ("M/M/1", (1, 2, 4), {"preemptive": True, "vacation": "exp(2)"}),
        ("M/D/1", (1, 2, 4), {"vacation": "exp(2)"}),
        ("M/M/2", (5, 5, 5), {"preemptive": True}),
    ],
)
def test_classes_with_interruptions(name, means, options):
    classes = [(label, 0.1, mean) for label, mean in zip("abc", means, strict=True)]
    result = model(name, priority=classes, steps=True, **options)
    values = checked(result)
    waits = [each.wait for each in result.classes.values()]
    assert [values[f"Wq{k}"] for k in (1, 2, 3)] == pytest.approx(waits)
    if "ρ Wq" in values:
        assert values["Σ ρk Wqk"] == pytest.approx(values["ρ Wq"])


@pytest.mark.parametrize("gaps", ["constant(2)", "erlang(3,2)", "hyperexponential(mean=2,scv=3)"])
def test_the_root_solves_its_equation(gaps):
    values = checked(model("G/M/2", interarrival=gaps, service_mean=3, steps=True))
    assert values["E[e^(−s × A)]"] == pytest.approx(values["σ"])


def test_a_second_moment_in_minutes_is_worked_in_minutes():
    result = model(
        "M/G/1",
        arrival_rate="10/h",
        service_mean="3min",
        service_second_moment="12min²",
        steps=True,
    )
    assert result.wait == pytest.approx(120)
    assert "Wq = λ × E[S²] / (2 × (1 − ρ)) = 0.1667 × 12 / (2 × (1 − 0.5)) = 2 min" in str(result)
    assert {"name", "formula", "substitution", "value", "unit"} == set(result.to_dict()["steps"][0])


@pytest.mark.parametrize(
    ("name", "options"),
    [("M/M/1/2", {"arrival_rate": 1e28}), ("M/M/1", {"arrival_rate": 1e-12, "patience": 1e7})],
)
def test_a_working_that_rounding_would_spoil_is_refused(name, options):
    assert model(name, service_mean=1, **options).wait > 0
    with pytest.raises(TraceqError, match="--steps"):
        model(name, service_mean=1, steps=True, **options)


def test_a_rounding_tie_brings_out_no_noise_of_floats():
    for rate, mean, scv in itertools.product((0.05, 0.1, 0.2, 0.3), (1.5, 3), (0.25, 0.5, 0.75)):
        result = model("M/G/1", arrival_rate=rate, service_mean=mean, service_scv=scv, steps=True)
        assert not re.search(r"\d{11}", str(result))
