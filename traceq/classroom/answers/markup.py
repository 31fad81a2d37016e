"""The text within HTML, or within a word processor's XML."""

from __future__ import annotations

import html
import re

PICTURE = re.compile(r"<(?:img|svg|w:drawing|w:pict|w:object|draw:frame)\b|!\[[^\]\n]*\]\(")
_TAGS = (
    (r"(?s)<(head|style|script|w:delText|text:tracked-changes)\b.*?(?:</\1>|\Z)", ""),
    (r"(?:</(?:w:p|text:p|p)>\s*)?</(?:w:tc|table:table-cell|t[dh])>\s*|<(?:w|text):tab ?/>", "\t"),
    (r"</(?:w:p|w:tr|text:[ph]|table:table-row|p|tr|div|li|h\d|pre|dd)>", "\n"),
    (r"<(?:br|hr|p|div|li|w:br|w:cr|text:line-break)(?:[\s/][^<>]*)?>", "\n"),
    # Without these, the two numbers of a fraction or a power would run together.
    (r"<m:f>|<text:s\b[^<>]*>", " "),
    (r"</m:num>", "/"),
    (r'<(?:m:)?sup>|<w:vertAlign w:val="superscript" ?/>', "^"),
    # What is struck out must not count as the answer.
    (r"<(?:s|del|strike|w:d?strike ?/)>", "~~"),
    (r"<[^<>\s\d][^<>]*>", ""),
)
#: What an editor leaves in a quiz's cell. Other text between < and >, as in "1 < N > 0", is none.
_HTML = re.compile(
    r"</?(?:p|br|div|span|strong|em|b|i|u|s|del|sub|sup|ul|ol|li|table|pre|code|img)"
    r"(?:\s+[\w-]+=[^<>]*)?\s*/?>|&(?:#\d+|[a-z]{2,8});",
    re.IGNORECASE,
)


def without_tags(markup: str) -> str:
    """The text of a page or of a word processor's XML, with a line a paragraph or table row."""
    for tags, text in _TAGS:
        markup = re.sub(tags, text, markup, flags=re.IGNORECASE)
    return html.unescape(markup)


def without_html(cell: str) -> str:
    """The text of an answer that a quiz may have stored as HTML. A picture stays as a word."""
    if not _HTML.search(cell):
        return cell
    return without_tags(re.sub(r"<img\b[^<>]*>", " picture ", cell)).strip()
