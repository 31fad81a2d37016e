"""The manual is true: its examples run, its links lead somewhere, and it names the whole API."""

import re
import runpy
import shlex

import pytest

import traceq
from tests.helpers import ROOT, SAMPLES

PAGES = [ROOT / "README.md", SAMPLES / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.fixture
def beside_the_samples(tmp_path, monkeypatch):
    (tmp_path / "sample_traces").symlink_to(SAMPLES)
    monkeypatch.chdir(tmp_path)


def test_the_command_reference_is_current():
    made = runpy.run_path(str(ROOT / "docs" / "commands.py"))["page"]()
    assert (ROOT / "docs/reference/commands.md").read_text("utf-8") == made + "\n", (
        "run `make docs`"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", ["reference/python.md", "guides/report.md"])
def test_python_examples_run(beside_the_samples, name):
    (example,) = blocks(ROOT / "docs" / name, "python")
    scope = {}
    exec(example, scope)
    assert isinstance(scope["result"], traceq.Analysis)


def test_the_readmes_commands_run(beside_the_samples, cli):
    lines = "".join(blocks(ROOT / "README.md", "sh")).replace("\\\n", "").splitlines()
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith("traceq ")]
    assert commands
    for _, *arguments in commands:
        assert cli(*arguments).exit_code == 0, arguments


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/reference/python.md").read_text("utf-8")
    for name in traceq.__all__:
        assert getattr(traceq, name).__name__ == name
        assert re.search(rf"`(traceq\.)?{name}\b", manual), name
