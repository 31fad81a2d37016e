"""What every result can do: become text, JSON or a notebook cell; and most, a picture."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, overload

from traceq.api.caller import FROM_COMMAND
from traceq.api.calls import errors_reworded
from traceq.core import formatting
from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.core.results import SCHEMA, Record, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GivenAxes = TypeVar("GivenAxes")


class Result(Record):
    """Mixed into a dataclass from a lower package, which computes but knows nothing of showing.

    Methods import `traceq.show` when they are called, so that computing never loads matplotlib.
    """

    warnings: tuple[ResultWarning, ...]
    #: What that dataclass has beside its JSON keys, and the manual names.
    _documented: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def _of(cls, data: Any, **changes: Any) -> Self:
        return cls(**{each.name: getattr(data, each.name) for each in fields(data)} | changes)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, with the keys of the command's JSON."""
        return {"schema": SCHEMA, **plain(self)}

    def to_string(self, verbose: bool = False) -> str:
        """The text that `print` shows, with the warnings. `verbose` adds any further details."""
        if FROM_COMMAND.get():
            return self._text(verbose)
        said = (f"warning [{each.code}]: {each.message}" for each in self.warnings)
        return "\n\n".join([self._reworded_text(verbose), *said])

    def _text(self, verbose: bool) -> str:
        raise NotImplementedError

    def _reworded_text(self, verbose: bool = False) -> str:
        from traceq.api.wording import Wording

        with formatting.reworded_by(Wording.beside(self)):
            return self._text(verbose)

    def __str__(self) -> str:
        return self.to_string()

    @classmethod
    def _methods(cls) -> list[str]:
        own = [vars(kind) for kind in cls.__mro__ if issubclass(kind, Result)]
        named = (name for each in own for name in each if not name.startswith("_"))
        data = getattr(cls, "__dataclass_fields__", ())
        return [*(name for name in named if name not in data), *cls._documented]

    def _repr_html_(self) -> str:
        from traceq.show.notebook import cell

        return cell(self._reworded_text(), self.warnings, getattr(self, "plot", None))


class PlottedResult(Result):
    """A result with pictures."""

    @property
    def pictures(self) -> tuple[str, ...]:
        """The names that `plot` takes."""
        return ("all",)

    @overload
    def plot(self, picture: str | None = None, *, ax: None = None) -> Figure: ...
    @overload
    def plot(self, picture: str | None = None, *, ax: GivenAxes) -> GivenAxes: ...
    def plot(self, picture: str | None = None, *, ax: Any = None) -> Any:
        """Draw one of the `pictures`, or the main one, and return its matplotlib Figure.

        With `ax`, it is drawn on those Axes of your own figure, and they are returned. A picture
        of several panels divides their space, or takes a list with Axes for each panel.
        """
        with errors_reworded():
            if ax is None:
                return self._figure(picture)
            from traceq.show.pictures.given_axes import draw_on

            draw_on(ax, lambda: self._figure(picture))
            return ax

    def _figure(self, picture: str | None) -> Figure:
        if picture not in (None, "all"):
            raise TraceqError(f"there is no picture {quoted(picture)}.", "Leave the name out.")
        return self._main_figure()

    def _main_figure(self) -> Figure:
        raise NotImplementedError
