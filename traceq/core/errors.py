"""What traceq says when something is wrong or doubtful."""

import re
from dataclasses import dataclass, field

#: Metadata for a dataclass field that stays out of the JSON: `field(metadata=INTERNAL)`.
INTERNAL = {"internal": True}

# Control codes, line separators, the marks that reverse the direction of text, lone surrogates.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class TraceqError(ValueError):
    """Bad input or usage. The message reads "place: cause remedy"; `code` is for programs."""

    def __init__(self, cause: str, remedy: str = "", *, place: str = "", code: str = "") -> None:
        super().__init__(_message(place, cause, remedy))
        self.place, self.cause, self.remedy, self.code = place, cause, remedy, code


class TraceqWarning(UserWarning):
    """A reason to doubt a table or a trace, such as rejected rows. `code` is for programs."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True)
class ResultWarning:
    """A reason to doubt a result: a fixed `code` for programs and a `message` for people."""

    code: str
    cause: str = field(metadata=INTERNAL)
    remedy: str = field(default="", metadata=INTERNAL)
    place: str = field(default="", metadata=INTERNAL, kw_only=True)
    message: str = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", _message(self.place, self.cause, self.remedy))

    def __repr__(self) -> str:
        return f"ResultWarning(code={self.code!r}, message={self.message!r})"

    def __dir__(self) -> list[str]:
        return ["code", "message"]


def _message(place: str, cause: str, remedy: str) -> str:
    """A remedy that begins with a line break stands on a line of its own."""
    gap = " " if remedy[:1].strip() else ""
    return f"{place}{': ' if place else ''}{cause}{gap}{remedy}"


def printable(text: object, limit: int | None = None) -> str:
    """A user's text on one line, with control codes spelled out, cut to `limit` characters."""
    line = _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))
    return line if limit is None or len(line) <= limit else line[: limit - 1] + "…"


def quoted(text: object, limit: int = 60) -> str:
    """A user's value as it appears in a message."""
    return f'"{printable(text, limit)}"'
