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


def shows(printed, text):
    """Whether the text is in the output. Simulated figures may differ between machines."""
    number = r"(\d+\.\d+)"
    pieces = re.split(number, " ".join(text.split()))
    stated = pytest.approx([float(each) for each in pieces[1::2]], rel=0.02)
    found = re.finditer(number.join(map(re.escape, pieces[::2])), " ".join(printed.split()))
    return any([float(each) for each in match.groups()] == stated for match in found)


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_commands_run_and_print_what_the_page_shows(beside_the_samples, cli, page):
    """A tutorial's commands all run; elsewhere, those on the samples do. "..." skips output."""
    printed = None
    for language, block in re.findall(
        r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    ):
        if language == "text" and printed is not None:
            for part in re.split(r"\.\.\.|…", block):
                assert shows(printed, part), printed
        tutorial = page.parent.name == "tutorials"
        # A tutorial may go through one command's output in several blocks.
        printed = printed if tutorial and language == "text" else None
        for line in block.replace("\\\n", "").splitlines() if language == "sh" else ():
            runs = "sample_traces" in line or tutorial
            if line.startswith("traceq ") and runs and "|" not in line:
                result = cli(*shlex.split(line, comments=True)[1:])
                assert result.exit_code in (
                    (0, 1, 3) if " verify " in line or "--claim" in line else (0,)
                ), line
                printed = (printed or "") + result.output


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/reference/python.md").read_text("utf-8")
    for name in traceq.__all__:
        assert getattr(traceq, name).__name__ == name
        assert re.search(rf"`(traceq\.)?{name}\b", manual), name
