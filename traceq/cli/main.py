"""The `traceq` command: finds the subcommand, and turns errors into messages and exit codes."""

import atexit
import gc
import os
import sys
from importlib import import_module

import click

from traceq.api.caller import called_from
from traceq.cli.console import use_plain_fallback
from traceq.cli.progress import progress_shown
from traceq.core.errors import TraceqError, printable
from traceq.core.version import __version__

# Each command's module, which is imported only when it is run, and its line in `traceq --help`.
COMMANDS = {
    "analyze": ("analyze", "Measure a log, and say what its system is and can take."),
    "compare": ("compare", "Say what changed between two runs, and why."),
    "whatif": ("whatif", "Predict more load, faster service or other servers."),
    "stages": ("stages", "Show where the time goes, and which stage is the bottleneck."),
    "series": ("series", "Write n(t), U(t), the jobs or time bins as a table."),
    "verify": ("verify", "Check a log against limits, a gauge or figures; or metrics."),
    "formats": ("formats", "List the log formats, or say how to configure a server."),
    "model": ("models", "Solve a queueing model by formula."),
    "simulate": ("models", "Write a trace of a simulated queue."),
    "solve": ("classroom", "Work out a small trace step by step."),
    "exercise": ("classroom", "Set an exercise, with a variant for each student."),
    "grade": ("classroom", "Grade a class's answers."),
}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(import_module(f"traceq.cli.{COMMANDS[cmd_name][0]}"), cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in COMMANDS.items()])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["traceq.arguments"] = list(args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        try:
            try:
                with called_from(command=True), progress_shown(ctx):
                    return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except TraceqError as error:
            message = str(error)
        except MemoryError:
            message = "out of memory. Use a shorter trace or a larger machine."
        except BrokenPipeError:
            # The reader has all that it wants. Python must not complain when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            message = f"{place}{error.strerror or error}."
        except KeyboardInterrupt:
            ctx.exit(130)
        click.echo("error: " + "\n".join(map(printable, message.split("\n"))), err=True)
        raise click.exceptions.Exit(2)


@click.group(
    "traceq",
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="traceq")
def main() -> None:
    """Population, delay, Little's law and queueing models from logs of arrivals and departures.

    \b
    Example:
      traceq analyze access.log --plot load.png
    """


def run() -> None:
    """The installed command."""
    # Imports make many objects and no garbage, so collecting as often as usual only delays them.
    gc.set_threshold(100_000)
    # The process is about to end, so a last collection of all that was imported is wasted.
    atexit.register(gc.freeze)
    # NumPy's pool for linear algebra takes time to start, and no command has work for it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.stdout is None:  # The caller closed it, and wants only files or the exit status.
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    use_plain_fallback()
    main()
