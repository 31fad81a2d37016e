"""The shape of a query: its text without literals, so that like queries count as one kind.

Nearly every query's text is distinct, but few are once their digits are gone. So the digits go
first, with NumPy, and each slower step sees only the distinct texts that the last one left.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceq.readers.arrow import as_text, from_bytes, take, to_bytes

#: Patterns, each with what to put in its place.
_Steps = Sequence[tuple[str, str]]

#: Queries that agree in so many characters have one shape.
_LONGEST = 2000
_SINGLE_QUOTED = r"'(?:[^'\\]|\\.|'')*(?:'|\\?$)"
_DOUBLE_QUOTED = r'"(?:[^"\\]|\\.)*(?:"|\\?$)'
_COMMENT = r"/\*.*?(?:\*/|$)|--[ \t][^\n]*"
_SQL: _Steps = (
    # Syslog numbers the later lines of a message, and writes a tab as #011. CSV doubles quotes.
    (r"(?:\n(?:[^\n]*\]: )?\[0-0\]|#0|\s)+", " "),
    ('""', '"'),
    (r"\b0x[0-9a-f]+|\$0|\b0(?:\.0)?(?:e[-+]?0)?\b|\b[bnxe]\?|\b(?:true|false)\b", "?"),
    (r"0", "?"),
    (r"((?:[-=<>(,+*/]|\b(?:between|and|then|else|select)) ?)-\?", r"\1?"),
    (r"\bin ?\((?:[ ,?]|null)+(?:\)|$)", "in (?+)"),
    (r"\barray ?\[[ ,?]+(?:\]|$)", "array[?+]"),
    (r"^((?:insert|replace) .*?\bvalues?) ?\(.*?( on (?:duplicate|conflict) .*)?$", r"\1 (?+)\2"),
    (r"\blimit \?(?: ?, ?\?| offset \?)", "limit ?"),
    (r"^ |[ ;]+$", ""),
)
_DOCUMENT: _Steps = (
    (r'"([^"\\]*)" ?:', r"\1:"),
    (rf"(?:new )?\w+\([^()]*\)|{_DOUBLE_QUOTED}|{_SINGLE_QUOTED}|/[^/]*/[a-z]*", "?"),
    (r"-?\b0(?:\.0)?(?:e[-+]?0)?\b|\b(?:true|false|null)\b|0", "?"),
    (r"\s+", ""),
    (
        r"\{\$(?:oid|date|uuid|number\w+|binary|timestamp|regularExpression):(?:\?|\{[^{}]*\})\}",
        "?",
    ),
    (r"\[[?,]*\]", "[?+]"),
    (r"([:,])", r"\1 "),
)


def sql_shapes(queries: pa.Array) -> pa.Array:
    """Shapes of standard SQL, in which double quotes hold a name."""
    return _sql_shapes(queries, _SINGLE_QUOTED)


def mysql_shapes(queries: pa.Array) -> pa.Array:
    """Shapes of MySQL's dialect, in which double quotes hold a string."""
    return _sql_shapes(queries, f"{_SINGLE_QUOTED}|{_DOUBLE_QUOTED}")


def document_shapes(documents: pa.Array) -> pa.Array:
    """Shapes of documents, as JSON or as MongoDB's shell writes them: their keys alone.

    A cell may go on after its document's last bracket.
    """
    texts = _zeroed(_bracketed(documents)).dictionary_encode()
    return _replaced(_cut(texts.dictionary), _DOCUMENT).take(texts.indices)


#: The shapes that a declaration may ask for.
SHAPES = {"sql": sql_shapes, "mysql": mysql_shapes, "document": document_shapes}


def _sql_shapes(queries: pa.Array, string: str) -> pa.Array:
    texts = _zeroed(queries).dictionary_encode()
    # A comment may hold a quote, and a string the mark of a comment, so one pass finds both.
    literals = (rf"(?s)({_COMMENT})|{string}", r"?\1"), (rf"(?s)\?(?:{_COMMENT})", " ")
    return _replaced(pc.utf8_lower(_cut(texts.dictionary)), (*literals, *_SQL)).take(texts.indices)


def _zeroed(cells: pa.Array) -> pa.Array:
    """The texts with one 0 for each run of digits."""
    data, edges = to_bytes(as_text(cells))
    digit = data - np.uint8(ord("0")) < 10
    repeated = digit & np.append(False, digit[:-1])
    repeated[edges[edges < len(data)]] = False
    dropped_before = np.flatnonzero(repeated).searchsorted(edges)
    return from_bytes(np.where(digit, np.uint8(ord("0")), data)[~repeated], edges - dropped_before)


def _bracketed(cells: pa.Array) -> pa.Array:
    """The texts up to the bracket that closes their first."""
    data, edges = to_bytes(as_text(cells))
    opening = (data == ord("{")) | (data == ord("["))
    brackets = np.flatnonzero(opening | (data == ord("}")) | (data == ord("]")))
    depths = np.cumsum(np.where(opening[brackets], 1, -1))
    rows = edges.searchsorted(brackets, "right") - 1
    depth_at_start = np.append(0, depths)[brackets.searchsorted(edges[:-1])]
    closing = depths == depth_at_start[rows]
    ends = edges[1:].astype(np.int64)
    np.minimum.at(ends, rows[closing], brackets[closing] + 1)
    pieces = from_bytes(data, np.column_stack([edges[:-1], ends]).ravel())
    return take(pieces, np.arange(0, len(pieces), 2))


def _cut(texts: pa.Array) -> pa.Array:
    return pc.utf8_slice_codeunits(texts, 0, _LONGEST)


def _replaced(texts: pa.Array, steps: _Steps) -> pa.Array:
    """The texts after each step in turn."""
    if not steps:
        return texts
    distinct = pc.replace_substring_regex(texts, *steps[0]).dictionary_encode()
    return _replaced(distinct.dictionary, steps[1:]).take(distinct.indices)
