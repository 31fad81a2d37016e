import numpy as np

from traceq.core.trace import Kinds, Labels, Trace


def test_what_is_known_of_each_job_stays_with_it_when_jobs_are_put_in_order():
    trace = Trace(
        arrival=np.array([5, 1, 3]),
        departure=np.array([6, 2, 4]),
        failed=np.array([True, False, False]),
        statuses=Labels(np.array([1, 0, 0], np.int32), ("200", "503")),
        never_queued=np.array([True, False, True]),
        kinds=Kinds(np.array([0, 1, 0], np.int32), ("/a", "/b"), by="route"),
    ).ordered()
    assert trace.failed.tolist() == [False, False, True]
    assert trace.statuses.codes.tolist() == [0, 0, 1]
    assert trace.never_queued.tolist() == [False, True, True]
    assert trace.kinds.codes.tolist() == [1, 0, 0]
    assert trace.kinds.by == "route"
