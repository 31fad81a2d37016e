"""The parts that a report is made of, and their rendering as one HTML file."""

from __future__ import annotations

import base64
import hashlib
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup, escape
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from traceq.core.errors import ResultWarning, printable
from traceq.core.version import __version__
from traceq.show.pictures import style

# Inside HTML an SVG needs no prologue, namespaces or fixed size, and its ids would repeat.
_PROLOGUE = re.compile(r'\A.*?<svg [^>]*?(viewBox="[^"]*")[^>]*>', re.DOTALL)
_CODE = re.compile(r"`(traceq \w+)`|(?<![\w-])(--[a-z][a-z-]+)")
_GROUP_ID = re.compile(r'<g id="[^"]*"')


@dataclass(frozen=True)
class Chart:
    svg: Markup
    caption: str
    wide: bool = False
    #: What the page's script needs to show values and zoom; see `explorer`.
    explorer: dict[str, Any] | None = None


@dataclass(frozen=True)
class Table:
    """The first row is the header, and the first cell of each row names it."""

    rows: Sequence[Sequence[str]]
    caption: str = ""
    #: Whether the cells are words, which wrap and align left, rather than numbers.
    prose: bool = False

    @property
    def has_content(self) -> bool:
        return len(self.rows) > 1


@dataclass(frozen=True)
class Section:
    title: str
    paragraphs: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()

    @property
    def has_content(self) -> bool:
        return any([*self.paragraphs, *self.charts, *(each.has_content for each in self.tables)])


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    #: Name, value and a remark, shown large.
    headline: Sequence[tuple[str, str, str]]
    findings: Sequence[str]
    warnings: Sequence[ResultWarning]
    sections: Sequence[Section]
    #: How the input was read, as names and values.
    reading: Sequence[tuple[str, str]] = field(default_factory=tuple)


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
    folder = files(__package__)
    script, css, template = (
        folder.joinpath(name).read_text("utf-8")
        for name in ("explorer.js", "page.css", "page.html")
    )
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"text": _text, "prose": _prose}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(template).render(
        page=page,
        command=command,
        version=__version__,
        css=Markup(css),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _text(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def _prose(text: str) -> Markup:
    """Escaped text, with traceq's commands and flags set as code."""
    return Markup(_CODE.sub(r"<code>\1\2</code>", str(escape(_text(text)))))
