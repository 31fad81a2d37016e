"""The pictures of an analysis beside its timeline. Each is drawn only if the trace supports it."""

from __future__ import annotations

from matplotlib.figure import Figure

from traceq.analysis import Analysis
from traceq.core.errors import TraceqError, quoted
from traceq.show.pictures import (
    concurrency,
    fit,
    groups,
    knee,
    little,
    staffing,
    style,
    timeline,
    traffic,
    weekly,
)
from traceq.show.pictures.picture import Picture

LAW = little.LAW
SPREAD = (fit.TAIL, fit.DISTRIBUTION)
MODEL = (concurrency.CONCURRENCY, knee.KNEE, fit.UTILIZATION, fit.GAP)
DAY = staffing.DAY
RHYTHM = (staffing.PROCESSORS, weekly.HOURS, weekly.WEEKDAYS)
GROUPS = (groups.GROUPS,)

_TIMELINE = Picture("timeline", lambda _: True, lambda result: (timeline.figure(result), ""))
_ALL = {
    each.name: each
    for each in (_TIMELINE, traffic.TRAFFIC, *LAW, *SPREAD, *MODEL, *DAY, *RHYTHM, *GROUPS)
}


def names(result: Analysis) -> tuple[str, ...]:
    """The pictures that the trace supports."""
    return tuple(name for name, picture in _ALL.items() if picture.possible(result))


@style.styled()
def figure(result: Analysis, name: str | None) -> Figure:
    """The picture of this name. With none, a log's traffic or else the timeline."""
    if name is None:
        name = "traffic" if traffic.TRAFFIC.possible(result) else "timeline"
    if name not in (possible := names(result)):
        fault = "this trace does not support the picture" if name in _ALL else "there is no picture"
        raise TraceqError(f"{fault} {quoted(name)}. Ask for one of {', '.join(possible)}.")
    return _ALL[name].draw(result)[0]
