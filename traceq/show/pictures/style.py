"""The one look of every picture, and saving a picture."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, cast

import matplotlib
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from traceq.core.errors import TraceqError, printable
from traceq.core.files import StrPath, whole_file

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, GREY, INK = "#56B4E9", "#CC79A7", "#7F7F7F", "#222222"
GRID = "#E6E6E6"
PALETTE = (BLUE, ORANGE, GREEN, RED, SKY, PURPLE, GREY)

PICTURE_TYPES = ("png", "svg", "pdf")

_STAND_IN: ContextVar[Figure | None] = ContextVar("stand_in", default=None)

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 12,
    "axes.titleweight": "bold",
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "font.size": 11,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "lines.linewidth": 1.8,
    "svg.hashsalt": "traceq",
    # A label such as $a_{$ comes from a user's file and is text. Log axes therefore need a
    # formatter that does not write math.
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
}


@contextmanager
def styled(changes: dict[Any, Any] | None = None) -> Iterator[None]:
    """Draw in traceq's style, leaving the user's settings alone. Also a decorator: `@styled()`."""
    with matplotlib.rc_context(_STYLE | (changes or {})), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """The figure as a notebook shows it. A plain Figure shows only once pyplot is in use."""
        png = io.BytesIO()
        with styled():
            self.savefig(png, format="png", dpi=90)
        return png.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, in inches, that pyplot does not track and that needs no display."""
    return _STAND_IN.get() or _Figure((width, height), layout="constrained", facecolor="white")


def figure_of(axes: Axes) -> Figure:
    """What `new_figure` gave for the picture that these axes are a panel of."""
    return _STAND_IN.get() or cast(Figure, axes.figure)


@contextmanager
def instead_of_new_figure(stand_in: object) -> Iterator[None]:
    """Have a picture drawn on something that acts as a figure, such as a part of the user's."""
    token = _STAND_IN.set(cast(Figure, stand_in))
    try:
        yield
    finally:
        _STAND_IN.reset(token)


def picture_type(path: StrPath) -> str:
    """The type of picture that a file's name asks for."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in PICTURE_TYPES:
        raise TraceqError(
            f"{printable(path)}: cannot tell what kind of picture to write. "
            "End the name in .png, .svg or .pdf."
        )
    return kind


def save(figure: Figure, path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Write a picture, whole or not at all."""
    kind = picture_type(path)
    with styled(), whole_file(path, inputs) as stream:
        figure.savefig(stream, format=kind, dpi=150)
