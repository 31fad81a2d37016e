"""The steps of a worked solution, in a form that text, Markdown and pages all show."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial

from traceq.classroom.levels.from_file.calculation import Calculation
from traceq.classroom.problems.exact import both, short, total
from traceq.classroom.problems.problem import Problem
from traceq.classroom.problems.questions import QUESTIONS, Question
from traceq.classroom.problems.schedule import ALL_RULES, TIES
from traceq.classroom.problems.timeline import Job, Timeline
from traceq.core import formatting
from traceq.core.errors import printable
from traceq.show.classroom import calculation, drawing
from traceq.show.document import Block, Drawing, Formula, Section, Table

_MOST_TERMS = 14


def sections(problem: Problem) -> list[Section]:
    if isinstance(problem, Calculation):
        return calculation.sections(problem)
    if isinstance(problem, Timeline):
        return _measured(problem)
    return [_schedule(each, jobs_table(each), *_means(each)) for each in problem.timelines()]


def _schedule(problem: Timeline, *more: Block) -> Section:
    assert problem.discipline
    name, rule = ALL_RULES[problem.discipline]
    quantum = (
        f" The quantum is {short(problem.quantum)}{problem.suffix}." if problem.quantum else ""
    )
    chart = Drawing(partial(drawing.gantt, problem), partial(drawing.gantt_in_characters, problem))
    text = f"The rule: {rule}.{quantum}"
    if problem.servers > 1:
        text += f" The {problem.servers:,} servers share one queue."
    return Section(f"The schedule under {name}", [text, chart, *more])


def _means(problem: Timeline) -> Iterator[Block]:
    for name, words in (("wait", "mean wait"), ("delay", "mean turnaround (delay)")):
        times = _sum(getattr(job, name) for job in problem.departing)
        yield _result(problem, name, f"{words} = {times} ÷ {len(problem.departing)}")


def _measured(problem: Timeline) -> list[Section]:
    parts = [
        *([_schedule(problem, TIES)] if problem.discipline else []),
        Section("The jobs", [jobs_table(problem), Drawing(partial(drawing.jobs, problem))]),
        Section("(a) Throughput", list(_throughput(problem))),
        Section("(b) n(t) and its average", list(_population(problem))),
        Section("(c) Mean delay", list(_delay(problem))),
        Section("(d) Little's law", list(_law(problem))),
    ]
    if problem.served:
        parts += [
            Section("Wait and utilization", list(_server(problem))),
            Section("Unfinished work U(t)", list(_work(problem))),
        ]
    if problem.is_like_mg1:
        parts.append(Section("The Pollaczek–Khinchine wait", list(_pollaczek(problem))))
    return parts


def answer(problem: Problem | Timeline, question: Question) -> str:
    """A right answer with its unit: in decimals, and as a fraction too if it was counted."""
    if question.kind == "curve" and isinstance(problem, Timeline):
        return " ".join(f"({short(step.start)}, {step.level})" for step in problem.steps)
    if isinstance(problem, Calculation):
        return problem.words_for(question.name)
    return f"{both(problem.key[question.name])} {question.unit(problem.unit)}".strip()


def jobs_table(problem: Timeline) -> Table:
    served = problem.served
    names = ["arrival", *["start"] * served, "departure", *["wait", "service"] * served, "delay"]
    if problem.jobs[0].priority is not None:
        names.insert(1, "priority")
    rows = [["job", *names]]
    for job in problem.jobs:
        known = names if job.departure is not None else ["arrival"]
        cells = (short(getattr(job, n)) if n in known else formatting.UNKNOWN for n in names)
        rows.append([_label(job), *cells])
    return Table(rows)


def _label(job: Job) -> str:
    return printable(job.label, 20)


def _names(jobs: Sequence[Job]) -> str:
    return f"job{'s' * (len(jobs) > 1)} {formatting.listed([_label(job) for job in jobs])}"


def _sum(values: Iterable[Fraction]) -> str:
    terms = [short(value) for value in values]
    if len(terms) > _MOST_TERMS:
        terms[4:-1] = ["…"]
    return f"({' + '.join(terms)})" if len(terms) > 1 else "".join(terms) or "0"


def _result(problem: Timeline, question: str, working: str) -> Formula:
    return Formula(working, answer(problem, QUESTIONS[question]))


def _throughput(problem: Timeline) -> Iterator[Block]:
    count, length = len(problem.departing), short(problem.duration)
    yield (
        f"{formatting.count(count, 'job departs', 'jobs depart')} in the window {problem.window}, "
        f"which is {length}{problem.suffix} long. Idle time counts as part of the window."
    )
    yield _result(problem, "throughput", f"X = {count} ÷ {length}")


def _population(problem: Timeline) -> Iterator[Block]:
    opening = ""
    if problem.at_start:
        opening = f" It begins at {len(problem.at_start)}, for {_names(problem.at_start)}."
    yield (
        f"n(t) rises by 1 at each arrival and falls by 1 at each departure.{opening} The area "
        "under it is a row of rectangles, one from each event to the next."
    )
    yield _events(problem)
    yield Drawing(partial(drawing.population, problem), partial(drawing.in_characters, problem))
    area, length = short(problem.area), short(problem.duration)
    yield _result(problem, "population", f"N = area ÷ length = {area} ÷ {length}")


def _events(problem: Timeline) -> Table:
    events = defaultdict(list)
    for job in problem.jobs:
        events[job.arrival].append(f"job {_label(job)} arrives")
        if job.departure is not None:
            events[job.departure].append(f"job {_label(job)} departs")
    levels = {problem.start: len(problem.at_start), **dict(problem.changes)}
    rows = [["time", "event", "n(t)", "until", "rectangle", "area"]]
    for (time, level), until in zip(levels.items(), [*list(levels)[1:], problem.end], strict=True):
        what = ", ".join(events[time]) or "window opens"
        cells = [short(until), f"{level} × {short(until - time)}", short(level * (until - time))]
        rows.append([short(time), what, str(level), *(cells if until > time else ["", "", ""])])
    return Table([*rows, ["", "total", "", "", "", short(problem.area)]], align="><>")


def _delay(problem: Timeline) -> Iterator[Block]:
    jobs = problem.departing
    if not jobs:
        yield "No job departs in the window, so there is no mean delay."
        return
    text = "A job's delay is its departure minus its arrival."
    if problem.at_start or problem.at_end:
        text += " The mean is over the jobs that depart in the window, each with its whole delay."
    if problem.at_end:
        text += f" That leaves out {_names(problem.at_end)}."
    yield text
    terms = f"{_sum(job.delay for job in jobs)} ÷ {len(jobs)} = " * (len(jobs) > 1)
    yield _result(problem, "delay", f"T = {terms}{short(problem.total_delay)} ÷ {len(jobs)}")


def _law(problem: Timeline) -> Iterator[Block]:
    key, area = problem.key, short(problem.area)
    if problem.departing:
        yield _result(problem, "little", f"X × T = {key['throughput']} × {key['delay']}")
    if not key["carried_in"] and not key["carried_out"]:
        yield (
            "This equals N, so Little's law holds exactly. No job's stay crosses an edge of the "
            f"window, so the area under n(t) and the sum of the delays are the same {area}: one "
            "adds it up along the time axis, and the other job by job."
        )
        return
    by_chance = key.get("little") == key["population"]
    comparison = "equals N only by chance" if by_chance else f"is not N = {both(key['population'])}"
    yield (
        f"X × T {comparison}, because jobs cross the window's edges. Time carried in was spent "
        "before the window opened: it is in the delays, but not in the area. Time carried out was "
        "spent by jobs that have not left when it closes: it is in the area, but not in the delays."
    )
    edges = (("in", problem.at_start, problem.start), ("out", problem.at_end, problem.end))
    for side, jobs, edge in edges:
        terms = [f"({short(edge)} − {short(job.arrival)})" for job in jobs]
        working = f" by {_names(jobs)} = {' + '.join(terms)}" if 0 < len(jobs) < 6 else ""
        carried = short(key[f"carried_{side}"]) + problem.suffix
        yield Formula(f"time carried {side}{working}", carried)
    yield Formula(
        f"sum of delays − carried in + carried out = {short(problem.total_delay)} − "
        f"{short(key['carried_in'])} + {short(key['carried_out'])}",
        f"{short(problem.total_delay - key['carried_in'] + key['carried_out'])}",
    )
    yield f"That is the area under n(t), {area}: with its two edge terms, the law is exact."


def _server(problem: Timeline) -> Iterator[Block]:
    jobs, service = problem.departing, problem.mean_service
    yield "A job waits whenever it is present and not in service: its delay minus its service time."
    yield _result(problem, "wait", f"W = {_sum(job.wait for job in jobs)} ÷ {len(jobs)}")
    services = _sum(job.service for job in jobs)
    yield Formula(f"E[S] = {services} ÷ {len(jobs)}", both(service) + problem.suffix)
    length, busy = short(problem.duration), short(problem.service_given)
    if problem.servers > 1:
        yield "Utilization is the share of the window for which a server is busy, on average."
        working = f"ρ = busy time ÷ (servers × length) = {busy} ÷ ({problem.servers} × {length})"
        yield _result(problem, "utilization", working)
    elif problem.offered_load == problem.key["utilization"]:
        yield "Utilization is the arrival rate λ times the mean service time."
        yield _result(problem, "utilization", f"ρ = λ × E[S] = {problem.arrival_rate} × {service}")
    else:
        yield (
            "Utilization is the share of the window for which the server is busy. As jobs cross "
            f"the window's edges, it differs from the load λ × E[S] = {both(problem.offered_load)}."
        )
        yield _result(problem, "utilization", f"busy time ÷ length = {busy} ÷ {length}")
    yield "The mean queue is the time that jobs spend waiting within the window, over its length."
    queue = both(problem.queue_area / problem.duration)
    yield Formula(f"mean queue = {short(problem.queue_area)} ÷ {length}", f"{queue} jobs")


def _work(problem: Timeline) -> Iterator[Block]:
    yield (
        "U(t) jumps by a job's service time when it arrives, and falls at rate 1 for each "
        "server that is busy. The area under it is a row of trapezoids."
    )
    ramps = [ramp for ramp in problem.ramps if ramp.area]
    rows = [[*map(short, (r.start, r.end, r.first, r.last, r.area))] for r in ramps]
    area = short(total(ramp.area for ramp in ramps))
    header = ["from", "to", "U at first", "U at last", "area"]
    yield Table([header, *rows, ["total", "", "", "", area]])
    yield Drawing(partial(drawing.work, problem))
    yield _result(problem, "work", f"mean U = {area} ÷ {short(problem.duration)}")


def _pollaczek(problem: Timeline) -> Iterator[Block]:
    jobs, key, square = problem.departing, problem.key, problem.second_moment
    if "pk_wait" not in key:
        yield "The formula needs a load λ × E[S] below 1, so it gives no wait here."
        return
    squares = _sum(job.service**2 for job in jobs)
    unit = problem.suffix and f"{problem.suffix}²"
    yield Formula(f"E[S²] = {squares} ÷ {len(jobs)}", both(square) + unit)
    numbers = f"{problem.arrival_rate} × {square} ÷ (2 × {1 - problem.offered_load})"
    yield _result(problem, "pk_wait", f"λ × E[S²] ÷ (2 × (1 − ρ)) = {numbers}")
    waited = answer(problem, QUESTIONS["wait"])
    yield (
        "The formula gives the long-run mean wait under Poisson arrivals. Unlike Little's law it "
        f"need not hold for a few jobs: these waited {waited} on average."
    )
