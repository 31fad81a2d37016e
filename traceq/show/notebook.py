"""A result in a notebook: its summary, its warnings and its main picture."""

import base64
from collections.abc import Callable, Iterable
from html import escape
from typing import Any

from traceq.core.errors import ResultWarning, TraceqError

# No background or text colour is set, so that a dark theme works too.
_WARNING = "white-space: pre-wrap; border-left: 4px solid #E69F00; padding-left: 8px"


def cell(text: str, warnings: Iterable[ResultWarning], plot: Callable[[], Any] | None) -> str:
    parts = [f"<pre>{escape(text)}</pre>"]
    parts += [
        f'<pre style="{_WARNING}">{escape(f"warning [{each.code}]: {each.message}")}</pre>'
        for each in warnings
    ]
    return "".join([*parts, _picture(plot) if plot else ""])


def _picture(plot: Callable[[], Any]) -> str:
    try:
        figure = plot()
    except TraceqError:  # This result holds nothing to draw.
        return ""
    source = f"data:image/png;base64,{base64.b64encode(figure._repr_png_()).decode()}"
    return f'<img src="{source}" alt="The main picture of this result" style="max-width: 100%">'
