# FORWARDING
# ruff: noqa: F401
from traceq.staffing.workplace import Hours, Interval, SimulatedFit


def simulated_fit(place):  # type: ignore[no-untyped-def]
    return place.fit()


def hours_of(place, periods):  # type: ignore[no-untyped-def]
    return place.open_hours()


def intervals_of(place, staff, fit):  # type: ignore[no-untyped-def]
    return place.intervals(fit)


def staff_by_weekday(staff):  # type: ignore[no-untyped-def]
    from traceq.staffing.staff import Timetable

    return Timetable(staff).by_weekday()
