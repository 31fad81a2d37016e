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
        # Labels that repeat do not say which row is meant.
        jobs = jobs.assign(**{"row (position)" if "row" in jobs else "row": jobs.index})
    jobs = jobs.set_axis(origin.table.index.take(jobs.index))
    # pandas refuses to sort or group by a name that a column and the index share.
    return jobs.rename_axis([None if name in jobs else name for name in jobs.index.names])
