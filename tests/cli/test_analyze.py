import json
import subprocess
import sys

import pytest

from tests.helpers import SAMPLES, SIX_JOBS

HOSTILE = 'arrival,departure,kind\n0,1,"\x1b[31mred"\n1,3,=1+1\n2,4,$a_{$\n'


def test_the_text_leads_with_the_answer_and_fits_a_screen(cli):
    lines = cli("analyze", SIX_JOBS, "--from", 0, "--to", 15, "--unit", "s").stdout.splitlines()
    top = " ".join(" ".join(lines[:7]).split())
    assert 'arrival = "Arrival Time"' in top
    assert "throughput 0.400 jobs/s mean delay 3.333 s" in top
    assert "mean population 1.333 jobs" in top
    assert "identity" in " ".join(lines)
    assert len(lines) <= 20
    assert max(map(len, lines)) <= 100


def test_standard_input_and_several_files(cli, write):
    other = write("Arrival Time,Departure Time\n20,21\n")
    result = cli("analyze", "-", other, "--json", stdin=SIX_JOBS.read_bytes())
    assert json.loads(result.stdout)["input"]["jobs"] == 7


def test_bad_input_exits_2_and_prints_no_result(cli):
    result = cli("analyze", "missing.csv", "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "missing.csv" in result.stderr


@pytest.mark.parametrize(
    ("name", "magic"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_plot_has_the_type_that_its_name_asks_for(cli, tmp_path, name, magic):
    cli("analyze", SIX_JOBS, "--plot", tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(magic)


def test_an_output_never_replaces_an_input(cli, write):
    path = write(SIX_JOBS.read_text())
    for source in (path, path.with_name("*.csv")):
        assert cli("series", source, "-o", path).exit_code == 2
    assert path.read_text() == SIX_JOBS.read_text()


def test_labels_reach_the_terminal_as_text(cli, write):
    output = cli("analyze", write(HOSTILE), "--by", "kind").stdout
    assert r"\x1b[31mred" in output


def test_labels_reach_a_spreadsheet_as_text(cli, write):
    output = cli("series", write(HOSTILE), "--what", "jobs").stdout
    assert ",'=1+1\n" in output
    assert "\x1b" not in output


def test_series_as_json(cli):
    result = json.loads(cli("series", SIX_JOBS, "--what", "busy", "--json").stdout)
    assert result["rows"][:2] == [{"time": 0.5, "busy": 1}, {"time": 4.5, "busy": 0}]


def test_series_writes_dates_and_times_of_day_as_text(cli, write):
    dated = write("arrival,departure\n2026-05-04 00:00:00,2026-05-05 00:00:00\n")
    assert cli("series", dated, "--what", "busy").stdout.splitlines()[1].startswith("2026-05-04")
    clock = write("arrival,departure\n09:00:00,09:30:00\n", "clock.csv")
    assert cli("series", clock, "--what", "busy").stdout.splitlines()[1:] == [
        "09:00:00,1",
        "09:30:00,0",
    ]


def test_a_closed_pipe_ends_quietly():
    command = [sys.executable, "-m", "traceq", "series", SAMPLES / "mm1.csv", "--what", "work"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait(60)) == (b"", 0)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pyarrow"}),
        (["analyze", SIX_JOBS], {"pandas", "scipy", "matplotlib"}),
    ],
)
def test_heavy_libraries_load_only_when_needed(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "traceq", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert not unwanted & {line.rpartition("|")[2].strip() for line in imports.splitlines()}


@pytest.mark.parametrize(
    "arguments",
    [
        ("analyze", "--report", "page.pdf"),
        ("analyze", "--report", "-"),
        ("analyze", "--plot", "both.svg", "--report", "both.svg"),
        ("series", "-o", "table.xlsx"),
        ("series", "-o", "table.csv.gz"),
        ("series", "--json", "-o", "table.csv"),
    ],
)
def test_a_name_that_promises_another_format_is_refused(cli, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    assert cli(*arguments, SIX_JOBS).exit_code == 2
    assert not list(tmp_path.iterdir())


def test_a_dash_sends_a_table_to_standard_output(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("series", SIX_JOBS, "-o", "-").stdout.startswith("time,population\n0.5,1\n")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_standard_output_may_be_closed():
    command = ["sh", "-c", '"$0" -m traceq analyze "$1" >&-', sys.executable, SIX_JOBS]
    done = subprocess.run(command, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
