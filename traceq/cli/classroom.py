"""The commands for a course."""

import os
from typing import Any

import click

import traceq
from traceq.cli.options import Command, json_option, output_options, trace_options
from traceq.cli.output import Output, warn, wrote
from traceq.core.errors import ResultWarning, TraceqError

_EXPORTS = {
    "canvas": "canvas-grades.csv",
    "moodle": "moodle-grades.csv",
    "gradescope": "gradescope",
}


@click.command(cls=Command)
@click.argument("file")
@click.option("--quantum", metavar="TIME", help="The longest turn under round robin.")
@click.option("--markdown", is_flag=True, help="Print the solution as Markdown.")
@output_options
@trace_options
def solve(file: str, output: Output, markdown: bool = False, **options: Any) -> None:
    """Work out a small trace step by step, in exact fractions.

    For a table of arrivals and service times, --discipline may also be sjf, srtf, round-robin,
    priority or preemptive-priority, on any number of --servers. If the table has no arrivals, all
    jobs are there at time 0.

    \b
    Example:
      traceq solve jobs.csv --from 0 --to 15 --report solution.html
    """
    if output.as_json and markdown:
        raise click.UsageError("Give --json or --markdown, not both.")
    output.check([file])
    result = traceq.solve(file, **options)
    output.write_files(result, result.observation.trace.reading.paths)
    output.show(result, result.to_markdown if markdown else None)


@click.command(cls=Command)
@click.option("--roster", metavar="FILE", help="The class: a Canvas or Moodle export, or a list.")
@click.option("--count", type=int, metavar="N", help="Make N numbered variants, with no roster.")
@click.option(
    "-o", "--out", "--output", "out", metavar="DIR", required=True, help="The folder to make."
)
@click.option("--seed", metavar="TEXT", help="The same seed gives the same variants [random].")
@click.option(
    "--level",
    metavar="NAME",
    help="The kind of problem: basic, edges, fcfs, mm1, mg1, mmk, bernoulli, priority or "
    "scheduling.",
)
@click.option("--problem", metavar="FILE", help="Or a problem of your own, in TOML.")
@click.option(
    "--rubric", metavar="FILE", help="Points and tolerance, for handouts and quizzes too."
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
def exercise(output: Output, **options: Any) -> None:
    """Set an exercise: a variant for each student, with handouts, a key and online quizzes.

    --unit is that of the problem's times, seconds by default. --sheet and --encoding are those of
    the roster. The other options on reading are for --trace.

    \b
    Example:
      traceq exercise --roster class.csv --seed 2026 --out week3
    """
    output.show(traceq.exercise(**options))


@click.command(cls=Command)
@click.argument("answers")
@click.option("--exercise", metavar="DIR", help="The folder that `traceq exercise` made.")
@click.option("--trace", metavar="FILE", help="Or one trace for all, with --from and --to.")
@click.option(
    "--rubric",
    metavar="FILE",
    help="Points, tolerance and partial credit, in TOML [the exercise's].",
)
@click.option("--problem", metavar="FILE", help="A corrected copy of the exercise's problem file.")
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
def grade(
    answers: str,
    output: Output,
    path: str | None = None,
    export: str | None = None,
    feedback: str | None = None,
    review: str | None = None,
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
    from traceq.classroom.marking.grading import NOBODY

    try:
        result = traceq.grade(answers, **options)
    except TraceqError as error:
        autograding = export == "gradescope" and path and path.lower().endswith(".json")
        if not (path and autograding and error.code == NOBODY):
            raise
        from traceq.show.classroom.gradebooks import write_unmatched

        write_unmatched(path)
        warn([ResultWarning("unknown-students", str(error))])
        wrote(path)
        return
    if review:
        result.write_review(review)
        wrote(review)
    if path := path or _EXPORTS.get(export or ""):
        warn(result.write(path, export))
        wrote(path)
    if feedback:
        result.write_feedback(feedback)
        wrote(feedback)
    output.show(result)
