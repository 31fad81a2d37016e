"""`verify`: a trace against other evidence."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from traceq.api.options import Column, Quantity, TraceKeywords, Window
from traceq.api.result import Result
from traceq.core.errors import TraceqError, quoted
from traceq.core.units import parse_share
from traceq.readers.gauges.metrics import Choices
from traceq.verification import checks, result
from traceq.verification.claimed_values import parse_claims
from traceq.verification.limits import split_limits
from traceq.verification.metrics import of_metrics

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Verification(result.Verification, Result):
    """Whether independent measurements agree. Its attributes are the keys of `to_dict()`."""

    def plot(self) -> Figure:
        """The main picture."""
        from traceq.show.pictures.verification import figure

        return figure(self)

    def to_html(self, command: str | None = None) -> str:
        """The page that `--report` writes. `command` is shown as what made it."""
        from traceq.show.report import page, verification

        return page.render(verification.page(self), command)

    def __str__(self) -> str:
        from traceq.show.text.verification import text

        return text(self)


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
    """Set a trace against a gauge, claimed figures, a closed load test, or itself.

    `gauge` is a path, a DataFrame, a Series indexed by time, or a Prometheus reply as a dict.
    `metrics` is one such export, or a list of them, that also holds throughput and latency.
    `claim` is a mapping such as {"delay": "20ms"}, or texts such as "delay=20ms" and limits such as
    "p99<250ms". Without a `source`, the claims are checked against each other. The
    rest are the flags of `traceq verify`.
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
