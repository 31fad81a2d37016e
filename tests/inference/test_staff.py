"""Hours and staff, on logs from a simulator that shares no code with traceq."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import traceq
from benchmarks.call_centre import Centre

STAFF = list(Centre.staff)


def calls(centre, days=4, **options):
    return centre.log(days, **options).drop(columns="agent")


@pytest.mark.parametrize(
    ("centre", "hours"),
    [
        (Centre(), ("09:00", "17:00")),
        (Centre(opens=20), ("20:00", "04:00")),
        (Centre(patience=0), ("09:00", "17:00")),
        (Centre(wrap_up=20, ringing=4), ("09:00", "17:00")),
    ],
)
def test_hours_and_staff_are_recovered(centre, hours):
    log = calls(centre)
    result = traceq.analyze(log)
    assert (result.hours.opens, result.hours.closes, result.hours.duration) == (
        *hours,
        4 * 8 * 3600,
    )
    assert list(result.staff.values()) == STAFF
    talk = (log["ended"] - log["answered"]).dt.total_seconds().sum()
    assert result.hours.utilization == approx(talk / (4 * 3600 * sum(STAFF)), rel=0.005)
    assert (result.system.servers, result.utilization, result.fit.verdict) == (None, None, "fits")


def test_hours_keep_to_the_wall_clock_when_it_changes():
    log = calls(Centre(), first=25)  # Clocks in Berlin go forward on the third of these days.
    result = traceq.analyze(log, tz="Europe/Berlin")
    assert (result.hours.opens, list(result.staff.values())) == ("09:00", STAFF)


def test_where_nobody_waited_there_is_only_a_lower_bound():
    result = traceq.analyze(calls(Centre(staff=(4, 6, 7, 25, 25, 6, 6, 4))))
    assert list(result.staff.values()) == [4, 6, 7, None, None, 6, 6, 4]
    assert result.hours.utilization is None
    assert 5 < result.intervals["13:00"].staff_at_least < 25


def test_a_hold_is_no_staff():
    result = traceq.analyze(calls(Centre(staff=(99,), ringing=40, patience=0)))
    assert (result.staff, result.fit.reason) == (None, "waits-unexplained")


def test_agents_show_the_staff_where_waits_do_not():
    log = Centre(rates=(150,) * 4, staff=(16, 16, 20, 20), patience=0).log(3)
    assert list(traceq.analyze(log).staff.values()) == approx([16, 16, 20, 20], abs=1)


def test_staff_can_differ_by_weekday():
    saturday = calls(Centre(rates=(40,) * 4, staff=(2,)), 1, first=5)
    result = traceq.analyze(pd.concat([calls(Centre(), 5), saturday]))
    assert result.hours.duration == (5 * 8 + 4) * 3600
    assert (result.staff_by_weekday["Sat"]["10:00"], result.staff_by_weekday["Tue"]["10:00"]) == (
        2,
        6,
    )


def test_steady_staff_is_modelled_without_the_nights():
    result = traceq.analyze(calls(Centre(rates=(50,) * 8, staff=(4,), patience=0), 6))
    assert (result.system.servers, result.fit.verdict) == (4, "fits")
    assert result.models["M/G/c"].utilization == approx(50 * 180 / 3600 / 4, rel=0.08)
    assert "empty-stretches" not in [each.code for each in result.warnings]


def test_a_staff_that_was_not_there_does_not_fit():
    log = calls(Centre())
    assert traceq.analyze(log, servers=7).fit.verdict == "does-not-fit"
    assert traceq.whatif(log, servers=7, load=1.1).reason == "replay-differs"


def test_a_place_that_never_closes_has_no_hours():
    around = Centre(rates=(20,) * 8 + (80,) * 16, staff=(2, 5, 5), opens=0)
    result = traceq.analyze(calls(around, 3))
    assert result.hours is None
    assert (result.staff["03:00"], result.staff["15:00"]) == (2, 5)


def test_jobs_that_stay_overnight_show_no_hours():
    log = calls(Centre())[["queued"]]
    stay = pd.to_timedelta(np.random.default_rng(0).exponential(3.5, len(log)), unit="h")
    assert traceq.analyze(log.assign(ended=log["queued"] + stay.round("s"))).hours is None


@pytest.mark.parametrize(
    ("hours", "duration"), [("9-17", 32), ("9am to 1pm", 16), ("Mon-Tue 9:00-17:00, Thu 10-12", 18)]
)
def test_hours_can_be_given(hours, duration):
    assert traceq.analyze(calls(Centre()), hours=hours).hours.duration == duration * 3600


@pytest.mark.parametrize("hours", ["mornings", "9-25", "2-3"])
def test_bad_hours_name_the_flag(hours):
    with pytest.raises(traceq.TraceqError, match="--hours"):
        traceq.analyze(calls(Centre(), 1), hours=hours)
