import json

import pandas as pd
import pytest

import traceq
from tests.helpers import SAMPLES, SIX_JOBS

CLINIC = SAMPLES / "clinic.csv.gz"


def test_the_text_leads_with_the_answer_and_fits_a_screen(cli):
    lines = cli("stages", CLINIC, "--use-servers", "Doctor=4").stdout.splitlines()
    assert lines[lines.index("") + 1].startswith("53% of a case's 26.6 min is spent at Doctor")
    assert "though they may have one at more load" in " ".join(lines)
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 100


def test_the_figures_are_those_of_pandas_on_a_window_finer_than_the_clock(cli):
    rows = pd.read_csv(CLINIC, parse_dates=["start_time", "end_time"])
    rows["ready"] = rows.groupby("case_id").end_time.shift().fillna(rows.start_time)
    rows = rows[rows.end_time <= (to := "2026-03-03 12:00:00.5")]
    waits = (rows.start_time - rows.ready).dt.total_seconds().groupby(rows.activity).mean()
    stages = json.loads(cli("stages", CLINIC, "--to", to, "--json").stdout)["stages"]
    assert {name: s["wait"]["mean"] for name, s in stages.items()} == pytest.approx(dict(waits))
    assert sum(each["share"] for each in stages.values()) == pytest.approx(1)


def test_many_stages_fold_and_their_names_stay_text(cli, write, tmp_path):
    names = ["=1+1 <script>$a_{$\x1b[2J"] * 2 + [f"step {n}" for n in range(400)]
    times = [900 if n == 0 else 1 for n in range(len(names))]
    rows = [f"c{n},start,{n}\nc{n},{name},{n + times[n]}\n" for n, name in enumerate(names)]
    path = write("case,activity,time\n" + "".join(rows))
    files = [tmp_path / name for name in ("a.csv", "a.html", "a.svg")]
    text = cli("stages", path, "-o", files[0], "--report", files[1], "--plot", files[2]).stdout
    assert ("291 more" in text, "\x1b" in text) == (True, False)
    table = pd.read_csv(files[0])
    assert (table.visits.sum(), table.stage.str.startswith("=").any()) == (804, False)
    assert "&lt;script&gt;$a_{$" in files[1].read_text()
    assert "<script>$" not in files[1].read_text() + files[2].read_text()


def test_the_report_of_a_board_lists_the_oldest_work():
    page = traceq.stages(SAMPLES / "board.csv").to_html()
    assert ("The oldest work in progress" in page, page.count("<svg")) == (True, 3)


@pytest.mark.parametrize(
    ("args", "said"),
    [
        ([SIX_JOBS], "traceq analyze"),
        ([SAMPLES / "board.csv", "--use-servers", "4"], "STAGE=N"),
        ([SAMPLES / "board.csv", "--use-servers", "QA=4"], '"Review"'),
        ([SAMPLES / "board.csv", "--load", "0"], "--load"),
    ],
)
def test_mistakes(cli, args, said):
    result = cli("stages", *args)
    assert (result.exit_code, said in result.stderr) == (2, True)
