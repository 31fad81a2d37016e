"""What every public function does for a caller in Python, and does not do for the command."""

from __future__ import annotations

import difflib
import inspect
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from traceq.api import options
from traceq.api.caller import FROM_COMMAND
from traceq.api.column_labels import with_labels_named
from traceq.api.keywords import described
from traceq.core.errors import ResultWarning, TraceqError, TraceqWarning, quoted
from traceq.core.results import plain

if TYPE_CHECKING:
    import pandas as pd

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

#: Keywords that are taken, although help() does not list them.
_UNLISTED = ("from", "class", "progress")


def public(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Make a function public: `help()` lists its options, and its messages name keywords."""
    signature = _spelled_out(inspect.signature(function))

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        given = dict(zip(signature.parameters, args, strict=False)) | kwargs
        kwargs.update(with_labels_named(given))
        if FROM_COMMAND.get():
            return function(*args, **kwargs)
        from traceq.api.wording import Wording

        _check_keywords(function.__name__, kwargs, signature.parameters)
        with errors_reworded(args, kwargs):
            result = function(*args, **kwargs)
        return Wording.beside(result).throughout(result) if hasattr(result, "_text") else result

    summary, mark, example = inspect.cleandoc(function.__doc__ or "").partition("\nExample:")
    call.__doc__ = f"{summary}{mark}{example}\n\n{described(call.__name__, signature.parameters)}"
    call.__signature__ = signature  # type: ignore[attr-defined]
    return call


def public_method(method: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Have the errors of a result's method name keywords."""

    @wraps(method)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        with errors_reworded(args[1:], kwargs):
            return method(*args, **kwargs)

    return call


@contextmanager
def errors_reworded(*arguments: object) -> Iterator[None]:
    try:
        yield
    except TraceqError as error:
        if not FROM_COMMAND.get():
            from traceq.api.wording import Wording

            parts = Wording.beside(arguments).parts(error)
            TraceqError.__init__(error, code=error.code, **parts)
        raise


def warn(doubts: Iterable[ResultWarning]) -> tuple[ResultWarning, ...]:
    """Issue Python warnings from a public function whose result has no `warnings` to hold them.

    They are returned as they were worded.
    """
    if FROM_COMMAND.get():
        return tuple(doubts)
    from traceq.api.wording import Wording

    reworded = Wording().throughout(tuple(doubts))
    for each in reworded:
        # Above this frame are the public function, its wrapper, and then the user's own line.
        warnings.warn(TraceqWarning(each.message, each.code), stacklevel=4)
    return reworded


def annotated(
    table: pd.DataFrame, unit: str | None, doubts: Iterable[ResultWarning]
) -> pd.DataFrame:
    """The table, with the unit of its durations and the warnings about it in its `attrs`."""
    table.attrs.update(unit=unit, warnings=plain(tuple(doubts)))
    return table


def _spelled_out(signature: inspect.Signature) -> inspect.Signature:
    """A signature with a parameter for each keyword of `**options`, which editors can complete.

    It has no types: they would crowd `help()`, and type checkers read them from the source.
    """
    empty = inspect.Parameter.empty
    parameters: list[inspect.Parameter] = []
    for each in signature.parameters.values():
        if each.kind != each.VAR_KEYWORD:
            parameters.append(each.replace(annotation=empty))
            continue
        typed: Any = getattr(options, each.annotation.removeprefix("Unpack[").removesuffix("]"))
        for name, kind in typed.__annotations__.items():
            default = False if kind is bool else () if name == "priority" else None
            parameters.append(inspect.Parameter(name, each.KEYWORD_ONLY, default=default))
    return signature.replace(parameters=parameters)


def _check_keywords(function: str, given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known and name not in _UNLISTED:
            near = difflib.get_close_matches(name, list(known), 1)
            remedy = f"Did you mean {near[0]}?" if near else f"help(traceq.{function}) lists them."
            raise TraceqError(f"There is no option {quoted(name)}.", remedy)
