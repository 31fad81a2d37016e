from typing import Any

import click

from traceq.cli import output
from traceq.cli.options import given, json_option


@click.command("exercise")
@click.option("--roster", metavar="FILE", help="The class: a Canvas or Moodle export, or a list.")
@click.option("--count", type=int, metavar="N", help="Make N numbered variants, with no roster.")
@click.option("-o", "--out", metavar="DIR", required=True, help="The folder to make.")
@click.option("--seed", metavar="TEXT", help="The same seed gives the same variants [random].")
@click.option(
    "--level",
    metavar="NAME",
    help="basic; edges, where jobs cross the window; or fcfs, with U(t) and the P-K wait [basic].",
)
@click.option("--title", metavar="TEXT", help="Heading of the handouts [Little's law].")
@click.option("--unit", metavar="UNIT", help="Unit of the times: ms, s, min, h or d [s].")
@click.option("--add", is_flag=True, help="Add the students who are not yet in the folder.")
@click.option("--force", is_flag=True, help="Replace the exercise that is in the folder.")
@click.option("--id", metavar="COLUMN", help="The roster's column of ids, if it is not detected.")
@click.option("--sheet", metavar="NAME", help="Sheet of the roster, by name or number.")
@click.option("--encoding", metavar="NAME", help="The roster's encoding, if it is not detected.")
@json_option
def command(as_json: bool, **options: Any) -> None:
    """Set an exercise: a variant for each student, with handouts, a key and a Moodle quiz.

    \b
    Example:
      traceq exercise --roster class.csv --seed 2026 --out week3
    """
    from traceq.api.exercise import exercise

    output.show(exercise(**given(options)), as_json)
