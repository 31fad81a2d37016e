"""Where the declarations are, and what tells their formats apart."""

import re
from functools import cache
from pathlib import Path


@cache
def files() -> dict[str, Path]:
    """Each format's file, by its name. Its folder is the group that it is listed in."""
    return {each.stem: each for each in sorted(Path(__file__).parent.glob("declarations/*/*.toml"))}


@cache
def marks(key: str) -> list[tuple[str, list[str]]]:
    """Each `signature` or `header` that is declared, with the name of its format.

    Only their own lines are parsed, since parsing all the declarations would take 30 ms.
    """
    line = re.compile(rf"(?m)^{key} = (.*)")
    text = {"header": '"([^"]*)"', "signature": "'([^']*)'"}[key]
    return [
        (name, re.findall(text, found))
        for name, path in files().items()
        for found in line.findall(path.read_text("utf-8"))
    ]
