import pytest

from tests.readers.reading import times, trace_of, warnings
from traceq.core.discipline import Discipline
from traceq.readers.jobs.replay import replayed_under


@pytest.mark.parametrize(
    ("discipline", "departures", "words"),
    [
        (Discipline.FCFS, [4, 5, 7], "first come"),
        (Discipline.SHARED, [5, 3, 7], "shared"),
        (Discipline.NO_QUEUE, [4, 2, 7], "no queue"),
    ],
)
def test_a_workload_is_replayed_as_stated(discipline, departures, words):
    trace = replayed_under(trace_of("arrival,service\n0,4\n1,1\n6,1\n"), discipline, None)
    assert [job[-1] for job in times(trace)] == departures
    assert words in warnings(trace)["replayed"]


def test_shares_of_a_server_may_fall_between_the_files_digits():
    # By time 2 the first job has 1.5 done and the second 0.5, which needs 1.5 more among three.
    trace = replayed_under(trace_of("arrival,service\n0,9\n1,1\n2,9\n"), Discipline.SHARED, 1)
    assert times(trace)[1] == (1, 3.5)
