"""What every result can do: become JSON or a notebook cell."""

from __future__ import annotations

from dataclasses import fields
from typing import Any, Self

from traceq.core.errors import ResultWarning
from traceq.core.results import SCHEMA, plain


class Result:
    """Mixed into a dataclass from a lower package, which computes but knows nothing of showing.

    Methods import `traceq.show` when they are called, so that computing never loads matplotlib.
    """

    warnings: tuple[ResultWarning, ...]

    @classmethod
    def _of(cls, data: Any, **changes: Any) -> Self:
        return cls(**{each.name: getattr(data, each.name) for each in fields(data)} | changes)

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it."""
        return {"schema": SCHEMA, **plain(self)}

    def _repr_html_(self) -> str:
        from traceq.show.notebook import cell

        return cell(str(self), self.warnings, getattr(self, "plot", None))
