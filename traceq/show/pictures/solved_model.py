"""A solved model as a picture: delay against utilization, and the distributions."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter

from traceq.core.discipline import Discipline
from traceq.core.errors import printable
from traceq.core.formatting import duration, percent, rate
from traceq.core.units import conversion
from traceq.show.pictures.axis import duration_label
from traceq.show.pictures.style import BLUE, GREY, INK, ORANGE, RED, new_figure, styled
from traceq.show.text.model import pooling_options, title, when
from traceq.theory.dispatch import averages
from traceq.theory.mg1 import wait_and_delay
from traceq.theory.notation import MOST_PLACES
from traceq.theory.queue_spec import QueueSpec
from traceq.theory.result import Model

_MOST_CLASSES = 6
_MOST_WAITING = 100_000


@styled()
def figure(result: Model) -> Figure:
    wanted: list[tuple[object, Callable[[Axes, Model], None]]] = [
        (result.sources, partial(_users_curve, "throughput")),
        (result.sources, partial(_users_curve, "delay")),
        (result.servers not in (None, result.capacity) and not result.sources, _delay_curve),
        ((result.capacity or result.patience) and not result.sources, _loss_curve),
        (result.distribution is not None, _population),
        (result.delay_law, _tails),
        (result.pooling and result.stable, _pooling),
    ]
    panels = [draw for applies, draw in wanted if applies] or [_no_queue]
    rows, columns = (2, 2) if len(panels) == 4 else (1, len(panels))
    picture = new_figure(max(4.6 * columns, 7), 4.3 * rows)
    for place, draw in enumerate(panels, 1):
        draw(picture.add_subplot(rows, columns, place), result)
    load = f" at utilization {percent(result.utilization)}" if result.servers else ""
    note = "" if result.exact else f" ({result.method} approximation)"
    picture.suptitle(title(result) + load + note, x=0.01, ha="left", size=14, weight="bold")
    return picture


def _say(axes: Axes, message: str) -> None:
    axes.text(0.5, 0.5, message, ha="center", va="center", transform=axes.transAxes, color=GREY)
    axes.set(xticks=[], yticks=[])


def _no_queue(axes: Axes, result: Model) -> None:
    delay = duration(result.delay, result.unit)
    _say(axes, f"Nobody waits: the mean delay is {delay} at any load.")


def _at(system: QueueSpec, utilization: float) -> Model:
    """The same system with more or fewer arrivals."""
    factor = utilization / system.utilization
    classes = tuple(replace(c, arrival_rate=c.arrival_rate * factor) for c in system.classes)
    return averages(replace(system, arrival_rate=system.arrival_rate * factor, classes=classes))


def _sweep(axes: Axes, result: Model) -> np.ndarray:
    """The utilizations at which to solve the model, which become the horizontal axis."""
    now = result.utilization
    if not result.system.self_limiting:
        right = 1.0 if result.stable else min(now * 1.1, 3.3)
        loads = np.append(np.linspace(0.002, 0.9, 46), 1 - np.geomspace(0.1, 1e-5, 40))
    else:
        right = max(2.0, 1.25 * now)
        if result.patience:  # Each job that may be waiting is a state to be solved.
            services = result.patience * result.arrival_rate / now
            right = min(right, max(now, 1) + _MOST_WAITING / services)
        loads = np.linspace(0.002, right, 120 if (result.capacity or 0) <= 1000 else 30)
    if result.stable:
        loads = np.unique(np.append(loads, now))
    if result.frames:  # at most one job arrives in a frame
        loads = loads[loads * result.frames.arrival_probability <= now]
    axes.set(xlabel="offered " * result.system.self_limiting + "utilization", xlim=(0, right))
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    return loads


def _mark(axes: Axes, x: float, y: float, label: str) -> None:
    axes.plot(x, y, "o", color=INK, zorder=3, clip_on=False)
    left = x > 0.25 * axes.get_xlim()[1]
    offset, side = ((-7, 6), "right") if left else ((4, 9), "left")
    axes.annotate(label, (x, y), offset, textcoords="offset points", ha=side)


def _drawable(system: QueueSpec) -> bool:
    """Whether some formula gives this system a finite delay at a lower load."""
    if system.kendall.capacity or system.frame:
        return True
    if system.shared or (system.vacation and not system.gaps.exponential):
        return system.gaps.exponential
    one_line = system.kendall.servers == 1 and system.discipline == Discipline.FCFS
    finite = math.inf not in (system.gaps.scv, system.service.scv)
    return finite or (one_line and system.gaps.exponential)


def _curves(result: Model, loads: np.ndarray) -> tuple[str, dict[str, list]]:
    """What to draw against utilization: its name, and a curve or several."""
    system, law = result.system, result.system.service.distribution
    if result.capacity is None and not result.frames and not system.shared:
        if system.service.scv == math.inf:
            assert law is not None
            laws = (wait_and_delay(load / law.mean, law, system.vacation) for load in loads)
            delays = [delay.quantile(0.5) for _, delay in laws]
            return "median delay", {"all jobs": delays}
        if system.gaps.scv is None or system.service.scv is None:
            return "mean delay", {
                f"if the SCV is {scv}": [_at(_assuming(system, scv), load).delay for load in loads]
                for scv in (0, 1, 4)
            }
    models = [_at(system, load) for load in loads]
    if result.patience:
        return "mean wait", {"all jobs": [each.wait for each in models]}
    curves = {"all jobs": [each.delay for each in models]}
    for place, name in enumerate(list(result.classes or ())[:_MOST_CLASSES], 1):
        curves[f"{place}. {printable(name, 20)}"] = [(m.classes or {})[name].delay for m in models]
    return "mean delay", curves


def _assuming(system: QueueSpec, scv: float) -> QueueSpec:
    """An overloaded system can be given without its SCVs. This fills them in."""
    gaps, service = (
        replace(t, scv=scv) if t.scv is None else t for t in (system.gaps, system.service)
    )
    return replace(system, gaps=gaps, service=service)


def _delay_curve(axes: Axes, result: Model) -> None:
    if result.sigma is not None and result.system.gaps.scv == math.inf:
        return _say(axes, "The delay rises too steeply\nwith utilization to draw.")
    if not _drawable(result.system):
        return _say(axes, "No formula gives this queue\na finite mean delay.")
    loads = _sweep(axes, result)
    what, curves = _curves(result, loads)
    delays = np.array(list(curves.values()), float)
    here = delays[:, np.argmin(abs(loads - (result.utilization if result.stable else 0.8)))]
    top = max(2 * here.max(), 5 * delays[0, 0])
    if result.system.self_limiting:
        top = delays.max() * 1.15
    if math.isinf(top):
        return _say(axes, "The delay is too long to draw.")
    label, factor = duration_label(what, here[0], result.unit)
    for name, curve in zip(curves, np.minimum(delays, 100 * top), strict=True):
        axes.plot(loads, curve * factor, label=name if len(curves) > 1 else None)
    axes.set(title=what.capitalize(), ylabel=label, ylim=(0, top * factor))
    if result.stable:
        _mark(axes, result.utilization, here[0] * factor, duration(here[0], result.unit))
    else:
        axes.axvspan(1, axes.get_xlim()[1], color=RED, alpha=0.12, lw=0, label="unstable")
        if result.utilization <= axes.get_xlim()[1]:
            axes.axvline(result.utilization, color=RED, ls="--", label="this queue")
    if len(curves) > 1 or not result.stable:
        axes.legend(loc="upper left")
    return None


def _loss_curve(axes: Axes, result: Model) -> None:
    def lost(load: float) -> float:
        model = _at(result.system, load)
        return model.abandoned_share or model.blocking or 0.0

    loads, here = _sweep(axes, result), lost(result.utilization)
    axes.plot(loads, list(map(lost, loads)), color=RED)
    axes.set_title("Giving up" if result.patience else "Blocking")
    axes.set(ylabel="share of arrivals lost", ylim=(0, None))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _mark(axes, result.utilization, here, percent(here))


def _users_curve(what: str, axes: Axes, result: Model) -> None:
    """The throughput or the delay against the number of users, to well past saturation."""
    system, now = result.system, result.sources or 1
    knee = (result.servers or 1) * (1 + 1 / system.load)
    most = max(min(2 * knee, 20 * now, MOST_PLACES), 1.5 * now, 5)
    users = np.unique(np.append(np.linspace(1, most, 60).round(), now)).astype(int)
    name = system.kendall
    if name.capacity != name.servers and (name.capacity or 0) >= now:
        name = replace(name, capacity=None)  # Room for every user stays so as users are added.
    models = [averages(replace(system, kendall=replace(name, sources=n))) for n in users.tolist()]
    here = getattr(result, what)
    if what == "delay":
        note = duration(here, result.unit)
        label, factor = duration_label("mean delay", here, result.unit)
    else:
        note = rate(here, result.unit)
        per = note.partition("/")[2] or None
        label, factor = f"jobs per {per or 'unit of time'}", float(conversion(per, result.unit))
    axes.plot(users, [getattr(each, what) * factor for each in models], color=BLUE)
    axes.margins(y=0.3)
    axes.set(title=f"Mean {what}", xlabel="users", ylabel=label, xlim=(0, most), ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    _mark(axes, now, here * factor, note)


def _population(axes: Axes, result: Model) -> None:
    assert result.distribution is not None
    shares, frames = result.distribution, result.frames
    steady = frames.steady_state if frames and frames.after is not None else None
    low, high = np.searchsorted(np.cumsum(shares), [1e-4, 0.99])
    # A heavy tail would squeeze all that can be seen against the axis.
    high = min(high, np.flatnonzero(shares > shares.max() / 300)[-1])
    if steady is not None:
        high = max(high, np.searchsorted(np.cumsum(steady), 0.95))
    finite = result.capacity or result.sources
    high = min(finite, result.sources or finite) if finite and finite <= 30 else max(high, 5)
    low = low if high / 3 < low < len(shares) and high > 30 and steady is None else 0
    levels, shown = np.arange(low, high + 1), np.pad(shares, (0, high + 1))[low : high + 1]
    if len(levels) <= 60:
        axes.bar(levels, shown, color=BLUE, label=when(result).strip())
    else:
        axes.fill_between(levels, shown, step="mid", color=BLUE, label=when(result).strip())
    if steady is not None:
        axes.plot(steady[: high + 1], "o", ms=5, color=ORANGE, label="in the long run")
        axes.legend()
    axes.set(title="Population", xlabel="jobs present", ylabel="probability", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.grid(axis="x", visible=False)


def _tails(axes: Axes, result: Model) -> None:
    assert result.delay_law is not None and result.delay_quantiles is not None
    quantiles, far = result.delay_quantiles, result.delay_law.quantile(0.998)
    far = far or result.service.mean
    axes.set_title("Delay and wait" if result.wait_law else "Delay")
    if math.isinf(far):
        return _say(axes, "The tail is too long to draw.")
    label, factor = duration_label("time", quantiles.p50 or far, result.unit)
    times = np.linspace(0, 1.05 * far, 600)
    if far > 100 * quantiles.p50 > 0:
        times = np.geomspace(quantiles.p50 / 10, far, 600)
        axes.set_xscale("log")
        axes.xaxis.set(
            major_formatter=lambda value, _: f"{value:g}", minor_formatter=NullFormatter()
        )
    for name, law, color in ("delay", result.delay_law, BLUE), ("wait", result.wait_law, ORANGE):
        if law is not None:
            axes.plot(times * factor, np.maximum(law.survival(times), 1e-9), c=color, label=name)
    for name, share in ("p50", 0.5), ("p90", 0.1), ("p99", 0.01):
        value = getattr(quantiles, name)
        axes.plot(value * factor, share, "o", color=INK, ms=4)
        note = f"{name} {duration(value, result.unit, 3)}"
        axes.annotate(note, (value * factor, share), (6, 3), textcoords="offset points", size=10)
    axes.set(yscale="log", ylim=(0.002, 1.15), xlim=(times[0] * factor, times[-1] * factor))
    axes.set(xlabel=label, ylabel="share of jobs that take longer")
    axes.yaxis.set(
        major_formatter=lambda share, _: f"{100 * share:g}%", minor_formatter=NullFormatter()
    )
    if result.wait_law is not None:
        # The curves start at the top left, and stay up there if the median is far out.
        axes.legend(loc="lower left" if quantiles.p50 > far / 3 else "upper right")
    return None


def _pooling(axes: Axes, result: Model) -> None:
    axes.set_title("Pooling")
    if result.delay == math.inf:
        return _say(axes, "No finite mean to compare.")
    options = [(name, delay) for name, delay in pooling_options(result) if delay is not None]
    label, factor = duration_label("mean delay", options[0][1], result.unit)
    for place, (name, delay) in enumerate(options):
        axes.barh(-place, delay * factor, height=0.45, color=BLUE)
        note = f"{name}: {duration(delay, result.unit)}"
        axes.annotate(note, (0, 0.225 - place), (4, 5), textcoords="offset points")
    axes.set(xlabel=label, yticks=[], ylim=(0.5 - len(options), 0.6))
    return None
