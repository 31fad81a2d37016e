"""The manual's notebook runs, and is stored without outputs."""

import json

import matplotlib.pyplot as plt
import pytest

from tests.helpers import ROOT


def test_the_notebook_runs(monkeypatch):
    monkeypatch.chdir(ROOT / "docs")
    monkeypatch.setattr(plt, "show", plt.close)
    plt.switch_backend("agg")
    cells = json.loads((ROOT / "docs/notebook.ipynb").read_text("utf-8"))["cells"]
    scope = {}
    for cell in cells:
        if cell["cell_type"] == "code":
            assert cell["outputs"] == []
            exec("".join(cell["source"]), scope)
    result = scope["result"]
    assert "<img" in result._repr_html_()
    assert scope["groups"]["population"].sum() == pytest.approx(result.population.mean)
    assert scope["jobs"]["wait"].mean() == pytest.approx(result.wait.mean, rel=0.1)
    assert scope["busier"].replay.delay > result.delay.mean
