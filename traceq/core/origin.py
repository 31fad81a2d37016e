"""Which row of the user's own table each job came from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from traceq.core.arrays import Integers

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Origin:
    #: The whole table. Of one that is not pandas', or of several together, only the index.
    table: pd.DataFrame
    #: For each job, the position of its row.
    rows: Integers


def with_index_of(origin: Origin | None, jobs: pd.DataFrame) -> pd.DataFrame:
    """A table of jobs that is indexed by the positions of their rows, under the rows' labels.

    Jobs that came from no table in memory are numbered from 0.
    """
    if origin is None:
        return jobs.reset_index(drop=True)
    if not origin.table.index.is_unique:
        # Labels that repeat align only in the table's own order, and else only positions do.
        jobs = jobs.sort_index(kind="stable").rename(columns={"row": "row (input)"})
        jobs["row"] = jobs.index
    jobs = jobs.set_axis(origin.table.index.take(jobs.index))
    # pandas refuses to sort or group by a name that a column and the index share. A join needs the
    # names of several levels, but not that of a single one.
    shared = [name for name in jobs.index.names if name in jobs.columns]
    if jobs.index.nlevels == 1:
        return jobs.rename_axis(None) if shared else jobs
    return jobs.drop(columns=shared)
