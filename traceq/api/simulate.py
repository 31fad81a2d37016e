"""`simulate`: a seeded trace of a queue."""

from __future__ import annotations

from typing import Unpack

import pandas as pd

from traceq.api.calls import annotated, public, warn
from traceq.api.options import QueueKeywords
from traceq.replay.simulation import DEFAULT_JOBS, OUTCOMES, run_queue
from traceq.theory.queue_spec import describe


@public
def simulate(
    kendall: str, *, jobs: int = DEFAULT_JOBS, seed: int = 0, **options: Unpack[QueueKeywords]
) -> pd.DataFrame:
    """A trace of a queue that starts empty, with a row for each job that was not blocked.

    The table's `attrs` hold `blocked`, `unit` and `warnings`. Each of the warnings is also issued
    as a `TraceqWarning`.

    Example:
      >>> jobs = traceq.simulate("M/M/1", arrival_rate=1, service_mean=0.8, jobs=100, seed=1)
      >>> len(jobs), list(jobs.columns)
      (100, ['arrival', 'start', 'departure'])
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
    table.attrs["blocked"] = run.blocked
    return annotated(table, run.system.unit, warn(run.warnings))
