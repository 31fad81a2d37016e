"""A solved model as text."""

from __future__ import annotations

from fractions import Fraction
from itertools import groupby

import numpy as np

from traceq.core import formatting
from traceq.core.discipline import Discipline
from traceq.core.errors import printable
from traceq.core.formatting import WIDTH, count, duration, number, paragraph, percent, rate
from traceq.show.text.layout import Rows, screen, table
from traceq.theory.result import Model
from traceq.theory.working import Step, written

_ORDERS = {
    Discipline.LCFS: "last come first served",
    Discipline.PRIORITY: "non-preemptive priority",
    Discipline.SHARED: "processor sharing",
}
_SHOWN_STATES = 8
_PERCENTILES = ("p50", "p90", "p95", "p99")


def title(result: Model) -> str:
    """The model's name, with what it leaves unsaid: the discipline, giving up and vacations."""
    order = "with abandonment" if result.patience else _ORDERS.get(result.discipline)
    if result.preemptive:
        order = "preemptive priority"
    vacations = "with vacations" if result.vacation else None
    return ", ".join(part for part in (result.model, order, vacations) if part)


def text(result: Model) -> str:
    figures = (_overload, _means, _times, _classes, _pooling, _matrix, _population, _method)
    parts = (_heading, *((_steps, _overload, _pooling, _matrix) if result.steps else figures))
    return screen(*(part(result) for part in parts))


def _steps(result: Model) -> str:
    """Each step's name, and under it the formula, the numbers put in and the result."""
    lines = []
    for given, group in groupby(result.steps or (), lambda step: " = " not in step.formula):
        rows = [(printable(step.name, 70), equation(step)) for step in group]
        if given:
            lines.append(formatting.table(rows, indent=""))
        else:
            lines.append("\n".join(f"{name}\n{_wrapped(sides)}" for name, sides in rows))
    return "\n\n".join(lines)


def equation(step: Step) -> str:
    """Such as "ρ = λ × E[S] = 0.5 × 1.5 = 0.75"."""
    value = written(step.value)
    shown = step.substitution not in ("", value, step.formula.partition(" = ")[2])
    unit = f" {step.unit}" if step.unit[:1].isalpha() else step.unit
    return " = ".join([step.formula, *[step.substitution] * shown, value + unit])


def _wrapped(sides: str) -> str:
    """On one line if it fits, and otherwise with a line for each side."""
    if len(sides) <= WIDTH - 2:
        return f"  {sides}"
    symbol, first, *others = sides.split(" = ")
    later = [paragraph(f"= {side}", " " * (len(symbol) + 3)) for side in others]
    return "\n".join([paragraph(f"{symbol} = {first}", "  "), *later])


def _heading(result: Model) -> str:
    service = result.service
    served = f"service {duration(service.mean, result.unit)}"
    shape = [service.distribution] if service.distribution else []
    if service.scv is not None and service.distribution not in ("exponential", "deterministic"):
        shape.append(f"SCV {number(service.scv, 3)}")
    served += f" ({', '.join(shape)})" if shape else ""
    arrivals = rate(result.arrival_rate, result.unit)
    if result.sources:
        arrivals = f"{count(result.sources, 'user')}, each sending {arrivals} while idle"
    if result.patience:
        served += f", mean patience {duration(result.patience, result.unit)}"
    if away := result.vacation:
        served += f", vacation {duration(away.mean, result.unit)} ({away.distribution})"
    return paragraph(f"{title(result)}: {arrivals}, {served}")


def _overload(result: Model) -> str:
    lack = result.overload
    if lack is None:
        return ""
    growth = f"by {rate(lack.backlog_growth, result.unit)}"
    if lack.speed_needed < 1 + 1e-9:
        growth = "without limit"
    remedies = [
        [f"{count(lack.servers_needed, 'server')}, not {result.servers:,}"],
        [f"or servers more than {number(lack.speed_needed)} times as fast"],
        [f"or fewer than {rate(lack.max_arrival_rate, result.unit)}"],
    ]
    verdict = (
        f"Unstable: utilization is {percent(result.utilization)}, so the queue grows {growth} and "
        "has no long-run mean. To keep up, it needs"
    )
    return f"{paragraph(verdict)}\n{table(remedies, '<')}"


def _means(result: Model) -> str:
    rows = _flow_rows(result)
    shared = result.system.shared
    if result.delay is not None:
        whose = ", of admitted jobs" if result.blocking else ""
        whose += ", also of those that give up" if result.patience else ""
        rows.append(["mean delay", duration(result.delay, result.unit), f"wait + service{whose}"])
        note = "time lost to sharing the server" if shared else ""
        if result.probability_wait is not None:
            note = f"{_share(result.probability_wait)} of jobs wait"
        if result.preemptive and result.servers:
            note = "before service and while interrupted"
        elif result.system.vacation:
            left = duration(result.system.vacation.mean_residual, result.unit)
            note = f"every job waits; vacations add {left}"
        rows.append(["mean wait", duration(result.wait, result.unit), note])
    if result.population is not None:
        note = "jobs present"
        if not shared and result.queue != np.inf:
            note += f", {number(result.queue)} of them waiting"
        rows.append([f"mean population{when(result)}", number(result.population), note])
    if result.stable and result.method.startswith(("Pollaczek-Khinchine", "Cobham")):
        residual = duration(result.mean_residual_service, result.unit)
        rows.append(["residual service", residual, "mean time left of the job found in service"])
    return table(rows, "<")


def _flow_rows(result: Model) -> Rows:
    """The utilization, and the jobs that are never served."""
    rows, blocked, gone = [], result.blocking or 0.0, result.abandoned_share or 0.0
    if result.stable and result.servers is not None:
        note = "share of the time that a server is busy"
        if blocked or gone:
            served = (result.throughput or 0.0) * (1 - gone)
            busy = percent(served * result.service.mean / result.servers)
            note = f"if every job were served; the servers are busy {busy} of the time"
        elif result.capacity and result.throughput is None:
            note = "if every job were served"
        rows.append(["utilization", percent(result.utilization), note])
    if result.throughput is not None and (result.capacity or result.sources):
        rows.append(["throughput", *rate(result.throughput, result.unit).split(" ", 1)])
    if result.blocking is not None and 0 < (result.capacity or 0) < (result.sources or np.inf):
        rows.append(["blocked", _share(blocked), "of arrivals find the system full and are lost"])
    if result.patience:
        rows.append(["abandoned", _share(gone), "of arrivals give up before they are served"])
    return rows


def _share(share: float) -> str:
    """A percentage with the digits that an exercise asks for."""
    return f"{100 * share:.4g}%" if share < 0.9999 else percent(share)


def when(result: Model) -> str:
    """Such as " after 2 frames", or nothing in the steady state."""
    after = result.frames.after if result.frames else None
    return "" if after is None else f" after {count(after, 'frame')}"


def _times(result: Model) -> str:
    rows = [
        [name, *(duration(value, result.unit) for value in vars(quantiles).values())]
        for name, quantiles in (("delay", result.delay_quantiles), ("wait", result.wait_quantiles))
        if quantiles
    ]
    return table([["percentile", *_PERCENTILES], *rows]) if rows else ""


def _classes(result: Model) -> str:
    if result.classes is None:
        return ""
    rows = [["class", "utilization", "mean wait", "mean delay", "population"]]
    for name, own in result.classes.items():
        times = [duration(own.wait, result.unit), duration(own.delay, result.unit)]
        values = [*times, number(own.population)] if own.stable else ["unstable"]
        rows.append([printable(name, 40), percent(own.utilization), *values])
    if result.conservation is None:
        return table(rows)
    left, right = (duration(side, result.unit) for side in vars(result.conservation).values())
    law = (
        "Priority only moves waiting from one class to another: utilization × wait, summed over "
        f"the classes, is {left} here and {right} first come first served (the conservation law)."
    )
    return screen(table(rows), paragraph(law))


def pooling_options(result: Model) -> list[tuple[str, float | None]]:
    """Each way to pool, with its mean delay."""
    assert result.pooling is not None and result.servers is not None
    pooling, servers = result.pooling, result.pooling.queues * result.servers
    return [
        (count(pooling.queues, "separate queue"), pooling.separate_queues),
        (f"one queue, {count(servers, 'server')}", pooling.shared_queue),
        (f"one server {servers:,} times as fast", pooling.one_fast_server),
    ]


def _pooling(result: Model) -> str:
    if result.pooling is None:
        return ""
    if not result.stable:
        return "Pooling does not help: it leaves the utilization as it is."
    rows = [[name, duration(delay, result.unit)] for name, delay in pooling_options(result)]
    total = rate(result.pooling.queues * result.arrival_rate, result.unit)
    return f"Mean delay with {total} in all:\n{table(rows)}"


def _probability(value: float) -> str:
    return f"{value:.4f}" if value >= 0.001 else f"{value:.1e}" if value else "0"


def _fractions(shares: np.ndarray) -> list[str] | None:
    """The shares over one small denominator, if they are such fractions."""
    near = [Fraction(share).limit_denominator(10_000) for share in shares.tolist()]
    below = int(np.lcm.reduce([each.denominator for each in near], dtype=object))
    if below > 10_000 or not np.allclose(np.array(near, float), shares, rtol=1e-12, atol=0):
        return None
    return [f"{each * below}/{below}" for each in near] if below > 1 else None


def _matrix(result: Model) -> str:
    frames = result.frames
    if frames is None:
        return ""
    matrix = frames.transition_matrix[:_SHOWN_STATES, : _SHOWN_STATES + 1]
    rows = [["from \\ to", *map(str, range(matrix.shape[1]))]]
    rows += [[str(state), *map(_probability, row)] for state, row in enumerate(matrix)]
    if result.capacity is None or result.capacity >= len(matrix):
        rows.append(["…"])
    chances = (
        f"In a frame of {duration(frames.length, result.unit)}, a job arrives with probability "
        f"{number(frames.arrival_probability)} and a busy server finishes with probability "
        f"{number(frames.service_probability)}."
    )
    return screen(paragraph(chances), table(rows))


def _population(result: Model) -> str:
    shares, frames = result.distribution, result.frames
    if shares is None:
        return ""
    if shares[:_SHOWN_STATES].sum() < 0.05:
        at = np.searchsorted(np.cumsum(shares), [0.5, 0.9, 0.95, 0.99])
        levels = [f"{level:,}" if level < len(shares) else f"over {level - 1:,}" for level in at]
        return table([["percentile", *_PERCENTILES], ["jobs present", *levels]])
    lines = {f"probability{when(result)}": shares}
    if frames and frames.after is not None and frames.steady_state is not None:
        lines["in the long run"] = frames.steady_state
    states = min(max(map(len, lines.values())), _SHOWN_STATES)
    more = any(len(line) > states for line in lines.values())
    rows = [["jobs present", *map(str, range(states)), *["more"] * more]]
    for name, line in lines.items():
        first = np.pad(line, (0, states))[:states]
        rest = max(1 - first.sum(), line[states:].sum()) if len(line) > states else 0
        rows.append([name, *map(_probability, [*first, *[rest] * more])])
        if not more and (fractions := _fractions(first)):
            rows.append(["", *fractions])
    return table(rows)


def _method(result: Model) -> str:
    if not result.stable:
        return ""
    root = "" if result.sigma is None else f", σ = {number(result.sigma)}"
    said = f"{'Exact' if result.exact else 'An approximation'} ({result.method}{root})."
    moments_only = result.distribution is None and not result.classes
    if result.method.startswith("Pollaczek-Khinchine") and moments_only:
        said += " Percentiles need the whole distribution: give --service."
    return paragraph(said)
