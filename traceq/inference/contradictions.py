"""Jobs that a system could not have let through: how many to tolerate, and how to name them."""

from __future__ import annotations

from traceq.core.errors import TraceqError, quoted
from traceq.core.trace import NEVER
from traceq.measure.run import Run
from traceq.measure.stated import Stated

#: Real clocks may put this share of the jobs out of order.
TOLERATED_SHARE = 0.005
#: A job's departure counts as lost once it has been open this many times as long as any other.
LOST_AFTER_LONGEST = 2


def tolerated(out_of_order: int, jobs: int) -> bool:
    """Whether so few jobs are out of order that the clock is the likely cause."""
    return out_of_order <= TOLERATED_SHARE * jobs


def job_name(run: Run, row: int) -> str:
    """A name by which the user can find a job: its number and its times."""
    trace = run.trace
    leaves = trace.departure[row]
    end = "never departs" if leaves == NEVER else f"departs {trace.clock.label(leaves)}"
    of_run = f" of run {quoted(run.label)}" if run.label else ""
    return f"job {row + 1}{of_run} (arrives {trace.clock.label(trace.arrival[row])}, {end})"


def contradiction(stated: Stated, run: Run, row: int, did: str) -> TraceqError:
    """The error for a stated system under which a job cannot have done what it `did`."""
    return TraceqError(
        f"the trace contradicts {stated}: {job_name(run, row)} {did}.",
        "\nName another system, or leave out --servers and --discipline to have it inferred.",
        place=run.trace.reading.name,
    )
