"""A report: its findings and sections as one HTML file."""

from __future__ import annotations

import base64
import hashlib
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

from markupsafe import Markup
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from traceq.core.errors import ResultWarning
from traceq.core.version import __version__
from traceq.measure.figures import Input
from traceq.show import document
from traceq.show.document import Section
from traceq.show.pictures import style

# Inside HTML an SVG needs no prologue, namespaces or fixed size, and its ids would repeat.
_PROLOGUE = re.compile(r'\A.*?<svg [^>]*?(viewBox="[^"]*")[^>]*>', re.DOTALL)
_GROUP_ID = re.compile(r'<g id="[^"]*"')


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    findings: Sequence[str]
    warnings: Sequence[ResultWarning]
    #: Name, value and a remark, shown large.
    headline: Sequence[Sequence[str]] = ()
    sections: Sequence[Section] = ()
    #: How the input was read, as names and values.
    reading: Sequence[tuple[str, str]] = ()


def reading_rows(read: Input) -> list[tuple[str, str]]:
    """How an input was read, as names and values."""
    counts = f"{read.jobs:,} read, {read.open:,} of them open; {read.rejected:,} rows rejected"
    how = "; ".join([read.format, *read.details])
    roles = [(role, f'column "{column}"') for role, column in read.columns.items()]
    return [("input", read.name), ("read as", how), *roles, ("jobs", counts)]


def svg(figure: Figure) -> Markup:
    """A figure as an element of a page. matplotlib escapes the text in it."""
    text = io.StringIO()
    with style.styled({"svg.fonttype": "none"}):
        # With a layout engine still set, savefig would draw the figure twice.
        FigureCanvasSVG(figure)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        figure.savefig(text, format="svg", metadata=metadata)
    drawing = _PROLOGUE.sub(r'<svg \1 role="img">', text.getvalue(), count=1)
    return Markup(_GROUP_ID.sub("<g", drawing))


def render(page: Page, command: str | None = None) -> str:
    """The page as HTML. Its policy lets the browser fetch nothing and run one script only."""
    script = files(__package__).joinpath("explorer.js").read_text("utf-8")
    return document.render(
        "report/page.html",
        page=page,
        command=command,
        version=__version__,
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
