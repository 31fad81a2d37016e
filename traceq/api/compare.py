"""`compare`: what changed between two runs, and why."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Unpack

from traceq.api.calls import public
from traceq.api.groups import Grouping
from traceq.api.options import Column, TraceKeywords, Window
from traceq.api.result import PlottedResult
from traceq.comparison import compared, result
from traceq.comparison.limits import check_comparable
from traceq.core.errors import TraceqError
from traceq.inference.infer import jobs_of
from traceq.measure.observation import Observation, split_options
from traceq.verification.limits import split_limits

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(result.Comparison, PlottedResult):
    """What changed between two runs, and why. Its attributes are the keys of `to_dict()`."""

    def _main_figure(self) -> Figure:
        from traceq.show.pictures.comparison import figure

        return figure(self)

    def to_html(self, command: str | None = None) -> str:
        """The report, as a self-contained page. `command` is shown as what made it."""
        from traceq.show.report import comparison, page

        return page.render(comparison.page(self), command)

    def _text(self, verbose: bool) -> str:
        from traceq.show.text.comparison import text

        return text(self)


@public
def compare(
    before: Any,
    after: Any = None,
    *,
    at: object = None,
    claim: str | Sequence[str] | None = None,
    by: Column | Sequence[Column] | None = None,
    window: Window | None = None,
    **options: Unpack[TraceKeywords],
) -> Comparison:
    """Say what changed between two runs beyond chance, and why. The options apply to both runs.

    Example:
      >>> before = traceq.simulate("M/M/1", arrival_rate=0.2, service_mean=1, jobs=500)
      >>> after = traceq.simulate("M/M/1", arrival_rate=0.2, service_mean=2, jobs=500, seed=1)
      >>> traceq.compare(before, after).cause
      'slower-service'
    """
    figures, limits = split_limits(claim)
    if figures:
        raise TraceqError(
            "compare takes only limits as --claim, in quotes, like 'p99<+10%' or 'failed<1%'.",
            "To check a claimed figure, use traceq verify.",
        )
    for limit in limits:
        check_comparable(limit)
    if (after is None) == (at is None):
        raise TraceqError(
            "compare needs two runs, or one log and the moment that divides it.",
            "Name two files, or one with --at TIME or --at auto.",
        )
    if options.get("within") is not None:
        raise TraceqError("--within has no effect on compare.", "Limit the wait: 'wait<+10%'.")
    grouping = Grouping.of(by)
    if after is None:
        reading = split_options(window, dict(options))[2]
        jobs = _jobs(before, window, grouping, dict(options))
        found = compared.within_one(jobs, at, reading, limits)
    elif options.get("rejects") is not None:
        raise TraceqError("--rejects is for one input.", "Use it with traceq analyze on each run.")
    else:
        found = compared.of_two(*_both(before, after, window, grouping, dict(options)), limits)
    return Comparison._of(compared.of_selected(found) if options.get("where") else found)


def _both(
    before: Any, after: Any, window: Window | None, by: Grouping, options: dict[str, Any]
) -> tuple[Observation, Observation]:
    """Both runs. If only one has bare numbers for times, `unit` is of that one alone."""
    sources = before, after
    if options.get("unit") and not any(map(_is_stream, sources)):
        with suppress(TraceqError):
            plain = [_jobs(each, None, by, {**options, **_NO_TIMES}) for each in sources]
            if sum(jobs.trace.clock.unit is None for jobs in plain) == 1:
                units = [None if jobs.trace.clock.unit else options["unit"] for jobs in plain]
                return (
                    _jobs(before, window, by, {**options, "unit": units[0]}),
                    _jobs(after, window, by, {**options, "unit": units[1]}),
                )
    return _jobs(before, window, by, options), _jobs(after, window, by, options)


_NO_TIMES = dict.fromkeys(("unit", "from_", "to", "warmup"))


def _is_stream(source: Any) -> bool:
    """Whether a source can be read only once."""
    if isinstance(source, str | os.PathLike):
        return str(source) == "-" or (
            os.path.exists(source) and not os.path.isfile(source) and not os.path.isdir(source)
        )
    return hasattr(source, "read")


def _jobs(source: Any, window: Window | None, by: Grouping, options: dict[str, Any]) -> Observation:
    return jobs_of(source, window, options, keep=by.columns, marked=by.marked)
