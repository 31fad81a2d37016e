"""Results as JSON data."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import Field, fields, is_dataclass
from enum import Enum
from fractions import Fraction
from typing import Any

import numpy as np

from traceq.core.errors import INTERNAL as INTERNAL

SCHEMA = 1

#: Metadata for a dataclass field that stays out of the JSON while it is None.
OMITTED_IF_NONE = {"omitted_if_none": True}


class _RecordType(type):
    def __dir__(cls) -> list[str]:
        """Some editors complete from the class, and help() lists what it has."""
        special = [name for name in type.__dir__(cls) if name.startswith("__")]
        keys = public_fields(cls) if is_dataclass(cls) else ()
        return list({*keys, *cls._methods(), *special})  # type: ignore[attr-defined]


class Record(metaclass=_RecordType):
    """Mixed into a dataclass within a result, so that dir() and repr() show only its JSON keys."""

    def __init_subclass__(cls) -> None:
        # A dataclass writes a __repr__ of all its fields, unless the class itself has one.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    @classmethod
    def _methods(cls) -> list[str]:
        """What dir() shows beside the keys."""
        return []

    def __dir__(self) -> list[str]:
        return dir(type(self))

    def __repr__(self) -> str:
        listed = (f"{name}={getattr(self, name)!r}" for name in public_fields(self))
        return f"{type(self).__name__}({', '.join(listed)})"


def public_fields(record: Any) -> tuple[str, ...]:
    """The names of a dataclass's fields that are not INTERNAL."""
    return tuple(each.name for each in fields(record) if not each.metadata.get("internal"))


def plain(value: Any) -> Any:
    """`value` as strict JSON data. NaN and infinity become None; a field `from_` becomes `from`."""
    if isinstance(value, Enum):
        return value.value
    if value is None or isinstance(value, str | bool | int):
        return value
    if isinstance(value, float | Fraction):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.generic | np.ndarray):
        return plain(value.tolist())
    if is_dataclass(value):
        return {
            field.name.rstrip("_"): plain(getattr(value, field.name))
            for field in fields(value)
            if _is_listed(field, getattr(value, field.name))
        }
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value]


def _is_listed(field: Field[Any], value: Any) -> bool:
    omitted = value is None and field.metadata.get("omitted_if_none")
    return not (omitted or field.metadata.get("internal"))
