"""A result in a notebook: its summary and its main picture."""

import base64
import io
from collections.abc import Callable, Iterable
from html import escape
from typing import Any

from traceq.core.errors import ResultWarning, TraceqError


def cell(text: str, warnings: Iterable[ResultWarning], plot: Callable[[], Any] | None) -> str:
    summary = "\n\n".join([text, *(f"warning [{each.code}]: {each.message}" for each in warnings)])
    return f"<pre>{escape(summary)}</pre>{_picture(plot) if plot else ''}"


def _picture(plot: Callable[[], Any]) -> str:
    from traceq.show.pictures.style import styled

    try:
        figure = plot()
    except TraceqError:  # This result holds nothing to draw.
        return ""
    png = io.BytesIO()
    with styled():
        figure.savefig(png, format="png", dpi=90)
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return f'<img src="{source}" alt="The main picture of this result" style="max-width: 100%">'
