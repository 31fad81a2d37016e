"""Plain characters for a console whose code page lacks the proper ones."""

import codecs
import sys
import unicodedata

_PLAIN = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("×·", "*"),
    **dict.fromkeys("µμ", "u"),
    "÷": "/",
    "≈": "~",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "±": "+/-",
    "→": "->",
    "∞": "inf",
    "²": "^2",
    "√": "sqrt",
    "∫": "integral of ",
    "Σ": "sum of ",
    "λ": "lambda",
    "ρ": "rho",
    "σ": "sigma",
    "π": "pi",
    "θ": "theta",
}


def use_plain_fallback() -> None:
    """Have standard output and error replace what they cannot encode, such as − in cp1252."""
    codecs.register_error("traceq.plain", _replace)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="traceq.plain")


def _replace(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_plain, error.object[error.start : error.end])), error.end


def _plain(character: str) -> str:
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _PLAIN.get(character) or unaccented or "?"
