"""The one look of every picture, and saving a picture."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

from traceq.core.errors import TraceqError, printable
from traceq.core.files import StrPath, whole_file

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, GREY, INK = "#56B4E9", "#CC79A7", "#7F7F7F", "#222222"
PALETTE = (BLUE, ORANGE, GREEN, RED, SKY, PURPLE, GREY)

PICTURE_TYPES = ("png", "svg", "pdf")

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
    "grid.color": "#E6E6E6",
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


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, in inches, that pyplot does not track and that needs no display."""
    return Figure(figsize=(width, height), layout="constrained", facecolor="white")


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
