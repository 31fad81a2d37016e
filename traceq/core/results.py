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
