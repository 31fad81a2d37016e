"""Cutting values out of JSON lines that have the keys of one model line, in its order.

A pattern made from the model passes only valid JSON, in a third of the time that parsing takes.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from traceq.readers.arrow import Mask, take, to_bytes
from traceq.readers.sources.scanning import between, fitting, next_byte, windows

Path = tuple[str, ...]

_PLAIN = r'[^"\\\x00-\x1f]'
_STRING = rf'"(?:{_PLAIN}|\\["\\/bfnrt]|\\u[0-9a-fA-F]{{4}})*"'
_NUMBER = r"-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?"
_SCALAR = f"(?:{_STRING}|{_NUMBER}|true|false|null)"
#: A longer pattern takes more time to compile than it saves.
_LONGEST = 20_000


class _Unsuited(Exception):
    """The model lacks a wanted value, or is too odd or too large for a pattern."""


def cut_like(
    model: Mapping[str, Any], lines: pa.Array, paths: Mapping[str, Path]
) -> tuple[Mask, dict[str, pa.Array]]:
    """Which lines are like the model, and the text of their values at these paths.

    The model's numbers are of a subclass of `str`.
    """
    try:
        rows = fitting(lines, _object(model, set(paths.values())))
    except (_Unsuited, RecursionError):
        rows = np.zeros(len(lines), bool)
    if not rows.any():
        return rows, {}
    data, edges = to_bytes(lines if rows.all() else take(lines, rows))
    colons = np.flatnonzero(data == ord(":"))
    letters = data.take(colons - 2)
    columns = {}
    for name, path in paths.items():
        key = f'"{path[-1]}"'.encode()
        at = colons.take(np.flatnonzero(letters == key[-2]))
        at = at[windows(data, at - len(key), len(key)).view(f"S{len(key)}")[:, 0] == key]
        if len(at) != len(edges) - 1 or ((at < edges[:-1]) | (at >= edges[1:])).any():
            # Some other object has a key of that name too.
            return np.zeros(len(lines), bool), {}
        at += 1 + (data[at + 1] == ord(" "))
        parent = model
        for outer in path[:-1]:
            parent = parent[outer]
        quoted = type(parent[path[-1]]) is str
        stop = '"' if quoted else "}" if path[-1] == list(parent)[-1] else ","
        columns[name] = between(data, at + quoted, next_byte(data, at + quoted, stop))
    return rows, columns


def _object(model: Any, paths: set[Path]) -> str:
    """The pattern of an object that holds wanted values. Those may have no escapes."""
    if not isinstance(model, dict) or not {path[0] for path in paths} <= model.keys():
        raise _Unsuited
    members = []
    for key, value in model.items():
        inner = {path[1:] for path in paths if path[0] == key}
        if inner == {()} and isinstance(value, str):
            pattern = f'"{_PLAIN}*"' if type(value) is str else _NUMBER
        elif () in inner or not re.fullmatch(r"[ !#-\[\]-~]*", key):
            raise _Unsuited
        else:
            pattern = _object(value, inner) if inner else _like([value])
        members.append(rf'"\Q{key}\E": ?{pattern}')
    return _bounded(rf"\{{{', ?'.join(members)}\}}")


def _like(values: list[Any]) -> str:
    """The pattern of values that are nested as these are, whatever their keys and lengths."""
    patterns = [_SCALAR] if any(type(each) not in (dict, list) for each in values) else []
    for kind, key, ends in ((dict, f"{_STRING}: ?", "{}"), (list, "", "[]")):
        if found := [each for each in values if type(each) is kind]:
            members = (each.values() if isinstance(each, dict) else each for each in found)
            inner = list(chain(*members))
            item = key + _like(inner or [None])
            patterns.append(rf"\{ends[0]}(?:{item}(?:, ?{item})*)?\{ends[1]}")
    return _bounded(f"(?:{'|'.join(patterns)})")


def _bounded(pattern: str) -> str:
    if len(pattern) > _LONGEST:
        raise _Unsuited
    return pattern
