import pandas as pd
import pytest
from pytest import approx

from tests.helpers import SIX_JOBS, jobs
from traceq import TraceqError, series


def rows(table):
    return list(table.itertuples(index=False, name=None))


def test_the_population_has_a_row_for_each_change_and_the_windows_end():
    table = series(SIX_JOBS, window=(0, 7.5))
    assert rows(table) == [(0, 0), (0.5, 1), (1.5, 2), (3, 1), (4.5, 0), (6, 1), (7, 2), (7.5, 2)]


def test_the_population_splits_into_queue_and_service_where_starts_are_known():
    assert rows(series(jobs((0, 3), (1, 5)))) == [
        (0, 1, 0, 1),
        (1, 2, 1, 1),
        (3, 1, 0, 1),
        (5, 0, 0, 0),
    ]


def test_busy_is_the_zero_or_one_step_function():
    assert rows(series(SIX_JOBS, "busy")) == [(0.5, 1), (4.5, 0), (6, 1), (14, 0)]


def test_work_has_two_rows_at_a_jump():
    assert rows(series(jobs((0, 3), (1, 5)), "work")) == [(0, 3), (1, 2), (1, 4), (3, 2), (5, 0)]


def test_sampling_between_ticks():
    assert series(jobs((0, 1), (1, 2)), "work", every=0.5)["work"].tolist() == [1, 0.5, 1, 0.5, 0]


def test_bins_are_half_open_and_the_last_is_closed():
    table = series(jobs((0, 2), (2, 4)), "bins", every=2)
    assert (table["arrivals"].tolist(), table["departures"].tolist()) == ([1, 1], [0, 2])


def test_calendar_bins_fall_on_round_times():
    visit = pd.DataFrame({"arrival": ["2026-05-04 09:40:00"], "departure": ["2026-05-04 11:10:00"]})
    table = series(visit, "bins", every="1h")
    assert table["from"].dt.strftime("%H:%M").tolist() == ["09:40", "10:00", "11:00"]


def test_the_profile_pools_the_same_hour_of_different_weeks():
    visits = pd.DataFrame(
        {
            "arrival": ["2026-05-04T09:00:00+02:00", "2026-05-11T09:00:00+02:00"],
            "departure": ["2026-05-04T09:30:00+02:00", "2026-05-11T10:00:00+02:00"],
        }
    )
    profile = series(visits, "profile").set_index(["day", "time"])
    assert profile.loc[("Mon", "09:00")].tolist() == approx([0.75, 1, 1, 7200])
    assert profile.loc[("all", "09:00"), "mean"] == approx(1.5 / 8)
    assert profile.loc[("Tue", "09:00"), "peak"] == 0


def test_each_run_has_its_own_rows():
    table = series(jobs((0, 2), (0, 1)).assign(rep=["a", "b"]), "busy", run="rep")
    assert rows(table) == [("a", 0, 1), ("a", 2, 0), ("b", 0, 1), ("b", 1, 0)]


@pytest.mark.parametrize(
    ("what", "every", "message"),
    [
        ("profile", None, "dates"),
        ("bins", 0, "above zero"),
        ("bins", 1e-9, "rows"),
        ("x", 1, "busy"),
    ],
)
def test_tables_that_cannot_be_made_say_why(what, every, message):
    with pytest.raises(TraceqError, match=message):
        series(SIX_JOBS, what, every)


def test_thirds_of_a_unit_do_not_drift():
    samples = series(SIX_JOBS, every="1/3", window=(0, 3))
    assert rows(samples)[-1] == (3, 1)
    bins = series(SIX_JOBS, "bins", every="1/3", window=(0, 4))
    assert len(bins) == 12
    assert bins["from"][bins["departures"] == 1].tolist() == [3]
