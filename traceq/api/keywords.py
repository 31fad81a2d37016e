"""What each keyword means, for `help()`."""

from __future__ import annotations

import textwrap
from collections.abc import Collection, Mapping

_WIDTH = 88

#: The keywords of the functions that read a trace, by section.
_OF_TRACES = {
    "Which jobs to measure": {
        "window": "(from, to), in the trace's own kind of time. None leaves an end open.",
        "from_": "The window's start, by itself.",
        "to": "The window's end, by itself.",
        "warmup": 'How much to leave out at first: "5min" or "10%".',
        "where": 'The jobs to keep: {"route": "/search"}, "status>=500", or a list of such texts.',
    },
    "What you know of the system": {
        "servers": "The number of servers or workers.",
        "discipline": 'The order of service: "fcfs", "non-preemptive", "shared" or "no-queue".',
        "hours": 'When it is open: "9-17" or "Mon-Fri 8-18, Sat 9-13".',
        "within": 'A wait, such as "20s", within which jobs count as served in time.',
        "users": "A load test's users, if its log does not name them.",
        "think": "Their mean pause after each answer.",
    },
    "Columns, by name or by number from 1, if they are not detected": {
        "arrival": "When each job arrived.",
        "start": "When its service began.",
        "departure": "When it left.",
        "wait": "How long it queued.",
        "service": "How long its service took.",
        "delay": "How long it stayed in all: its latency.",
        "interarrival": "The time since the previous arrival.",
        "date": "The date that goes with times of day.",
        "class_": "The job's class.",
        "server": "The server that took it.",
        "run": "Its observation period, such as a day or a replication.",
        "outcome": 'Whether it was served or gave up: a column, or "column=value" for giving up.',
        "abandon": "When it gave up, or after how long.",
        "size": "How many processors it held.",
        "case": 'The case that a row belongs to. "none" makes each row a job.',
        "stage": "The stage or activity that a row tells of.",
        "events": "The columns (id, event, time) of a table with a row for each event.",
    },
    "Times": {
        "unit": 'The unit of bare numbers: "ns", "us", "ms", "s", "min", "h" or "d".',
        "duration_unit": "The unit of the wait, service and delay, if that is another.",
        "decimal": 'The decimal mark: "point" or "comma".',
        "day_first": "True reads 03/04/2026 as 3 April.",
        "month_first": "True reads 03/04/2026 as 4 March.",
        "time_format": "A strptime format for timestamps.",
        "tz": 'The zone of local times, such as "Europe/Berlin".',
    },
    "The file": {
        "format": "A name from traceq.formats(), or the path of a declaration of your own.",
        "log_format": "An nginx log_format, an Apache LogFormat, or a pattern with named groups.",
        "sheet": 'A workbook\'s sheet: its name, its number or "all".',
        "encoding": 'The text encoding, such as "cp1252".',
        "strict": "True refuses the input if any row is rejected.",
        "rejects": "A CSV file to write the rejected rows to.",
    },
}

_OF_QUEUES = {
    "The queue": {
        "arrival_rate": 'Jobs per unit of time: 0.8 or "10/h". With users, of each idle one.',
        "arrival_scv": "The variance ÷ mean² of the times between arrivals.",
        "interarrival": "The distribution of the times between arrivals, written as `service`.",
        "service_mean": 'The mean service time: 2 or "4min".',
        "service_rate": "The jobs that one server can finish per unit of time.",
        "service_scv": "The variance ÷ mean² of the service times.",
        "service_second_moment": 'The mean square of the service times: 4 or "16min^2".',
        "service": 'Their distribution, like "lognormal(mean=20ms,scv=1.5)", or observed times.',
        "discipline": 'The order of service: "fcfs", "lcfs", "priority" or "shared".',
        "frame": "The length of a frame, for Geo/Geo.",
        "patience": "The mean time after which a waiting job gives up.",
        "priority": 'The classes, highest first, each as "NAME:RATE:MEAN:SCV".',
        "preemptive": "True lets a higher class interrupt the job in service.",
        "vacation": "How long the server stays away when it finds no job, written as `service`.",
    }
}

_SOURCE = "A DataFrame, an Arrow or Polars table, a path, a pattern, a list of them, or a Trace."
_CLUSTER = 'Where to work in parts on Dask: "local", a scheduler\'s address or a Client.'
_KENDALL = 'The queue in Kendall\'s notation, such as "M/M/3" or "M/G/1".'
_QUANTUM = "The longest turn under round robin."

#: The parameters that each function has beside those.
_OWN = {
    "analyze": {
        "source": _SOURCE,
        "by": "A column, or a list of columns, whose groups are measured too.",
        "tolerance": "The gap in Little's law to accept.",
        "cluster": _CLUSTER,
    },
    "compare": {
        "before": f"The earlier run. {_SOURCE}",
        "after": "The later run.",
        "at": 'With one run: the moment that divides it, or "auto" to find one.',
        "claim": 'Limits on a change, like "p99<+10%", or on the later run, like "failed<1%".',
        "by": "A column, or a list of columns, that gives the kinds of job to compare.",
    },
    "exercise": {
        "roster": "The class, as a file or a DataFrame. `sheet` and `encoding` apply to it.",
        "out": "The folder to make.",
        "count": "The number of variants to make, if there is no roster.",
        "seed": "The same seed gives the same variants.",
        "level": 'The kind of problem, such as "basic", "mg1" or "scheduling".',
        "problem": "A TOML file with a problem of your own, in place of a level.",
        "rubric": "Points and tolerances, as a file or a dictionary.",
        "title": "The heading of the handouts.",
        "template": "A text file with your own wording.",
        "trace": "Your own jobs, the same for every student.",
        "quantum": _QUANTUM,
        "add": "True gives variants to those who have none in an existing folder.",
        "force": "True replaces the exercise that is in the folder.",
        "id": "The roster's column of ids, if it is not detected.",
    },
    "formats": {"name": "A format's name, or the path of a declaration of your own to check."},
    "grade": {
        "answers": "A table, a folder or an archive. `sheet` and `encoding` apply to it.",
        "exercise": "What traceq.exercise returned, or the folder that it made.",
        "trace": "One trace for all students, in place of an exercise.",
        "rubric": "Points and tolerances that replace the exercise's own.",
        "problem": "A corrected copy of the exercise's problem file.",
        "roster": "The class, if the exercise does not hold it.",
        "column": 'Maps a question, "student" or "variant" to a column whose heading is unclear.',
        "title": "The assignment's name.",
        "marks": "A sheet from Grades.write_review, with your marks filled in.",
    },
    "model": {
        "kendall": _KENDALL,
        "after": "For Geo/Geo: the number of frames after which to give the state.",
        "initial": "The jobs present before those frames.",
        "pool": "A number of such queues to compare, apart and joined.",
        "steps": "True shows the working.",
    },
    "read": {"source": _SOURCE},
    "series": {
        "source": _SOURCE,
        "what": '"population", "work", "busy", "jobs", "bins", "profile" or "concurrency".',
        "every": "The interval of the samples, or the width of the bins or of a profile's slots.",
        "cluster": _CLUSTER,
    },
    "simulate": {
        "kendall": _KENDALL,
        "jobs": "How many jobs arrive.",
        "seed": "The same seed gives the same trace.",
    },
    "solve": {"source": _SOURCE, "quantum": _QUANTUM},
    "stages": {
        "source": _SOURCE,
        "load": "Replay with cases coming this many times as fast.",
        "use_servers": 'Replay with other numbers of servers, such as {"Doctor": 4}.',
        "speed": 'Replay with faster service: 2, or {"Doctor": 2}.',
    },
    "verify": {
        "source": f"{_SOURCE} Without one, the claims are checked against each other.",
        "gauge": "Samples of the jobs in flight: a path, a DataFrame, a Series indexed by time, "
        "or a Prometheus reply as a dictionary.",
        "claim": 'Figures, like {"delay": "20ms"} or "delay=20ms", and limits, like "p99<250ms".',
        "tolerance": "The difference to accept.",
        "gauge_series": "The gauge's column or series. Several are added up.",
        "gauge_time": "The gauge's column of times.",
        "gauge_offset": "The gauge's clock minus the log's, if it is not to be estimated.",
        "metrics": "An export with a gauge, throughput and latency, or a list, to check by itself.",
        "rate_series": "The metrics' throughput, or count of requests.",
        "latency_series": "The metrics' mean latency, or histogram.",
    },
    "whatif": {
        "source": _SOURCE,
        "load": "Arrivals come this many times as fast.",
        "speed": "Service is this many times as fast.",
        "only": "The jobs that `load` and `speed` change, written as `where`.",
        "use_servers": "The servers to replay on. `servers` is how many the trace itself had.",
        "add_servers": "The servers to add to the trace's own; -2 takes two away.",
        "use_users": "The users to replay a load test with.",
        "target": 'A limit, like "p99=250ms", to find the fewest servers and highest load for.',
        "plan": 'With a target: an interval, like "30min", to find the servers for all day.',
    },
}

#: Every keyword of every function.
KEYWORDS = frozenset(
    name for group in (_OF_TRACES, _OF_QUEUES, _OWN) for names in group.values() for name in names
)


def described(function: str, parameters: Collection[str]) -> str:
    """The parameters of a public function with their meanings, in sections."""
    shared = _OF_QUEUES if "kendall" in parameters else _OF_TRACES
    sections = {"Parameters": _OWN[function], **shared}
    listed = (_section(title, meanings, parameters) for title, meanings in sections.items())
    return "\n\n".join(filter(None, listed))


def _section(title: str, meanings: Mapping[str, str], parameters: Collection[str]) -> str:
    lines = [
        textwrap.fill(f"{name}: {meaning}", _WIDTH, initial_indent="  ", subsequent_indent=" " * 6)
        for name, meaning in meanings.items()
        if name in parameters
    ]
    return "\n".join([f"{title}:", *lines]) if lines else ""
