"""`whatif`: a trace under more load, faster service or other servers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from traceq.api.calls import public, public_method
from traceq.api.options import Quantity, TraceKeywords, Window
from traceq.api.result import PlottedResult
from traceq.capacity import result
from traceq.capacity.question import Question
from traceq.capacity.whatif import answer
from traceq.core.errors import TraceqError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class WhatIf(result.WhatIf, PlottedResult):
    """A trace replayed under changed conditions. Its attributes are the keys of `to_dict()`."""

    _documented = ("against_load", "against_servers")

    def _main_figure(self) -> Figure:
        from traceq.show.pictures.whatif import figure

        return figure(self)

    def to_html(self, command: str | None = None) -> str:
        """The report, as a self-contained page. `command` is shown as what made it."""
        from traceq.show.report import page, whatif

        return page.render(whatif.page(self), command)

    @public_method
    def plan_table(self) -> pd.DataFrame:
        """The staffing plan with a row for each interval of the day."""
        import pandas as pd

        if self.plan_intervals is None:
            raise TraceqError("there is no plan.", "Give --plan, and a --target that can be met.")
        return pd.DataFrame(
            [{"from": time, **vars(row)} for time, row in self.plan_intervals.items()]
        )

    def _text(self, verbose: bool) -> str:
        from traceq.show.text.whatif import text

        return text(self, verbose)


@public
def whatif(
    source: Any,
    window: Window | None = None,
    *,
    load: Quantity = 1,
    speed: Quantity = 1,
    use_servers: int | None = None,
    add_servers: int | None = None,
    target: str | None = None,
    plan: Quantity | None = None,
    use_users: int | None = None,
    users: int | None = None,
    think: Quantity | None = None,
    only: str | Sequence[str] | Mapping[str, Any] | None = None,
    **options: Unpack[TraceKeywords],
) -> WhatIf:
    """Replay a trace with more load, faster service or other servers.

    Example:
      >>> jobs = traceq.simulate("M/D/1", arrival_rate=0.5, service_mean=1, jobs=500)
      >>> result = traceq.whatif(jobs, use_servers=2)
      >>> result.replay.delay < result.measured.delay
      True
    """
    question = Question(
        load=load,
        speed=speed,
        use_servers=use_servers,
        add_servers=add_servers,
        target=target,
        plan=plan,
        use_users=use_users,
        users=users,
        think=think,
        only=only,
    )
    return WhatIf._of(answer(question, source, window, dict(options)))
