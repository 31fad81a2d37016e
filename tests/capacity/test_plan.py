import pytest

from traceq.capacity.goal import Goal
from traceq.capacity.plan import _erlang_c


@pytest.mark.parametrize(
    ("calls", "minutes", "share", "agents"),
    [(23, 3, 0.8, 5), (101, 3, 0.8, 14), (1203, 7.3, 0.9, 311)],
)
def test_erlang_c_asks_for_as_many_as_pyworkforce(calls, minutes, share, agents):
    """Version 0.5.1 gave these for so many calls in 30 minutes, answered within 20 s."""
    assert _erlang_c(Goal("wait", share, 20), calls / 1800, 60 * minutes) == agents
