"""The groups of --by, side by side."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from traceq.analysis import Analysis
from traceq.core.errors import printable
from traceq.show.pictures import style
from traceq.show.pictures.axis import duration_label
from traceq.show.pictures.picture import SIZE, Picture
from traceq.show.text.groups import pooled_groups, short_labels


def _groups(result: Analysis) -> tuple[Figure, str]:
    groups = pooled_groups(result)
    delays = np.array([group.delay for group in groups], float)
    label, factor = duration_label("mean delay", float(np.nanmax([0, *delays])), result.unit)
    figure = style.new_figure(*SIZE)
    left, right = figure.subplots(1, 2, sharey=True)
    rows = np.arange(len(groups))
    left.barh(rows, [group.population for group in groups], 0.7, color=style.BLUE)
    right.barh(rows, delays * factor, 0.7, color=style.ORANGE)
    left.set_yticks(rows, short_labels([group.label for group in groups], 20), fontsize=9)
    left.invert_yaxis()
    for axes, name in ((left, "population\n(mean jobs)"), (right, label.replace(" (", "\n("))):
        axes.set_xlabel(name)
        axes.grid(axis="y", visible=False)
        axes.locator_params(axis="x", nbins=3)
    figure.suptitle(f"By {printable(result.by, 24)}", fontsize=12, fontweight="bold")
    return figure, "The groups' mean populations add up to that of the whole."


GROUPS = Picture("groups", lambda result: bool(result.groups), _groups)
