import os
from typing import Any

import click

from traceq.cli import output
from traceq.cli.options import Command, given, json_option, trace_options
from traceq.core.errors import ResultWarning, TraceqError, printable

_EXPORTS = {
    "canvas": "canvas-grades.csv",
    "moodle": "moodle-grades.csv",
    "gradescope": "gradescope",
}


@click.command("grade", cls=Command)
@click.argument("answers")
@click.option("--exercise", metavar="DIR", help="The folder that `traceq exercise` made.")
@click.option("--trace", metavar="FILE", help="Or one trace for all, with --from and --to.")
@click.option("--rubric", metavar="FILE", help="Points, tolerance and partial credit, in TOML.")
@click.option("--roster", metavar="FILE", help="The class, if the exercise does not hold it.")
@click.option(
    "--column",
    metavar="QUESTION=HEADING",
    multiple=True,
    help="The column of a question, or of the student or variant. May be repeated.",
)
@click.option("-o", "--output", "path", metavar="FILE", help="Write the grades, as CSV.")
@click.option(
    "--export",
    type=click.Choice(list(_EXPORTS), case_sensitive=False),
    help="Write the grades as this platform imports them, to -o or a file named after it.",
)
@click.option("--title", metavar="TEXT", help="The assignment's name [the exercise's title].")
@click.option("--feedback", metavar="DIR", help="Write a page of feedback for each student.")
@click.option("--review", metavar="FILE", help="Write a sheet of the answers that need your mark.")
@click.option("--marks", metavar="FILE", help="That sheet, with your marks filled in.")
@json_option
@trace_options
def command(
    answers: str,
    path: str | None,
    export: str | None,
    feedback: str | None,
    review: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Grade a table of answers, or a folder or zip archive with a file a student.

    --sheet and --encoding are those of ANSWERS. The other options on reading are for --trace.

    \b
    Example:
      traceq grade responses.csv --exercise week3 -o grades.csv --feedback feedback
    """
    if review and path and os.path.realpath(review) == os.path.realpath(path):
        raise click.UsageError("Give --review and -o different files.")
    from traceq.api.grade import grade
    from traceq.classroom.marking.grading import NOBODY

    try:
        result = grade(answers, **given(options))
    except TraceqError as error:
        autograding = export == "gradescope" and path and path.lower().endswith(".json")
        if not (path and autograding and error.code == NOBODY):
            raise
        from traceq.show.classroom.gradebooks import write_unmatched

        write_unmatched(path)
        output.warn([ResultWarning("unknown-students", str(error))])
        click.echo(f"wrote {printable(path)}", err=True)
        return
    if review:
        result.write_review(review)
        click.echo(f"wrote {printable(review)}", err=True)
    if path := path or _EXPORTS.get(export or ""):
        output.warn(result.write(path, export))
        click.echo(f"wrote {printable(path)}", err=True)
    if feedback:
        result.write_feedback(feedback)
        click.echo(f"wrote {printable(feedback)}", err=True)
    output.show(result, as_json)
