"""The text of a student's file: a PDF, a notebook, a word processor's file or a web page."""

from __future__ import annotations

import io
import json
import logging
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial

from traceq.classroom.answers.grid import Document, open_document
from traceq.classroom.answers.markup import PICTURE, without_tags
from traceq.classroom.answers.submissions import known_headings
from traceq.core.errors import TraceqError, printable
from traceq.readers.sources.inputs import Input

MOST_BYTES = 2**22
MOST_PAGES = 30


def document_in(data: bytes, suffix: str, encoding: str | None) -> tuple[Document, bool]:
    """A file's text, and whether the file may hold more than that, such as a picture."""
    if len(data) > MOST_BYTES:
        raise TraceqError(f"the file is over {MOST_BYTES >> 20} MB")
    if not data.strip():
        raise TraceqError("the file is empty")
    suffix = ".pdf" if data.startswith(b"%PDF-") else suffix
    if suffix in _PICTURES:
        raise TraceqError("the file is a picture")
    try:
        text = _EXTRACTORS[suffix](data) if suffix in _EXTRACTORS else None
    except Exception as error:  # zipfile and pypdf raise a dozen kinds for damaged files.
        raise TraceqError(f"the file is damaged or locked ({printable(error, 80)})") from error
    if text is None:
        source = Input("the file", content=io.BytesIO(data))
        document = open_document(source, known_headings, encoding=encoding)
    else:
        document = Document("the file", text)
    more = suffix in (".pdf", ".ipynb") or bool(PICTURE.search(document.text))
    if suffix in _MARKUP:
        document = Document("the file", without_tags(document.text))
    return document, more


def _pdf(data: bytes) -> str:
    import pypdf

    # Without a handler, pypdf's remarks on each odd file would be printed.
    if not (logger := logging.getLogger("pypdf")).handlers:
        logger.addHandler(logging.NullHandler())
    pages = enumerate(pypdf.PdfReader(io.BytesIO(data)).pages[:MOST_PAGES], 1)
    return "\n".join(re.sub(rf"\n{n}\s*\Z", "", page.extract_text()) for n, page in pages)


def _notebook(data: bytes) -> str:
    """Its prose and what its code printed. The code's own numbers are mostly the givens."""

    def texts() -> Iterator[str | list[str]]:
        for cell in json.loads(data)["cells"]:
            if cell["cell_type"] != "code":
                yield cell["source"]
            for output in cell.get("outputs", ()):
                yield output.get("text") or output.get("data", {}).get("text/plain", "")

    return "\n".join(map("".join, texts()))


def _member(name: str, data: bytes) -> str:
    with zipfile.ZipFile(io.BytesIO(data)).open(name) as stream:
        return stream.read(MOST_BYTES).decode()


_EXTRACTORS: dict[str, Callable[[bytes], str]] = {
    ".pdf": _pdf,
    ".ipynb": _notebook,
    ".docx": partial(_member, "word/document.xml"),
    ".odt": partial(_member, "content.xml"),
}
_MARKUP = (".docx", ".odt", ".html", ".htm")
_PICTURES = (".png", ".jpg", ".jpeg", ".heic", ".gif", ".webp", ".bmp", ".tif", ".tiff")
#: Files of these kinds are one student's work, and never a table of the class.
SUFFIXES = (*_EXTRACTORS, *_MARKUP, *_PICTURES)
