"""Drawing a picture on Axes of the user's own figure."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.text import Text

from traceq.core.errors import TraceqError
from traceq.core.formatting import count
from traceq.show.pictures import style

# The gaps between panels, as shares of a panel. A figure's layout engine sets its own.
_GAPS = {"hspace": 0.45, "wspace": 0.35}


def draw_on(given: Any, draw: Callable[[], Figure]) -> None:
    """Have `draw`, which makes one new figure, fill one pair of Axes or one for each panel."""
    axes = list(np.ravel(np.array(given, dtype=object)))
    if not axes or not all(isinstance(each, Axes) for each in axes):
        raise TraceqError(
            f"ax is of type {type(given).__name__}, and holds no matplotlib Axes.",
            "Give what plt.subplots() returns second.",
        )
    if len(axes) > 1 and (panels := len(draw().axes)) != len(axes):
        raise TraceqError(
            f"this picture has {count(panels, 'panel')}, and ax holds {len(axes)} Axes.",
            "Give Axes for each panel, or a single one.",
        )
    before = {text: text.get_text() for each in axes for text in each.findobj(Text)}
    space = _Space(axes[0].get_subplotspec(), iter(axes), [], divide=len(axes) == 1)
    with style.instead_of_new_figure(space):
        draw()
    # The user's Axes take dollar signs for mathematics, but our labels come from their file.
    for text in (text for each in space.axes for text in each.findobj(Text)):
        if text.get_text() != before.get(text, ""):
            text.set_parse_math(False)


class _Space:
    """The place of the user's Axes, with the methods of a Figure that our pictures call."""

    def __init__(
        self, place: SubplotSpec | None, given: Iterator[Axes], axes: list[Axes], divide: bool
    ) -> None:
        self._place = place
        self._given = given
        #: Whether the panels share the place of one pair of Axes, rather than each having its own.
        self._divide = divide
        #: The panels so far.
        self.axes = axes
        #: The grid that `add_subplot` is filling.
        self._cells: Any = None

    def add_subplot(self, rows: int = 1, columns: int = 1, number: int = 1, **labels: Any) -> Axes:
        if number == 1:
            self._cells = self._grid(rows, columns)
        panel = self._panel(self._cells[divmod(number - 1, columns)])
        panel.set(**labels)
        return panel

    def subplots(
        self,
        rows: int = 1,
        columns: int = 1,
        *,
        sharex: bool = False,
        sharey: bool = False,
        squeeze: bool = True,
        **ratios: Any,
    ) -> Any:
        grid = self._grid(rows, columns, **ratios)
        panels = np.empty((rows, columns), object)
        for row, column in np.ndindex(rows, columns):
            panel = panels[row, column] = self._panel(grid[row, column])
            first = panels[0, 0]
            if sharex and not panel.get_shared_x_axes().joined(panel, first) and panel is not first:
                panel.sharex(first)
            if sharey and not panel.get_shared_y_axes().joined(panel, first) and panel is not first:
                panel.sharey(first)
            if self._divide and sharex and row < rows - 1:
                panel.tick_params(labelbottom=False)
            if self._divide and sharey and column:
                panel.tick_params(labelleft=False)
        if not squeeze:
            return panels
        return panels.item() if panels.size == 1 else panels.squeeze()

    def subplot_mosaic(self, mosaic: str, **ratios: Any) -> dict[str, Axes]:
        letters = np.array([list(row) for row in mosaic.split(";")])
        grid = self._grid(*letters.shape, **ratios)
        panels = {}
        for letter in dict.fromkeys(mosaic.replace(";", "")):
            rows, columns = np.nonzero(letters == letter)
            place = grid[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
            panels[letter] = self._panel(place)
        return panels

    def subfigures(self, rows: int, *, squeeze: bool, **ratios: Any) -> Any:
        grid = self._grid(rows, 1, **ratios)
        parts = [_Space(grid[row, 0], self._given, self.axes, self._divide) for row in range(rows)]
        return np.array(parts, object).reshape(rows, 1)

    def legend(self, *entries: Sequence[Any], handles: Any = None, **_: Any) -> None:
        """The rest of the figure is the user's, so the legend goes inside a panel."""
        # Entries that are given outright are those of the last panel.
        panel = self.axes[-1 if entries else 0]
        if handles is None:
            panel.legend(*entries, fontsize=8, frameon=True, edgecolor="none")
        else:
            panel.legend(handles=handles, fontsize=8, frameon=True, edgecolor="none")

    def suptitle(self, title: str, **_: Any) -> None:
        """A heading is left to the user, unless the picture would have no title at all."""
        sides = ("left", "center", "right")
        if not any(panel.get_title(side) for panel in self.axes for side in sides):  # type: ignore[arg-type]
            self.axes[0].set_title(title)

    def text(self, x: float, y: float, text: str, **look: Any) -> None:
        panel = self.add_subplot()
        panel.set_axis_off()
        panel.text(x, y, text, transform=panel.transAxes, wrap=True, **look)

    def align_ylabels(self) -> None:
        """Labels are aligned across a whole figure, which is not ours to arrange."""

    def _grid(self, rows: int, columns: int, **ratios: Any) -> Any:
        """The places of the panels. They are None where the user's Axes stay as they are."""
        if not self._divide:
            return np.full((rows, columns), None)
        if rows * columns == 1:
            return _OneCell(self._place)
        if self._place is None:
            raise TraceqError(
                "this picture has several panels, and ax is in no grid that they could divide.",
                "Give Axes from plt.subplots(), or a list with Axes for each panel.",
            )
        figure = getattr(self._place.get_gridspec(), "figure", None)
        gaps = {} if figure and figure.get_constrained_layout() else _GAPS
        return self._place.subgridspec(rows, columns, **gaps, **ratios)

    def _panel(self, place: Any) -> Axes:
        panel = next(self._given, None)
        if panel is None:
            panel = self.axes[0].figure.add_subplot(place)
        elif isinstance(place, SubplotSpec) and place != panel.get_subplotspec():
            panel.set_subplotspec(place)
            # It should look like the new panels beside it.
            panel.spines[["top", "right"]].set_visible(False)
            panel.set_axisbelow(True)
            panel.grid(color=style.GRID)
        self.axes.append(panel)
        return panel


class _OneCell:
    """A grid that is not divided."""

    def __init__(self, place: SubplotSpec | None) -> None:
        self._place = place

    def __getitem__(self, _: object) -> SubplotSpec | None:
        return self._place
