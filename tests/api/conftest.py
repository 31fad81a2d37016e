import pytest

from traceq.api.caller import called_from


@pytest.fixture(autouse=True)
def from_python():
    with called_from(command=False):
        yield
