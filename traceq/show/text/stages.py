"""The stages of cases in words: the answer first, then a table that fits a screen."""

from __future__ import annotations

from traceq.core import formatting
from traceq.core.errors import printable, quoted
from traceq.core.formatting import UNKNOWN, count, number, percent
from traceq.core.units import HOUR
from traceq.measure.finding import Reason
from traceq.network.result import Stages
from traceq.network.stations import BETWEEN
from traceq.show.text.groups import short_labels
from traceq.show.text.layout import Rows, filled_columns, headed, prose, table
from traceq.show.text.sentences import reading_sentence
from traceq.show.text.words import Words

_SHOWN = 10
_MEANING = {
    "events": "Each event has one timestamp, so a stage's time is the time since the event before, "
    "and waiting cannot be told from work.",
    "stays": "The log says when a case was at each stage, but not when it was being worked on.",
    "spans": "A share leaves out the time in a span's children. The gap before a span is its wait "
    "only where it shows a limit.",
}
_WHY = {
    Reason.NO_SERVICE: "the log does not say when service starts. Log a start and an end for each "
    "step",
    Reason.COARSE_CLOCK: "the timestamps are coarser than the service times. Log them more finely",
    Reason.WAITS_UNEXPLAINED: "cases wait, but not for a fixed number of servers. Log when each "
    "step is ready to start",
    Reason.REPLAY_DIFFERS: "with nothing changed, a replay misses the measured time by over a "
    "tenth. Try a window in which the staff does not change",
    Reason.PATIENCE_UNKNOWN: "some cases give up at a stage, and a replay cannot tell where they "
    "would go next. Select that stage's rows for `traceq whatif`",
    Reason.NO_LIMIT_SEEN: "no stage was seen to reach a limit. If you know one, give it with "
    "--use-servers STAGE=N",
}


def text(result: Stages, verbose: bool = False) -> str:
    """`verbose` lists every stage."""
    top = prose(heading(result), reading_sentence(result.input))
    rows = stage_rows(result, None if verbose else _SHOWN)
    return "\n\n".join([top, prose(answer(result)), table(rows), prose(*findings(result))])


def heading(result: Stages) -> str:
    cases, stages = result.cases, [each for name, each in result.stages.items() if name != BETWEEN]
    return (
        f"{printable(result.input.name)}: {count(cases.count, 'case')} with "
        f"{count(sum(each.visits for each in stages), 'visit')} to {count(len(stages), 'stage')}, "
        f"over {time(result, result.window.duration)}"
    )


def time(result: Stages, value: float | None) -> str:
    return formatting.duration(value, result.unit, 3)


def rate(result: Stages, value: float | None) -> str:
    # A rate of people reads better by the hour than as a fraction a minute.
    hourly = value and result.unit == "s" and 1 / HOUR <= value < 1 / 60
    value, unit = (value * HOUR, "h") if value and hourly else (value, result.unit)
    return Words("cases", unit).rate(value, digits=3)


def largest(result: Stages, most: int | None) -> list[str]:
    """The bottleneck and the stages with the largest shares, in their usual order."""
    stages = result.stages

    def size(name: str) -> tuple[bool, float, float]:
        return name == result.bottleneck, stages[name].share or 0, stages[name].population.mean

    kept = set(sorted(stages, key=size, reverse=True)[:most])
    return [name for name in stages if name in kept]


def answer(result: Stages) -> str:
    name = max(result.stages, key=lambda each: result.stages[each].share or 0)
    if (share := result.stages[name].share) is None:
        return "No case has both finished and taken any time, so the stages have no shares yet."
    place = "between stages" if name == BETWEEN else f"at {printable(name, 60)}"
    place = f"on the way to {printable(name, 60)}" if result.kind == "events" else place
    said = f"{percent(share)} of a case's {time(result, result.cases.delay.mean)} is spent {place}"
    if (bottleneck := result.bottleneck) is None:
        return f"{said}. No stage shows a limit on its servers, so no bottleneck can be named."
    which = "" if bottleneck == name else f". The bottleneck is {printable(bottleneck, 60)}"
    return (
        f"{said}{which}, which is {percent(result.stages[bottleneck].utilization)} busy and limits "
        f"the flow to {rate(result, result.max_throughput)}."
    )


def stage_rows(result: Stages, most: int | None) -> Rows:
    """The table, without the columns that the log cannot fill."""
    shown = largest(result, most)
    labels = short_labels(shown, 30 if result.kind in ("steps", "queues", "spans") else 50)
    rows = [
        {
            "stage": label,
            "visits": f"{stage.visits:,}",
            "share": percent(stage.share),
            "wait": time(result, stage.wait.mean if stage.wait else None),
            "service": time(result, stage.service.mean if stage.service else None),
            "mean time": time(result, stage.delay.mean),
            "present": number(stage.population.mean, 3),
            "servers": str(stage.servers or ("shifts" if stage.utilization else UNKNOWN)),
            "busy": percent(stage.utilization),
        }
        for label, stage in zip(labels, (result.stages[name] for name in shown), strict=True)
    ]
    if rest := [stage for name, stage in result.stages.items() if name not in shown]:
        sums = {
            "stage": f"{len(rest):,} more",
            "visits": f"{sum(each.visits for each in rest):,}",
            "share": percent(sum(each.share or 0 for each in rest)),
            "present": number(sum(each.population.mean for each in rest), 3),
        }
        rows.append(dict.fromkeys(rows[0], UNKNOWN) | sums)
    return filled_columns(headed(rows))


def findings(result: Stages) -> list[str]:
    said = (
        _prediction(result),
        _hours(result),
        _aging(result),
        _MEANING.get(result.kind),
        _counts(result),
    )
    return [each for each in (*said, _law(result)) if each]


def _hours(result: Stages) -> str:
    if (hours := result.hours) is None:
        return ""
    return (
        f"It is open {hours.opens} to {hours.closes} ({count(hours.days, 'day')}). How busy a "
        "stage is, and the flow that it allows, are over that time."
    )


def _counts(result: Stages) -> str:
    cases = result.cases
    counts = {
        "came to a stage more than once": cases.with_rework,
        "bypassed a stage": cases.with_skips,
        "had steps in parallel": cases.with_parallel_steps,
        "had not finished": cases.unfinished,
    }
    listed = ", ".join(f"{number:,} {what}" for what, number in counts.items() if number)
    said = f"Of the cases, {listed}. " if listed else ""
    if cases.spans_without_parent:
        said += f"The parent of {count(cases.spans_without_parent, 'span')} is not in the file."
    return said.strip()


def _law(result: Stages) -> str:
    cases = result.cases
    if cases.delay.mean is None:
        return ""
    said = (
        f"Little's law: {rate(result, cases.throughput)} × {time(result, cases.delay.mean)} = "
        f"{number(cases.little.throughput_x_delay, 3)} cases present"
    )
    if cases.little.verdict == "exact":
        return f"{said}. It holds exactly at each stage too."
    off = sum(each.little.verdict == "edge-dominated" for each in result.stages.values())
    said += f", against {number(cases.population.mean, 3)} measured."
    said += " Cases that cross the window's edges make the difference."
    return f"{said} It is over 5% at {count(off, 'stage')}." if off else said


def _aging(result: Stages) -> str:
    if (work := result.work_in_progress) is None:
        return ""
    oldest = work.oldest[0]
    said = (
        f"In progress at the end: {count(work.count, 'case')}, of mean age "
        f"{time(result, work.mean_age)}. The oldest is {quoted(oldest.case, 40)} "
        f"({time(result, oldest.age)}{f', at {printable(oldest.stage, 40)}' * bool(oldest.stage)})."
    )
    if work.delay_p85 is None:
        return said
    return (
        f"{said} Of the finished cases, 85% took at most {time(result, work.delay_p85)}; "
        f"{work.older_than_p85:,} in progress {'is' if work.older_than_p85 == 1 else 'are'} older."
    )


def _prediction(result: Stages) -> str:
    if (replay := result.replay) is None:
        return ""
    changes = [f"{count(n, 'server')} at {printable(s, 60)}" for s, n in replay.use_servers.items()]
    speeds = set(replay.speed.values())
    if len(speeds) == 1 and len(replay.speed) > 1:
        changes.append(f"service {speeds.pop():g} times as fast")
    else:
        changes += [f"{printable(s, 60)} {x:g} times as fast" for s, x in replay.speed.items()]
    changes += [f"{replay.load:g} times the load"] * (replay.load != 1 or not changes)
    change = " and ".join(changes)
    if replay.reason:
        why = _WHY.get(replay.reason, _WHY[Reason.NO_LIMIT_SEEN])
        return f"This log cannot tell what {change} would do: {why}."
    name, most = printable(replay.bottleneck or "a stage", 60), rate(result, replay.max_throughput)
    if replay.range is None or replay.delay is None:
        return f"With {change}, {name} cannot keep up: it limits the flow to {most}."
    words = Words(unit=result.unit)
    likely = words.likely(replay.delay, replay.range)
    delay = f"{words.predicted(replay.delay, replay.range)} ({likely})"
    sample = f" from the first {replay.sampled:,} cases" if replay.sampled else ""
    said = f"Predicted{sample} with {change}: a case takes {delay}."
    if replay.bottleneck:
        busy = percent(replay.stages[replay.bottleneck].utilization)
        said += f" The bottleneck is then {name}, {busy} busy, which allows {most}."
    return (
        f"{said} Stages that showed no limit get no queue, though they may have one at more load."
    )
