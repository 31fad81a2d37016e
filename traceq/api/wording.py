"""Messages for a caller in Python: `--use-servers 2` becomes `use_servers=2`.

Each message is written once, for the command. It is reworded here as it leaves the library.
"""

from __future__ import annotations

import json
import keyword
import re
import shlex
from collections.abc import Collection, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, TypeVar

import traceq
from traceq.api.keywords import KEYWORDS
from traceq.core.errors import ResultWarning, TraceqError
from traceq.core.results import public_fields

Value = TypeVar("Value")

#: The flags that write output, and what does so in Python.
_METHODS = {
    "--verbose": "to_string(verbose=True)",
    "--json": "to_dict()",
    "--plot": "plot()",
    "--report": "to_html()",
    "--review": "write_review()",
    "--feedback": "write_feedback()",
    "-o": "write()",
}
#: The keywords that take True, where their flags take no value.
_SWITCHES = {"day_first", "month_first", "strict", "add", "force", "steps", "preemptive"}
#: The fields of results that hold advice.
_ADVICE = {"message", "next_step", "notes"}

_QUOTED = r'"[^"\n]*"'
_SHELL_QUOTED = r"""'[^'\n]*'(?:"'"'[^'\n]*')*"""
_BARE = r"""\w+="[^"\n]*"|[^\s"'`(),;](?:[^\s"'`();]*[^\s"'`().,;:])?"""
_FLAG = r"(?<![\w/=-])(?:--[a-z]+(?:-[a-z]+)*|-o)(?![\w/-]|\.\w|=[^-\d])"
_FUNCTIONS = "|".join(name for name in traceq.__all__ if name.islower() and name != "read")
# These have flags of the same names as ours.
_OTHER_PROGRAMS = r"(?:vegeta encode|k6 run|Run it with -o) [^\n]*"
# A line that is indented quotes the input, unless it goes on with our own words.
_QUOTED_LINE = r"(?m:^  (?!--|and [\d,]+ more)[^\n]+)"
_TOKEN = (
    rf"(?P<call>`?\btraceq (?P<function>{_FUNCTIONS})\b(?: (?P<argument>[A-Z]+)\b)?)"
    rf"|`?(?P<flag>{_FLAG})"
)
_VALUE = re.compile(rf"[ =]({_QUOTED}|{_SHELL_QUOTED}|{_BARE})")
_NEXT_FLAG = re.compile(rf" ({_FLAG})")
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")
_PLACEHOLDER = re.compile(r"FILE|DIR|N|TIME|NAME")
# A plain word after a flag may be its value or the sentence going on. It is the value if the
# clause ends with it, or goes on as it does only after a value.
_AFTER_A_VALUE = re.compile(r"[.,;:`)]|$|\n| (--|(or|to|if) |(go together|is offered|shows it)\b)")
_NO_VALUES = {"and", "or", "with", "alone", "only", "too", "names", "each", "for", "is", "as"}
# "Out" is a common name for a column, except here.
_LEFT_OUT = re.compile(r"[Ll]eave --[a-z-]+ out$")
#: The keywords that take numbers, although a plain word may end the clause after them.
_NUMERIC = {"load", "speed", "initial", "servers"}


@dataclass(frozen=True)
class Wording:
    """Rewords messages. What is in double quotes is the user's own text, and stays as it is."""

    #: Other text of the user's that looks like a flag, such as a file's name or a group's label.
    verbatim: Collection[str] = ()

    @classmethod
    def beside(cls, *data: object) -> Wording:
        """The wording that spares the texts in some arguments or results."""
        return cls({text for text in _texts_in(data) if re.search(_TOKEN, text)})

    def __call__(self, text: str) -> str:
        spared = [*map(re.escape, sorted(self.verbatim, key=len, reverse=True))]
        spared = [f"{each}(?![\\w-])" for each in spared]
        pattern = re.compile("|".join([*spared, _QUOTED, _OTHER_PROGRAMS, _QUOTED_LINE, _TOKEN]))
        pieces = []
        done = 0
        while found := pattern.search(text, done):
            new, end = _rewritten(found, text)
            pieces += [text[done : found.start()], new]
            done = end
        return "".join([*pieces, text[done:]])

    def parts(self, said: TraceqError | ResultWarning) -> dict[str, str]:
        """The place, cause and remedy of an error or a warning."""
        place = self(said.place) if re.fullmatch(_FLAG, said.place) else said.place
        return {"place": place, "cause": self(said.cause), "remedy": self(said.remedy)}

    def throughout(self, value: Value) -> Value:
        """A result with all its warnings and advice reworded. What has none is not copied."""
        new: Any = value
        if isinstance(value, ResultWarning):
            new = replace(value, **self.parts(value))
        elif isinstance(value, tuple) and value and is_dataclass(value[0]):
            new = tuple(map(self.throughout, value))
        elif isinstance(value, dict) and is_dataclass(next(iter(value.values()), None)):
            new = type(value)((key, self.throughout(each)) for key, each in value.items())
        elif is_dataclass(value):
            for name in public_fields(value):
                old = getattr(value, name)
                advice = name in _ADVICE and isinstance(old, str)
                if (part := self(old) if advice else self.throughout(old)) is not old:
                    new = copy(value) if new is value else new
                    object.__setattr__(new, name, part)
        return new


def _texts_in(value: object) -> Iterator[str]:
    """The names, labels and paths in arguments or in a result."""
    if isinstance(value, str):
        yield value
    elif hasattr(value, "__fspath__"):
        yield str(value)
    elif isinstance(value, ResultWarning):
        yield value.place if not re.fullmatch(_FLAG, value.place) else ""
    elif isinstance(value, Mapping):
        yield from _texts_in([*value, *value.values()])
    elif isinstance(value, list | tuple):
        # A long list of numbers or of records is data, which messages put in quotes.
        if value and not isinstance(value[0], float) and len(value) <= 10_000:
            for each in value:
                yield from _texts_in(each)
    elif is_dataclass(value) and not isinstance(value, type):
        for each in fields(value):
            if each.name not in (*_ADVICE, "details") and not each.metadata.get("internal"):
                yield from _texts_in(getattr(value, each.name))


def _rewritten(found: re.Match[str], text: str) -> tuple[str, int]:
    """The Python for a command or a run of flags that begins at `found`, and where that ends."""
    if found["call"]:
        following = _NEXT_FLAG.match(text, found.end())
        arguments, end = _arguments(text, following.start(1)) if following else ([], found.end())
        end = end if arguments else found.end()
        arguments = [each + "..." * each.endswith("=") for each in arguments]
        listed = ", ".join([found["argument"] or "...", *arguments])
        code = f"traceq.{found['function']}({listed if arguments or found['argument'] else ''})"
    elif found["flag"] in _METHODS:
        code = _METHODS[found["flag"]]
        value = _VALUE.match(text, found.end())
        end = value.end() if value and _PLACEHOLDER.fullmatch(value[1]) else found.end()
    else:
        arguments, end = _arguments(text, found.start("flag")) if found["flag"] else ([], 0)
        if not arguments:
            return found[0], found.end()
        code = ", ".join(arguments)
    closed = found[0].startswith("`") and text.startswith("`", end)
    return f"`{code}`", end + closed


def _arguments(text: str, start: int) -> tuple[list[str], int]:
    """The flags that stand in a row from `start`, as keyword arguments, and where they end."""
    values: dict[str, list[str]] = {}
    end = start
    flag = re.compile(f"({_FLAG})").match(text, start)
    while flag and (name := _keyword_of(flag[1])):
        value, end = _value_of(name, text, flag.end())
        values.setdefault(name, []).append(value)
        flag = _NEXT_FLAG.match(text, end) if value else None
    arguments = [
        f"{name}={given[0]}" if len(given) == 1 else f"{name}=[{', '.join(given)}]"
        for name, given in values.items()
    ]
    return arguments, end


def _keyword_of(flag: str) -> str | None:
    name = flag.removeprefix("--").replace("-", "_")
    name += "_" * keyword.iskeyword(name)
    return name if name in KEYWORDS or name == "export" else None


def _value_of(name: str, text: str, start: int) -> tuple[str, int]:
    """The value after a flag, as Python, and where it ends. It is empty if the flag has none."""
    if name in _SWITCHES:
        return "True", start
    found = _VALUE.match(text, start)
    if found is None or (_NEXT_FLAG.match(text, start) and _keyword_of(found[1])):
        return "", start
    typed = found[1]
    if typed.startswith('"') or _NUMBER.fullmatch(typed):
        return typed, found.end()
    if _PLACEHOLDER.fullmatch(typed):
        return "...", found.end()
    if typed.isalpha() and typed.islower():
        in_sentence = typed in _NO_VALUES or _LEFT_OUT.search(text, 0, found.end())
        if in_sentence or name in _NUMERIC or not _AFTER_A_VALUE.match(text, found.end()):
            return "", start
    unquoted = "".join(shlex.split(typed)) if re.search("['\"]", typed) else typed
    return json.dumps(unquoted, ensure_ascii=False), found.end()
