"""Where the declarations are, and what tells their formats apart."""

import re
from functools import cache
from pathlib import Path

#: A key of JSON as a pattern spells it: a name, or a choice of names.
_KEY = r'"([\w.\\(?:|)]+)"'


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


def with_keys_in(header: str) -> list[str]:
    """The formats of JSON whose keys are all in a table's header, which is in lower case."""
    # A spreadsheet's user may have put spaces between the words of a key.
    words = f"{header} {header.replace(' ', '')}"
    return list(
        dict.fromkeys(
            name
            for name, keys in _keys()
            if all(re.search(rf"(?<![a-z])(?:{key})(?![a-z])", words, re.I) for key in keys)
        )
    )


@cache
def _keys() -> list[tuple[str, list[str]]]:
    """For each signature of JSON, the keys in quotes with which its patterns begin."""
    found = []
    for name, patterns in marks("signature"):
        keys = [key[1] for each in patterns if (key := re.match(_KEY, each))]
        if keys and all(key.count("(") == key.count(")") for key in keys):
            found.append((name, keys))
    return found
