"""Options that several commands share. Each one's name is the library's keyword."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from traceq.cli.output import Output
from traceq.cli.progress import with_progress

Function = TypeVar("Function", bound=Callable[..., Any])
Decorator = Callable[[Any], Any]


class Command(click.Command):
    """A command whose help lists its own options first, and then the shared ones by section."""

    def invoke(self, ctx: click.Context) -> Any:
        """Pass on only the options that were set, so that the library's defaults stand."""
        flags = {name: ctx.params.pop(name) for name in vars(Output()) if name in ctx.params}
        ctx.params = {
            name: value
            for name, value in ctx.params.items()
            if value is not None and value is not False and value != ()
        }
        if flags:
            ctx.params["output"] = Output(**flags)
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                sections.setdefault(getattr(option, "section", "Options"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def together(*options: Decorator) -> Callable[[Function], Function]:
    def decorate(command: Function) -> Function:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _section(title: str, *options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        command = together(*options)(command)
        for option in command.__click_params__[-len(options) :]:
            option.section = title
        return command

    return decorate


def _column(flag: str, holds: str, *name: str) -> Decorator:
    return click.option(flag, *name, metavar="COLUMN", help=f"{holds}.")


json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
plot_option = click.option("--plot", metavar="FILE", help="Write a picture: .png, .svg or .pdf.")
output_options = together(
    json_option,
    plot_option,
    click.option("--report", metavar="FILE", help="Write a self-contained HTML page."),
)
load_test_options = together(
    click.option(
        "--users", type=int, metavar="N", help="A load test's users, if its log does not name them."
    ),
    click.option("--think", metavar="TIME", help="Their mean pause after each answer."),
)
cluster_option = click.option(
    "--cluster", metavar="WHERE", help="Work in parts on Dask: local, or tcp://HOST:PORT."
)

selection_options = _section(
    "Which jobs to measure",
    click.option("--from", "from_", metavar="TIME", help="The window's start [first arrival]."),
    click.option("--to", metavar="TIME", help="The window's end [last event]."),
    click.option("--warmup", metavar="TIME", help="Leave out the first 5min, or the first 10%."),
    click.option(
        "--where",
        metavar="COLUMN=VALUE",
        multiple=True,
        help="Keep only these jobs; also !=, <, <=, >, >=, * and 5xx. May be repeated.",
    ),
)
_system_options = _section(
    "What you know of the system",
    click.option("--servers", type=int, metavar="N", help="The number of servers or workers."),
    click.option(
        "--discipline",
        metavar="NAME",
        help="The order of service: fcfs, non-preemptive, shared or no-queue.",
    ),
    click.option(
        "--hours", metavar="TIMES", help="When it is open: 9-17, or 'Mon-Fri 8-18, Sat 9-13'."
    ),
    click.option("--within", metavar="TIME", help="Count the jobs served within this wait."),
)
reading_options = together(
    _section(
        "Columns, by name or by number from 1, if they are not detected",
        _column("--arrival", "When each job arrived"),
        _column("--start", "When its service began"),
        _column("--departure", "When it left"),
        _column("--wait", "How long it queued"),
        _column("--service", "How long its service took"),
        _column("--delay", "How long it stayed in all: its latency"),
        _column("--interarrival", "The time since the previous arrival"),
        _column("--date", "The date that goes with times of day"),
        _column("--class", "The job's class", "class_"),
        _column("--server", "The server that took it"),
        _column("--run", "Its observation period, such as a day or a replication"),
        click.option(
            "--outcome",
            metavar="COLUMN[=VALUES]",
            help="Whether it was served or gave up, with the values that mean giving up.",
        ),
        _column("--abandon", "When it gave up, or after how long"),
        _column("--size", "How many processors it held"),
        _column("--case", "The case that a row belongs to; none makes each row a job"),
        _column("--stage", "The stage or activity that a row tells of"),
        click.option(
            "--events",
            metavar="ID,EVENT,TIME",
            help="One row per event; --arrival, --start and --departure then name event values.",
        ),
    ),
    _section(
        "Times",
        click.option("--unit", metavar="UNIT", help="Of bare numbers: ns, us, ms, s, min, h or d."),
        click.option("--duration-unit", metavar="UNIT", help="Of the wait, service and delay."),
        click.option("--decimal", metavar="MARK", help="The decimal mark: point or comma."),
        click.option("--day-first", is_flag=True, help="Read 03/04/2026 as 3 April."),
        click.option("--month-first", is_flag=True, help="Read 03/04/2026 as 4 March."),
        click.option("--time-format", metavar="FORMAT", help="A strptime format for timestamps."),
        click.option("--tz", metavar="ZONE", help="The zone of local times, like Europe/Berlin."),
    ),
    _section(
        "The file",
        click.option(
            "--format", metavar="NAME", help="A name from `traceq formats`, or your own .toml file."
        ),
        click.option(
            "--log-format",
            metavar="TEXT",
            help="An nginx log_format, an Apache LogFormat, or a pattern with named groups.",
        ),
        click.option("--sheet", metavar="NAME", help="A workbook's sheet: name, number or all."),
        click.option("--encoding", metavar="NAME", help="The text encoding, like cp1252."),
        click.option("--strict", is_flag=True, help="Refuse the input if any row is rejected."),
        click.option("--rejects", metavar="FILE", help="Write the rejected rows to a CSV file."),
    ),
    with_progress,
)
trace_options = together(selection_options, _system_options, reading_options)
