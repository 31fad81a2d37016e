"""What the user is told about an input while it is read."""

from __future__ import annotations

from dataclasses import dataclass, field

from traceq.core.errors import ResultWarning, TraceqError


@dataclass
class Notes:
    """The details and warnings on one input. Its messages begin with its name."""

    name: str
    details: list[str] = field(default_factory=list, kw_only=True)
    warnings: list[ResultWarning] = field(default_factory=list, kw_only=True)

    def warn(self, code: str, cause: str, remedy: str = "") -> None:
        self.warnings.append(ResultWarning(code, cause, remedy, place=self.name))

    def error(self, cause: str, remedy: str) -> TraceqError:
        return TraceqError(cause, remedy, place=self.name)
