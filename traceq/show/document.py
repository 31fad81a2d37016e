"""The parts that reports and worked solutions are made of, as text, as Markdown and in pages."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from markupsafe import Markup, escape

from traceq.core import formatting
from traceq.core.errors import printable

if TYPE_CHECKING:
    import jinja2

_CODE = re.compile(r"`(traceq \w+)`|(?<![\w-])(--[a-z][a-z-]+)")


@dataclass(frozen=True)
class Table:
    """The first row is the header, and the first cell of each row names it."""

    rows: Sequence[Sequence[str]]
    caption: str = ""
    #: Whether the cells are words, which wrap and align left, rather than numbers.
    prose: bool = False
    #: < or > for each column. The last repeats.
    align: str = ">"

    @property
    def has_content(self) -> bool:
        return len(self.rows) > 1

    @property
    def sides(self) -> str:
        return self.align.ljust(len(self.rows[0]), self.align[-1])


@dataclass(frozen=True)
class Formula:
    working: str
    result: str


@dataclass(frozen=True)
class Drawing:
    """A picture among the steps of a solution. Only the form that is shown gets drawn."""

    svg: Callable[[], Markup]
    characters: Callable[[], str] = str


@dataclass(frozen=True)
class Chart:
    svg: Markup
    caption: str
    wide: bool = False
    #: What a report's script needs to show values and zoom; see `report.explorer`.
    explorer: dict[str, Any] | None = None


#: A string is a paragraph.
Block = str | Table | Formula | Drawing


@dataclass(frozen=True)
class Section:
    """`paragraphs` follow one another. Below them, a page sets charts and tables side by side."""

    title: str
    paragraphs: Sequence[Block] = ()
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()

    @property
    def has_content(self) -> bool:
        return any([*self.paragraphs, *self.charts, *(each.has_content for each in self.tables)])


def as_text(sections: Iterable[Section]) -> str:
    parts = (part for each in sections for part in (each.title, *map(_text, each.paragraphs)))
    return "\n\n".join(filter(None, parts))


def as_markdown(sections: Iterable[Section]) -> str:
    parts = (part for s in sections for part in (f"## {s.title}", *map(_markdown, s.paragraphs)))
    return "\n\n".join(filter(None, parts))


def markdown_text(text: str) -> str:
    """Text that Markdown leaves alone. A bracket is harmless unless a link's target follows."""
    return re.sub(r"[\\`*_<>|&$~]|\](?=[(\[:])", r"\\\g<0>", text)


def render(template: str, **values: Any) -> str:
    """A template of this package, filled in. Every value is escaped."""
    return _environment().get_template(template).render(**values)


def _text(block: Block) -> str:
    if isinstance(block, Table):
        return formatting.table(block.rows, block.align, "    ")
    if isinstance(block, Formula):
        return formatting.paragraph(f"{block.working} = {block.result}", "    ")
    if isinstance(block, Drawing):
        return re.sub("(?m)^(?=.)", "    ", block.characters())
    return formatting.paragraph(block, "  ")


def _markdown(block: Block) -> str:
    if isinstance(block, Table):
        header, *rows = ([markdown_text(cell) for cell in row] for row in block.rows)
        rule = [":--" if side == "<" else "--:" for side in block.sides]
        return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
    if isinstance(block, Formula):
        return f"> {markdown_text(block.working)} = **{block.result}**"
    if isinstance(block, Drawing):
        return (drawn := block.characters()) and f"```\n{drawn}\n```"
    return markdown_text(block)


@cache
def _environment() -> jinja2.Environment:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        auto_reload=False,
    )
    environment.filters |= {"printable": printable, "text": _lines, "prose": _prose}
    environment.filters |= {"stacked": _stacked, "kind": lambda block: type(block).__name__}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def _prose(text: str) -> Markup:
    """Escaped text, with traceq's commands and flags set as code."""
    return Markup(_CODE.sub(r"<code>\1\2</code>", str(escape(_lines(text)))))


def _stacked(formula: str) -> Markup:
    """A formula with each fraction's numerator above its denominator."""
    fraction = (
        r'<span class="fraction"><span>\1</span><span class="slash">/</span><span>\2</span></span>'
    )
    return Markup(re.sub(r"(\d+)/(\d+)", fraction, str(escape(formula))))
