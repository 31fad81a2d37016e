"""From Python, messages name keywords; from the command, flags. The user's own text stays."""

import ast
import re

import pandas as pd
import pytest

import traceq
from tests.helpers import ROOT, SAMPLES, SIX_JOBS, jobs
from traceq.api.wording import Wording
from traceq.cli.main import main


@pytest.mark.parametrize(
    ("written", "reworded"),
    [
        ("Name it with --duration-unit.", "Name it with `duration_unit=`."),
        ("Check --from and --to.", "Check `from_=` and `to=`."),
        ("Add --day-first or --month-first.", "Add `day_first=True` or `month_first=True`."),
        ("If so, add --arrival in --departure out.", 'If so, add `arrival="in", departure="out"`.'),
        ("Leave --unit out, or change it.", "Leave `unit=` out, or change it."),
        ("--servers settles it.", "`servers=` settles it."),
        ("Add --arrival 'Time In' --delay 3.", 'Add `arrival="Time In", delay=3`.'),
        ("--where 'a=it'\"'\"'s' shows it alone", '`where="a=it\'s"` shows it alone'),
        ("--where route=/a/:id shows it alone.", '`where="route=/a/:id"` shows it alone.'),
        ("Like --claim a=1 --claim 'b<2'.", 'Like `claim=["a=1", "b<2"]`.'),
        ('as --column delay="Question 3".', 'as `column="delay=Question 3"`.'),
        ("--add-servers=-2 leaves none.", "`add_servers=-2` leaves none."),
        ("--rejects FILE lists them", "`rejects=...` lists them"),
        ("`traceq whatif` with --load 1.5 says", "`traceq.whatif()` with `load=1.5` says"),
        ("Try `traceq whatif --load`.", "Try `traceq.whatif(..., load=...)`."),
        ("--verbose lists them all.", "`to_string(verbose=True)` lists them all."),
        ("Add --arrival --x --departure y.", 'Add `arrival="--x", departure="y"`.'),
    ],
)
def test_flags_become_keywords(written, reworded):
    assert Wording()(written) == reworded
    assert Wording()(reworded) == reworded


@pytest.mark.parametrize(
    "text",
    [
        'there is no column "--from" or "a --by b".',
        "column --x is empty; see logs/--from.csv and a--by",
        "Convert it with: vegeta encode --to json",
        "Line 3 is:\n  GET /run --force",
    ],
)
def test_other_text_stays(text):
    assert Wording()(text) == text


def test_the_commands_of_other_programs_stay():
    for each in traceq.formats().formats:
        for line in each.configure.splitlines():
            if re.search(r"sacct|gcloud|k6 run|vegeta|hey|-o csv|heroku|gh api|vllm", line):
                assert Wording()(line.strip()) == line.strip()


def test_no_message_in_the_source_keeps_a_flag():
    commands = [main.get_command(None, name) for name in main.list_commands(None)]
    flags = {flag for command in commands for option in command.params for flag in option.opts}
    left = []
    for path in (ROOT / "traceq").rglob("*.py"):
        source = path.read_text("utf-8")
        if path.parent.name == "cli" or path.match("api/wording.py") or "--" not in source:
            continue
        nodes = list(ast.walk(ast.parse(source)))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and node not in docstrings:
                text = str(node.value).strip()
                if "--" in text and "vegeta" not in text:
                    left += flags.intersection(re.findall(r"--[a-z-]+\b(?!=)", Wording()(text)))
    assert left == []


def test_an_error_names_the_keyword_and_the_command_names_the_flag(cli):
    with pytest.raises(traceq.TraceqError) as caught:
        traceq.whatif(SIX_JOBS, use_servers=2, add_servers=1)
    error = caught.value
    assert error.cause == "`use_servers=` and `add_servers=` both set the servers."
    assert str(error) == f"{error.cause} {error.remedy}"
    printed = cli("whatif", SIX_JOBS, "--use-servers=2", "--add-servers=1").output
    assert "--use-servers and --add-servers both set" in printed


def test_the_errors_of_methods_name_keywords():
    with pytest.raises(traceq.TraceqError, match='`every=` does not apply to `what="jobs"`'):
        traceq.analyze(SIX_JOBS).series("jobs", every=1)
    with pytest.raises(traceq.TraceqError, match="Add `gauge=`"):
        traceq.verify(SIX_JOBS).plot()


def test_warnings_checks_and_next_steps_name_keywords():
    workload = traceq.analyze(pd.DataFrame({"arrival": [0, 1], "service": [2, 2]}))
    assert "with `servers=`" in workload.warnings[0].message
    assert "with `servers=`" in str(workload)
    for result in (
        workload,
        traceq.analyze(SAMPLES / "counter.csv"),
        traceq.whatif(SAMPLES / "counter.csv"),
        traceq.verify(SIX_JOBS),
    ):
        text = result.to_string(verbose=True)
        assert "=" in text
        assert not re.search(r"--[a-z]", text + str(result.to_dict()))


def test_names_that_look_like_flags_stay(write):
    table = jobs((0, 1), (1, 3)).assign(**{"--by": ["--from", "--to"]})
    path = write(table.to_csv(index=False), "my --strict run.csv")
    text = str(traceq.analyze(path, by="--by"))
    assert all(name in text for name in ("my --strict run.csv", "--by", "--from", "--to"))
    with pytest.raises(traceq.TraceqError, match=r'my --strict run.csv: .*"--x".*`delay=`.*"--by"'):
        traceq.analyze(path, delay="--x")
    with pytest.raises(traceq.TraceqError, match=r"no --force here\.csv"):
        traceq.analyze(path.with_name("no --force here.csv"))


def test_a_misspelt_keyword_is_named():
    with pytest.raises(traceq.TraceqError, match="Did you mean window"):
        traceq.analyze(SIX_JOBS, windw=(0, 1))
    with pytest.raises(traceq.TraceqError, match="Did you mean arrival_rate"):
        traceq.model("M/M/1", arival_rate=1)
