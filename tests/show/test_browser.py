"""The report and the handouts in headless Chromium."""

import io
import shutil

import pandas as pd
import pypdf
import pytest

import traceq
from tests.helpers import SAMPLES, SIX_JOBS

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
LABELS = ["<script>alert(1)</script>", "$a_{$", '"><img src=x>']

pytestmark = pytest.mark.skipif(BROWSER is None, reason="Chromium is not on the PATH")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=BROWSER, args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a result's report. Any error, dialog or further request fails the test."""
    events, path = [], tmp_path / "report.html"

    def open_page(result, width=1000, **options):
        path.write_text(result.to_html(), "utf-8")
        page = browser.new_page(viewport={"width": width, "height": 1400}, **options)
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", events.append)
        page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: events.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    assert set(events) == {path.as_uri()}


def place_of(page, time):
    """Where a time lies on the six-job timeline, by the picture's own tick labels."""
    picture = page.locator(".explorer svg")
    ten, fifteen = (picture.get_by_text(tick, exact=True).bounding_box() for tick in ("10", "15"))
    middles = [box["x"] + box["width"] / 2 for box in (ten, fifteen)]
    return middles[0] + (time - 10) * (middles[1] - middles[0]) / 5, ten["y"] - 200


def test_hovering_shows_values_and_dragging_zooms(visit):
    page = visit(traceq.analyze(SIX_JOBS, (0, 15)))
    page.mouse.move(*place_of(page, 9.2))
    tip = page.inner_text(".tip")
    assert "n(t) = 3 jobs" in tip
    assert "jobs present: 3, 4, 5" in tip

    start, end = place_of(page, 4), place_of(page, 7)
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end)
    page.mouse.up()
    shown = page.inner_text(".controls span").rstrip(".").split()
    assert [float(shown[1]), float(shown[3])] == pytest.approx([4, 7], abs=0.05)
    box = page.locator(".explorer canvas").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 100)
    assert "n(t) = 0 jobs" in page.inner_text(".tip")

    page.click("text=Show all")
    assert page.locator(".explorer svg").is_visible()


def test_labels_from_a_file_stay_text(visit, write):
    rows = [(at, at + 1 + at % 2, LABELS[at % 3]) for at in range(12)]
    table = pd.DataFrame(rows, columns=["arrival", "departure", "<b>kind"])
    page = visit(traceq.analyze(write(table.to_csv(index=False), "$a_{$ <i>.csv"), by="<b>kind"))
    assert page.inner_text("h1") == "$a_{$ <i>.csv"
    assert set(LABELS) <= set(page.locator("tbody th").all_inner_texts())
    assert {"$a_{$", "By <b>kind"} <= set(page.locator("svg text").all_text_contents())
    assert page.locator("img, b, i").count() == 0


def test_the_page_reads_without_its_script(visit):
    page = visit(traceq.analyze(SIX_JOBS, (0, 15)), java_script_enabled=False)
    assert "1.333 jobs" in page.inner_text("#findings")
    assert page.locator(".explorer svg").is_visible()
    assert page.locator(".controls").count() == 0


@pytest.mark.parametrize("command", ["analyze", "verify", "whatif"])
def test_nothing_is_clipped_on_a_phone(visit, command):
    options = {
        "verify": {"gauge": SAMPLES / "haproxy_one_server_gauge.csv"},
        "whatif": {"load": 1.2},
    }
    result = getattr(traceq, command)(
        SAMPLES / "haproxy_one_server.log", **options.get(command, {})
    )
    page = visit(result, width=360)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("figure").count() >= 2
    outside = page.evaluate(
        """[...document.querySelectorAll("svg text")].filter((text) => {
            const [a, b] = [text, text.closest("svg")].map((each) => each.getBoundingClientRect());
            return a.left < b.left - 1 || a.right > b.right + 1 || a.bottom > b.bottom + 1;
        }).map((text) => text.textContent)"""
    )
    assert outside == []


def test_a_phone_shows_brief_jobs_and_the_numbers_beside_long_labels(visit):
    table = pd.DataFrame({"arrival": [0, 5000, 9000], "delay": 1, "path": ["W" * 40, "a", "b"]})
    page = visit(traceq.analyze(table, by="path"), width=360)
    blue = page.evaluate(
        """() => {
          const canvas = document.querySelector("canvas");
          const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, 100);
          return data.filter((blue, at) => at % 4 == 2 && blue - data[at - 2] > 150).length;
        }"""
    )
    assert blue > 10
    assert page.get_by_role("columnheader", name="mean delay").bounding_box()["x"] < 300


@pytest.mark.parametrize(
    ("level", "sentences"), [("fcfs", 0), ("scheduling", 0), ("mmk", 30), ("mmk", 90)]
)
def test_a_handout_prints_on_one_page_or_warns(browser, write, tmp_path, level, sentences):
    story = "Customers who come to the Bank on a Monday must wait until somebody is free. "
    template = write(story * sentences, "story.txt") if sentences else None
    made = traceq.exercise(count=2, out=tmp_path / "ex", seed=1, level=level, template=template)
    page = browser.new_page()
    page.goto((tmp_path / "ex/students/handouts.html").as_uri())
    printed = (pypdf.PdfReader(io.BytesIO(page.pdf(format=size))) for size in ("A4", "Letter"))
    fits = [len(each.pages) for each in printed] == [2, 2]
    page.close()
    assert fits == (sentences < 90)
    assert [each.code for each in made.warnings] == ([] if fits else ["long-handout"])


def test_the_traffic_shows_each_routes_value_and_zooms(visit):
    page = visit(traceq.analyze(SAMPLES / "shop.log.gz"))
    traffic = page.locator(".explorer").first
    box = traffic.locator("svg").bounding_box()
    page.mouse.move(box["x"] + box["width"] * 0.3, box["y"] + 200)
    tip = traffic.locator(".tip").inner_text()
    assert all(name in tip for name in ("throughput: ", "p99: ", "failed: ", "/search: "))
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.6, box["y"] + 200)
    page.mouse.up()
    assert traffic.locator("canvas").is_visible()
