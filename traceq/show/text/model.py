"""A solved model as text."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from traceq.core.discipline import Discipline
from traceq.core.errors import printable
from traceq.core.formatting import count, duration, number, paragraph, percent, rate, table
from traceq.theory.result import Model

_ORDERS = {
    Discipline.LCFS: "last come first served",
    Discipline.PRIORITY: "non-preemptive priority",
    Discipline.SHARED: "processor sharing",
}
_SHOWN_STATES = 8


def title(result: Model) -> str:
    """The model's name, with its discipline unless that is first come first served."""
    order = _ORDERS.get(result.discipline)
    return f"{result.model}, {order}" if order else result.model


def text(result: Model) -> str:
    parts = (_heading, _overload, _means, _times, _classes, _pooling, _matrix, _population, _method)
    return "\n\n".join(filter(None, (part(result) for part in parts)))


def _heading(result: Model) -> str:
    service = result.service
    served = f"service {duration(service.mean, result.unit)}"
    shape = [service.distribution] if service.distribution else []
    if service.scv is not None and service.distribution not in ("exponential", "deterministic"):
        shape.append(f"SCV {number(service.scv, 3)}")
    served += f" ({', '.join(shape)})" if shape else ""
    return paragraph(f"{title(result)}: {rate(result.arrival_rate, result.unit)}, {served}")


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
    return f"{paragraph(verdict)}\n{table(remedies)}"


def _means(result: Model) -> str:
    rows = []
    if result.stable and result.servers is not None:
        note = ""
        if result.capacity and result.throughput is not None:
            busy = result.throughput * result.service.mean / result.servers
            note = f"offered; the servers are busy {percent(busy)} of the time"
        rows.append(["utilization", percent(result.utilization), note])
    if result.capacity and result.blocking is not None:
        note = f"throughput {rate(result.throughput, result.unit)}"
        rows.append(["blocked", _share(result.blocking), note])
    if result.delay is not None:
        note = "of admitted jobs" if result.capacity else ""
        rows.append(["mean delay", duration(result.delay, result.unit), note])
        note = "lost to sharing: delay − service" if result.discipline == Discipline.SHARED else ""
        if result.probability_wait is not None:
            note = f"{_share(result.probability_wait)} of jobs wait"
        rows.append(["mean wait", duration(result.wait, result.unit), note])
    if result.population is not None:
        note = (
            ""
            if result.discipline == Discipline.SHARED
            else f"{number(result.queue)} of them waiting"
        )
        if result.queue == np.inf:
            note = ""
        rows.append([f"mean population{when(result)}", number(result.population), note])
    if result.stable and result.method in ("Pollaczek-Khinchine", "Cobham"):
        residual = duration(result.mean_residual_service, result.unit)
        rows.append(["residual service", residual, "mean time left of the job found in service"])
    return table(rows) if rows else ""


def _share(share: float) -> str:
    """A percentage with the digits that an exercise asks for."""
    return f"{100 * share:.4g}%" if share < 0.9999 else percent(share)


def when(result: Model) -> str:
    """Such as " after 2 frames", or nothing in the steady state."""
    after = result.frames.after if result.frames else None
    return "" if after is None else f" after {count(after, 'frame')}"


def _times(result: Model) -> str:
    if result.delay_quantiles is None or result.wait_quantiles is None:
        return ""
    rows = [["", *vars(result.delay_quantiles)]]
    for name, quantiles in (("delay", result.delay_quantiles), ("wait", result.wait_quantiles)):
        rows.append([name, *(duration(value, result.unit) for value in vars(quantiles).values())])
    return table(rows, "<>")


def _classes(result: Model) -> str:
    if result.classes is None:
        return ""
    rows = [["class", "utilization", "mean wait", "mean delay", "population"]]
    for name, own in result.classes.items():
        times = [duration(own.wait, result.unit), duration(own.delay, result.unit)]
        values = [*times, number(own.population)] if own.stable else ["unstable"]
        rows.append([printable(name, 40), percent(own.utilization), *values])
    if result.conservation is None:
        return table(rows, "<>")
    left, right = (duration(side, result.unit) for side in vars(result.conservation).values())
    law = (
        f"Conservation: Σ utilization × wait is {left} here, and {right} first come first served. "
        "Priority only moves waiting from one class to another."
    )
    return f"{table(rows, '<>')}\n\n{paragraph(law)}"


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
    return f"Mean delay with {total} in all:\n{table(rows, '<>')}"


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
    return f"{paragraph(chances)}\n\n{table(rows, '<>')}"


def _population(result: Model) -> str:
    shares, frames = result.distribution, result.frames
    if shares is None:
        return ""
    if shares[:_SHOWN_STATES].sum() < 0.05:
        at = np.searchsorted(np.cumsum(shares), [0.5, 0.9, 0.95, 0.99])
        levels = [f"{level:,}" if level < len(shares) else f"over {level - 1:,}" for level in at]
        return table([["", "p50", "p90", "p95", "p99"], ["jobs present", *levels]], "<>")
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
    return table(rows, "<>")


def _method(result: Model) -> str:
    if not result.stable:
        return ""
    said = f"{'Exact' if result.exact else 'An approximation'} ({result.method})."
    if result.method == "Pollaczek-Khinchine" and result.distribution is None:
        said += "" if result.classes else " Quantiles need the whole distribution: give --service."
    return paragraph(said)
