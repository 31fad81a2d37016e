"""`verify`: a trace against other evidence."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from traceq.api.calls import public
from traceq.api.options import Column, Quantity, TraceKeywords, Window
from traceq.api.result import PlottedResult
from traceq.core.errors import TraceqError, quoted
from traceq.core.units import parse_share
from traceq.readers.gauges.metrics import Choices
from traceq.verification import checks, result
from traceq.verification.claimed_values import parse_claims
from traceq.verification.limits import split_limits
from traceq.verification.metrics import of_metrics

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Verification(result.Verification, PlottedResult):
    """Whether independent measurements agree. Its attributes are the keys of `to_dict()`."""

    def _main_figure(self) -> Figure:
        from traceq.show.pictures.verification import figure

        return figure(self)

    def to_html(self, command: str | None = None) -> str:
        """The report, as a self-contained page. `command` is shown as what made it."""
        from traceq.show.report import page, verification

        return page.render(verification.page(self), command)

    def _text(self, verbose: bool) -> str:
        from traceq.show.text.verification import text

        return text(self)


@public
def verify(
    source: Any = None,
    window: Window | None = None,
    *,
    gauge: Any = None,
    claim: str | Sequence[str] | Mapping[str, Quantity] | None = None,
    users: int | str | None = None,
    think: Quantity | None = None,
    tolerance: Quantity = 0.05,
    gauge_series: Column | Sequence[Column] | None = None,
    gauge_time: Column | None = None,
    gauge_offset: Quantity | None = None,
    metrics: Any = None,
    rate_series: str | None = None,
    latency_series: str | None = None,
    **options: Unpack[TraceKeywords],
) -> Verification:
    """Set a trace against limits, a gauge, claimed figures or itself; or check metrics alone.

    Example:
      >>> traceq.verify({"arrival": [0, 1, 5], "departure": [2, 4, 6]}, claim="mean<3").verdict
      'consistent'
      >>> traceq.verify(claim={"throughput": "500/s", "delay": "20ms"}).solved["population"]
      10.0
    """
    allowed = float(parse_share(tolerance, "--tolerance"))
    figures, limits = split_limits(claim)
    if changes := [limit.text for limit in limits if limit.on_change]:
        raise TraceqError(
            f"--claim {quoted(changes[0])} is a limit on a change, which needs two runs.",
            "Use traceq compare, or give a limit without a sign, such as 'p99<250ms'.",
        )
    claims = parse_claims(figures, users, think)
    if metrics is not None:
        if source is not None or gauge is not None or gauge_offset is not None:
            raise TraceqError(
                "--metrics is checked by itself, with no log and no other gauge.",
                "To set its gauge against a log, give the same file as --gauge.",
            )
        series = [gauge_series] if isinstance(gauge_series, str | int) else gauge_series or ()
        choices = Choices(series, rate_series, latency_series, gauge_time)
        files = metrics if isinstance(metrics, list | tuple) else [metrics]
        keywords = {"window": window, **options}
        return Verification._of(of_metrics(files, choices, claims, limits, allowed, keywords))
    if rate_series is not None or latency_series is not None:
        raise TraceqError("--rate-series and --latency-series need --metrics.")
    sampled = checks.GaugeSource(gauge, gauge_series, gauge_time, gauge_offset)
    return Verification._of(
        checks.verified(source, window, claims, limits, sampled, allowed, dict(options))
    )
