"""Prints docs/reference/commands.md from the commands' own help: `make docs`."""

import click

from traceq.cli.main import COMMANDS, main
from traceq.cli.options import trace_options

HEAD = """\
# Commands

This page is made from `traceq COMMAND --help` by `make docs`.

Results go to standard output; warnings, progress and errors to standard error. `-` for a file means
standard input. An output file is written whole or not at all, and never over an input.

| exit status | meaning |
| --- | --- |
| 0 | done, or consistent |
| 1 | inconsistent (`verify` only) |
| 2 | bad input or usage |
| 3 | inconclusive (`verify` only) |
"""


def table(options, context):
    records = [
        option.get_help_record(context) for option in options if isinstance(option, click.Option)
    ]
    cells = [[cell.replace("|", "\\|") for cell in record] for record in filter(None, records)]
    rows = [f"| `{flag}` | {text} |" for flag, text in cells]
    return "\n".join(["| option | meaning |", "| --- | --- |", *rows])


def page():
    shared = click.command()(trace_options(lambda: None))
    names = {option.name for option in shared.params}
    parts = [HEAD]
    for name in COMMANDS:
        command = main.get_command(click.Context(main), name)
        context = click.Context(command)
        usage = " ".join(["traceq", name, *command.collect_usage_pieces(context)])
        about, _, example = command.help.partition("\b")
        examples = [line.strip() for line in example.splitlines() if line.strip()][1:]
        parts += [
            f"## {name}\n\n{' '.join(about.split())}\n",
            "\n".join(["```", usage, *examples, "```\n"]),
        ]
        own = {option.name: option for option in command.params}
        also = ""
        if "arrival" in own:
            lacking = [f"`{each.opts[0]}`" for each in shared.params if each.name not in own]
            also = "It also takes the [options for reading a trace](#reading-a-trace)"
            also += f", but not {', '.join(lacking)}.\n" if lacking else ".\n"
            own = {key: option for key, option in own.items() if key not in names}
        parts += [table(own.values(), context) + "\n", also]
    parts += ["## Reading a trace\n", table(shared.params, click.Context(shared))]
    return "\n".join(filter(None, parts))


if __name__ == "__main__":
    print(page())
