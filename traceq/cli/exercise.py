from typing import Any

import click

from traceq.cli import output
from traceq.cli.options import Command, given, json_option, trace_options


@click.command("exercise", cls=Command)
@click.option("--roster", metavar="FILE", help="The class: a Canvas or Moodle export, or a list.")
@click.option("--count", type=int, metavar="N", help="Make N numbered variants, with no roster.")
@click.option(
    "-o", "--out", "--output", "out", metavar="DIR", required=True, help="The folder to make."
)
@click.option("--seed", metavar="TEXT", help="The same seed gives the same variants [random].")
@click.option(
    "--level",
    metavar="NAME",
    help="The kind of problem: basic, edges, fcfs, mg1, mmk, bernoulli, priority or scheduling.",
)
@click.option("--title", metavar="TEXT", help="Heading of the handouts [the level's topic].")
@click.option("--template", metavar="FILE", help="Your own wording, as text with {names} in it.")
@click.option("--trace", metavar="FILE", help="Your own jobs, the same for every student.")
@click.option("--quantum", metavar="TIME", help="The quantum of round robin, for your own jobs.")
@click.option("--add", is_flag=True, help="Add the students who are not yet in the folder.")
@click.option("--force", is_flag=True, help="Replace the exercise that is in the folder.")
@click.option("--id", metavar="COLUMN", help="The roster's column of ids, if it is not detected.")
@json_option
@trace_options
def command(as_json: bool, **options: Any) -> None:
    """Set an exercise: a variant for each student, with handouts, a key and online quizzes.

    --unit is that of the problem's times, seconds by default. --sheet and --encoding are those of
    the roster. The other options on reading are for --trace.

    \b
    Example:
      traceq exercise --roster class.csv --seed 2026 --out week3
    """
    from traceq.api.exercise import exercise

    output.show(exercise(**given(options)), as_json)
