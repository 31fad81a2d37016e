from dataclasses import dataclass
from datetime import UTC, datetime

import pytest

from traceq import read
from traceq.core.trace import NEVER, VOID, Trace

#: Every log in these tests begins about then. It is 1777629600 in epoch seconds.
TEN = int(datetime(2026, 5, 1, 10, tzinfo=UTC).timestamp())


@dataclass
class Log:
    """A trace in plain terms: seconds after ten o'clock, lists and codes."""

    trace: Trace

    def seconds(self, ticks):
        clock = self.trace.clock
        zero = TEN * clock.per_unit * (clock.kind == "calendar") - clock.origin
        return [None if t in (NEVER, VOID) else (t - zero) / clock.per_unit for t in ticks.tolist()]

    @property
    def jobs(self):
        return list(
            zip(*map(self.seconds, (self.trace.arrival, self.trace.departure)), strict=True)
        )

    @property
    def starts(self):
        return self.seconds(self.trace.start)

    @property
    def format(self):
        return self.trace.reading.format

    @property
    def rejected(self):
        return self.trace.reading.rejected

    @property
    def warnings(self):
        return {warning.code: warning.message for warning in self.trace.reading.warnings}

    def __getitem__(self, column):
        return [str(cell) for cell in self.trace.attributes[column].to_pylist()]


@pytest.fixture
def log(write):
    """Reads lines as a file: `log("line", "line", format="nginx")`."""

    def read_lines(*lines, end="\n", **options):
        return Log(read(write("\n".join(lines) + end, "server.log"), **options))

    return read_lines
