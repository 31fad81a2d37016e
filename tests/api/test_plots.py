"""plot(name, ax=...) draws on the user's own figure, and on nothing else of it."""

import io

import pytest
from matplotlib.figure import Figure

import traceq
from tests.helpers import SAMPLES, SIX_JOBS, jobs

COUNTER = SAMPLES / "counter.csv"
RESULTS = {
    "analyze": lambda: traceq.analyze(COUNTER),
    "compare": lambda: traceq.compare(COUNTER, COUNTER),
    "model": lambda: traceq.model("M/M/2", arrival_rate=1, service_mean=1),
    "solve": lambda: traceq.solve(SIX_JOBS),
    "stages": lambda: traceq.stages(SAMPLES / "board.csv"),
    "verify": lambda: traceq.verify(metrics=SAMPLES / "metrics.json.gz"),
    "whatif": lambda: traceq.whatif(COUNTER, use_servers=2),
}


def marks(panels):
    return [(len(each.lines), len(each.patches), len(each.collections)) for each in panels]


@pytest.mark.parametrize("name", RESULTS)
def test_the_picture_on_given_axes_is_the_same_and_stays_in_their_place(name):
    result = RESULTS[name]()
    figure = Figure()
    other, given = figure.subplots(1, 2)
    place = given.get_position().padded(1e-9)
    assert result.plot(result.pictures[0], ax=given) is given
    panels = [each for each in figure.axes if each is not other]
    assert marks(panels) == marks(result.plot(result.pictures[0]).axes)
    assert all(place.count_contains(each.get_position().corners()) == 4 for each in panels)
    assert not other.has_data() and not figure.legends and not figure.texts


def test_two_results_can_share_axes():
    given = Figure().add_axes((0.1, 0.1, 0.8, 0.8))
    result = traceq.analyze(COUNTER)
    once = len(result.plot("tail", ax=given).lines)
    assert len(result.plot("tail", ax=given).lines) == 2 * once > 0


def test_a_list_has_axes_for_each_panel():
    result = traceq.analyze(SIX_JOBS)
    panels = len(result.plot().axes)
    figure = Figure()
    result.plot(ax=figure.subplots(1, panels))
    assert marks(figure.axes) == marks(result.plot().axes)
    with pytest.raises(traceq.TraceqError, match=f"has {panels} panels, and ax holds 7"):
        result.plot(ax=Figure().subplots(7))
    with pytest.raises(traceq.TraceqError, match="holds no matplotlib Axes"):
        result.plot(ax=figure)


def test_labels_are_not_read_as_mathematics_on_the_users_axes():
    table = jobs((0, 1), (1, 3)).assign(**{"$a_{$": ["$b_{$", "$c_{$"]})
    figure = Figure()
    traceq.analyze(table, by="$a_{$").plot("groups", ax=figure.add_subplot())
    figure.savefig(io.BytesIO())
    assert {"$b_{$", "$c_{$"} == {each.get_text() for each in figure.axes[0].get_yticklabels()}


def test_a_figure_shows_in_a_notebook_without_pyplot():
    assert traceq.analyze(SIX_JOBS).plot()._repr_png_().startswith(b"\x89PNG")
