import time

import pytest

import traceq

#: The logs of these tests begin then, in epoch seconds.
BEGIN = 1_777_629_600


def nginx_line(end, seconds, path="/a", status=200, more=""):
    """A request that ends so many seconds after the beginning."""
    moment = time.strftime("%d/%b/%Y:%H:%M:%S", time.gmtime(BEGIN + end))
    return (
        f'192.0.2.1 - - [{moment} +0000] "GET {path} HTTP/1.1" {status} 5 "-" "curl/8" '
        f"rt={seconds:.3f} msec={BEGIN + end:.3f}{more}\n"
    )


@pytest.fixture
def nginx(write):
    """Writes a log with a line for each (end, seconds, path, status), and returns its path."""
    return lambda requests, name="access.log": write(
        "".join(nginx_line(*each) for each in requests), name
    )


@pytest.fixture
def read(nginx):
    return lambda requests, **options: traceq.read(nginx(requests), **options)
