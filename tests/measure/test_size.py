import pandas as pd
import pytest

import traceq

# In use: 4 from 0 to 10, 8 from 10 to 15, 2 from 15 to 20. Waiting: 8 from 2 to 10, 2 from 5 to 15.
JOBS = pd.DataFrame(
    {"arrival": [0, 2, 5], "start": [0, 10, 15], "end": [10, 15, 20], "cpus": [4, 8, 2]}
)


def test_processors_in_use_and_waiting():
    result = traceq.analyze(JOBS, size="cpus", servers=8)
    size = result.size
    assert (size.in_use.mean, size.in_use.peak, size.utilization) == (90 / 20, 8, 90 / 160)
    assert (size.waiting.mean, size.waiting.peak) == (84 / 20, 10)
    assert (result.system.servers, result.utilization, result.fit.verdict) == (
        None,
        None,
        "no-model",
    )
    assert traceq.whatif(JOBS, size="cpus", load=2).reason == "jobs-have-sizes"
    assert result.plot("processors").axes


def test_a_window_cuts_the_jobs():
    assert traceq.analyze(JOBS, (8, 12), size="cpus").size.in_use.mean == (2 * 4 + 2 * 8) / 4


def test_the_series_has_them_over_time():
    table = traceq.series(JOBS, size="cpus")
    assert list(table["time"]) == [0, 2, 5, 10, 15, 20]
    assert list(table["size_in_use"]) == [4, 4, 4, 8, 2, 0]


def test_a_column_of_words_is_refused():
    with pytest.raises(traceq.TraceqError, match="no number of processors"):
        traceq.analyze(JOBS.assign(cpus=["a", "b", "c"]), size="cpus")
