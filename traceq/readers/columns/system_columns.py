"""The columns that tell backends apart, and the users of a load test."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from traceq.readers.arrow import as_text
from traceq.readers.columns.profile import Profiles
from traceq.readers.layout import Layout
from traceq.readers.tables.column_names import squeezed

#: Their names, the likeliest first.
BACKENDS = ("server", "backend", "upstream", "upstreamaddr", "pod", "podname", "instance")
USERS = ("threadname", "vu", "virtualuser")
_MOST_BACKENDS = 200


def first_named(columns: Collection[str], names: Sequence[str]) -> str | None:
    found = {squeezed(column): column for column in columns}
    return next((found[name] for name in names if name in found), None)


def system_columns(layout: Layout, profiles: Profiles, roles: Collection[str]) -> dict[str, str]:
    """Those to read. One that names a single backend is not worth its time."""
    backend = first_named(layout.columns, BACKENDS)
    if not layout.roles and {"start", "wait", "service"} & set(roles):
        # A table with starts shows its servers anyway; --server still names them.
        backend = None
    if backend and not 1 < len(_values(backend, layout, profiles) - {"", "-"}) <= _MOST_BACKENDS:
        backend = None
    return {column: column for column in (backend, first_named(layout.columns, USERS)) if column}


def _values(column: str, layout: Layout, profiles: Profiles) -> set[str]:
    if column in profiles:
        return set(profiles[column].texts)
    derived = layout.derived.get(column)
    if derived is None or not set(derived.needs) <= set(profiles):
        return set()
    return set(as_text(derived.compute(*(profiles[n].column for n in derived.needs))).tolist())
