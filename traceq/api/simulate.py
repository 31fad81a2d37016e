"""`simulate`: a seeded trace of a queue."""

from __future__ import annotations

from typing import Unpack

import pandas as pd

from traceq.api.options import QueueKeywords
from traceq.core.results import plain
from traceq.replay.simulation import DEFAULT_JOBS, OUTCOMES, run_queue
from traceq.theory.queue_spec import describe


def simulate(
    kendall: str, *, jobs: int = DEFAULT_JOBS, seed: int = 0, **options: Unpack[QueueKeywords]
) -> pd.DataFrame:
    """A trace of a queue that starts empty: `simulate("M/M/1", arrival_rate=1, service_mean=0.8)`.

    `options` describe the queue, as for `model`. Of the `jobs` that arrive, the blocked ones have
    no row. The table's `attrs` hold `blocked`, `unit` and `warnings`.
    """
    run = run_queue(describe(kendall, **options), jobs, seed)
    table = pd.DataFrame({name: ticks / 10.0**run.decimals for name, ticks in run.instants.items()})
    if run.job_class is not None:
        names = [each.name for each in run.system.classes]
        table["class"] = pd.Categorical.from_codes(run.job_class, names)
    if run.server is not None:
        table["server"] = run.server
    if run.abandoned is not None:
        for name in table.columns[table.columns.str.match("start|server")]:
            column = table[name].astype("Int64") if name == "server" else table[name]
            table[name] = column.mask(run.abandoned)
        table["outcome"] = pd.Categorical.from_codes(1 - run.abandoned, OUTCOMES)
    warnings = [plain(warning) for warning in run.warnings]
    table.attrs.update(blocked=run.blocked, unit=run.system.unit, warnings=warnings)
    return table
