"""Which encoding a file has, and its bytes as UTF-8."""

from __future__ import annotations

import codecs
import re

from traceq.core.errors import TraceqError, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN = ("cp1252", "cp850", "mac-roman")
_USUAL = set("áàâãäçéèêëíîïñóôõöúùûüßµÁÄÇÉÖÜÑ°ºª€–—’“”\xa0")


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("traceq-western", _as_western)


def encoding_named(name: str) -> str:
    """The codec that the user means."""
    try:
        b"a".decode(name, "replace")
        return codecs.lookup(name).name.removesuffix("-sig")
    except (LookupError, ValueError):
        raise TraceqError(
            f"{quoted(name)} is not an encoding.",
            "Try utf-8, utf-16 or cp1252.",
            place="--encoding",
        ) from None


def detect_encoding(head: bytes) -> str:
    """The encoding of text that begins with `head`."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0:2000:2], head[1:2000:2]
    if odd.count(0) > 0.4 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.4 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    if head.isascii():
        return "utf-8"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    wrong = text.count("\ufffd")
    if wrong * 2 <= len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8"
    return _code_page(head)


def _code_page(head: bytes) -> str:
    high = b"".join(re.findall(rb"[\x80-\xff]+", head))
    # Western words have an accent here and there; in other scripts whole words are high bytes.
    if 2 * sum(map(len, re.findall(rb"[\x80-\xff]{3,}", head))) > len(high):
        from charset_normalizer import from_bytes

        best = from_bytes(head[: head.rfind(b"\n", 0, 2**16) + 1] or head).best()
        if best and not best.encoding.startswith("utf"):
            return codecs.lookup(best.encoding).name
    return max(_WESTERN, key=lambda page: _naturalness(head.decode(page, "replace")))


def _naturalness(text: str) -> int:
    """Usual accents count for a code page, and capitals inside words against it."""
    return sum(map(text.count, _USUAL)) - len(re.findall("[a-z][ÁÄÇÉÖÜÑ]", text))


def valid_utf8(block: bytes) -> bytes:
    """A block with stray bytes read as Western letters, as when an old tool appended lines."""
    if block.isascii():
        return block
    return block.decode("utf-8", "traceq-western").replace("\ufeff", "").encode()
