"""Filling in the templates. Every value is escaped, and a page can fetch and run nothing."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup, escape

from traceq.core.errors import printable
from traceq.show.classroom.drawing import picture
from traceq.show.classroom.working import sections


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        auto_reload=False,
    )
    environment.filters |= {"printable": printable, "stacked": _stacked, "kind": _kind}
    environment.globals |= {"picture": picture, "sections": sections}
    return environment


def _kind(block: object) -> str:
    return type(block).__name__


def _stacked(formula: str) -> Markup:
    """A formula with each fraction's numerator above its denominator."""
    fraction = (
        r'<span class="fraction"><span>\1</span><span class="slash">/</span><span>\2</span></span>'
    )
    return Markup(re.sub(r"(\d+)/(\d+)", fraction, str(escape(formula))))
