"""`whatif`: a trace under more load, faster service or other servers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from traceq.api.options import Quantity, TraceKeywords, Window
from traceq.api.result import Result
from traceq.capacity import result
from traceq.capacity.question import Question
from traceq.capacity.whatif import answer
from traceq.core.errors import TraceqError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class WhatIf(result.WhatIf, Result):
    """A trace replayed under changed conditions. Its attributes are the keys of `to_dict()`."""

    def plot(self) -> Figure:
        """The main picture."""
        from traceq.show.pictures.whatif import figure

        return figure(self)

    def to_html(self, command: str | None = None) -> str:
        """The page that `--report` writes. `command` is shown as what made it."""
        from traceq.show.report import page, whatif

        return page.render(whatif.page(self), command)

    def plan_table(self) -> pd.DataFrame:
        """The staffing plan with a row for each interval, as `--plan` writes it to `-o`."""
        import pandas as pd

        if self.plan_intervals is None:
            raise TraceqError("there is no plan.", "Give --plan, and a --target that can be met.")
        return pd.DataFrame(
            [{"from": time, **vars(row)} for time, row in self.plan_intervals.items()]
        )

    def __str__(self) -> str:
        from traceq.show.text.whatif import text

        return text(self)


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
    """Replay a trace with arrivals `load` times as fast and service `speed` times as fast.

    `use_servers` changes the number of servers, while the option `servers` says how many the trace
    itself had. `target`, such as "p99=250ms" or "mean=2", asks for the fewest servers and the
    highest load that keep the delay within it; with `plan`, such as "30min", it asks for the
    fewest in each interval of the day. `add_servers` adds to, or takes from, the trace's own.
    `use_users` replays a load test with that many users. `only`, such as "route=/search",
    confines `load` and `speed` to those jobs. The rest is as for `analyze`.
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
