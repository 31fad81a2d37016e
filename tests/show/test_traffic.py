"""The first screen, the picture and the report of a log with routes and failures."""

import gzip
import json
import re

import numpy as np
import pandas as pd
import pytest

import traceq
from tests.helpers import SAMPLES, SIX_JOBS
from traceq.show.text.analysis import text

HOSTILE = ["_/<script>alert(1)</script>", "$a_{$", "\x1b[31mred", "=1+1"]


@pytest.fixture(scope="module")
def shop():
    return traceq.analyze(SAMPLES / "shop.log.gz")


def requests(labels, delays, statuses=200):
    arrival = np.arange(len(labels)) * 10.0
    table = {"arrival": arrival, "departure": arrival + delays, "label": labels, "status": statuses}
    return pd.DataFrame(table)


def test_the_first_screen_is_one_screen_with_failures_and_routes(shop):
    lines = str(shop).splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 100
    # Counted with grep: 512 lines have status 503, all of them among the 1,040 of /search.
    assert re.search(r"failed +9.7% +512 × 503", str(shop))
    assert re.search(r"/search +1,040 .* 49%", str(shop))


def test_what_is_the_same_for_every_log_is_under_verbose(shop):
    for usual in ("identity", "unfinished work", "mean service"):
        assert usual not in str(shop)
        assert usual in text(shop, verbose=True)


def test_a_kind_whose_failures_are_quick_is_shown_though_it_holds_little_time():
    labels = [f"page {n % 20}" for n in range(200)]
    failing = np.array(labels) == "page 7"
    table = requests(labels, np.where(failing, 0.01, 1), np.where(failing, 500, 200))
    shown = str(traceq.analyze(table))
    assert re.search(r"page 7 +10 .* 100%", shown)
    assert re.search(r"\(13 others\) +130 ", shown)


def test_a_long_query_shows_its_table_and_fits_the_screen():
    columns = ", ".join(f"column_{letter}" for letter in "abcdefghij")
    queries = [f"select {columns} from {name} where id = 1" for name in ("items", "orders")] * 15
    shown = str(traceq.analyze(requests(queries, 1).rename(columns={"label": "sql"})))
    assert "select … from orders where id = ?" in shown
    assert max(map(len, shown.splitlines())) <= 100


def test_a_logs_main_picture_is_its_traffic_and_the_layers_add_up(shop):
    figure = shop.plot()
    titles = [axes.get_title(loc="left") for axes in figure.axes]
    assert titles == ["Throughput", "Latency", "Failures", "Requests in flight, n(t), by route"]
    top = figure.axes[-1].patches[len(shop.breakdown.rows) - 1].get_data()
    mean = np.average(top.values, weights=np.diff(top.edges))
    assert mean == pytest.approx(shop.population.mean, rel=1e-4)
    assert "traffic" not in traceq.analyze(SIX_JOBS).pictures


def test_the_names_of_kinds_stay_text():
    result = traceq.analyze(requests(HOSTILE * 20, 1))
    assert "\x1b" not in str(result)
    assert {each.get_text() for each in result.plot().legends[0].get_texts()} >= set(HOSTILE[:2])
    page = result.to_html()
    assert "<script>alert" not in page
    data = json.loads(re.search(r'<script type="application/json">(.*?)</script>', page)[1])
    assert HOSTILE[0] in [layer["name"] for layer in data["panels"][-1]["layers"]]


def test_a_log_with_gaps_incidents_files_and_failures_still_fits_one_screen(write):
    lines = (
        gzip.decompress((SAMPLES / "service_incidents.log.gz").read_bytes()).decode().splitlines()
    )
    mixed = []
    for n, line in enumerate(lines[:3000]):
        line = line.replace("/item", f"/{'abcdefg'[n % 7]}")
        mixed.append(line.replace('" 200', '" 502') if 500 < n < 600 else line)
        if n % 7 == 0:
            mixed.append(re.sub(r"rt=[\d.]+", "rt=0.000", line).replace(" /a ", " /a.css "))
    later = [line.replace("msec=179770", "msec=179771") for line in mixed[1000:]]
    result = traceq.analyze(write("\n".join([*mixed, *later, ""]), "access.log"))
    assert all([result.active, result.incidents, result.failure_burst, result.capacity])
    assert len(str(result).splitlines()) <= 24
    assert "busiest stretch" in text(result, verbose=True)
