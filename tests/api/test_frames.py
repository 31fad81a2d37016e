"""Tables in and out, as a user of pandas expects them."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import traceq
from tests.helpers import SAMPLES, SIX_JOBS

pytestmark = pytest.mark.filterwarnings("ignore::traceq.TraceqWarning")

#: Not in order of arrival. The third row is no job.
VISITS = pd.DataFrame(
    {
        "arrival": [6.0, 0, 9, 1, 3, 3],
        "departure": [7.0, 2, 4, 5, 9, 6],
        "desk": ["a", "b", "a", "a", "b", "a"],
        "floor": [1, 1, 2, 2, 1, 2],
    }
)
GOOD = VISITS.drop(2)
DELAYS = GOOD["departure"] - GOOD["arrival"]


@pytest.mark.parametrize("by", ["desk", "floor", ["floor"], ["desk", "floor"], ("floor", "desk")])
def test_the_table_of_groups_is_that_of_a_groupby(by):
    table = traceq.analyze(VISITS, by=by).to_frame().sort_index()
    keys = by if isinstance(by, str) else list(by)
    expected = GOOD.assign(delay=DELAYS).groupby(keys)["delay"]
    pd.testing.assert_series_equal(table["delay"], expected.mean())
    assert table["departures"].tolist() == expected.size().tolist()
    assert table["population"].tolist() == pytest.approx(expected.sum() / 9)
    assert table["share"].tolist() == pytest.approx(expected.sum() / 16)


def test_without_groups_the_table_has_one_row():
    (row,) = traceq.analyze(SIX_JOBS, (0, 15)).to_frame().itertuples()
    assert (row.throughput, row.peak, row.share) == (0.4, 3, 1)
    assert np.isnan(row.failed_share)


def test_groups_are_found_by_their_values_and_by_their_labels():
    result = traceq.analyze(VISITS, by=["desk", "floor"])
    assert result.by == result.breakdown.by == "desk, floor"
    assert result.groups["a", 2] is result.groups["a, 2"] is result.groups.get(("a", 2))
    assert result.groups["a", 2].delay.mean == 3.5
    assert ("b", 2) not in result.groups
    assert traceq.analyze(VISITS, by="floor").groups[2].departures == 2
    assert set(json.loads(json.dumps(result.to_dict()))["groups"]) == {"a, 1", "a, 2", "b, 1"}


def test_commas_quotes_and_blanks_keep_groups_apart():
    pairs = [("a, b", "c"), ("a", "b, c"), ('"a', 'b"'), ("a", None), ("x\ny", "c")]
    table = GOOD.assign(desk=[p[0] for p in pairs], floor=[p[1] for p in pairs])
    found = traceq.analyze(table, by=["desk", "floor"]).to_frame()["delay"].reset_index()
    expected = table.assign(delay=DELAYS)[["desk", "floor", "delay"]]
    assert len(found.merge(expected)) == len(found) == 5


def test_the_command_takes_by_twice(cli, write):
    path = write(GOOD.to_csv(index=False))
    groups = json.loads(cli("analyze", path, "--by=desk", "--by=floor", "--json").stdout)["groups"]
    assert groups["a, 2"]["delay"]["mean"] == 3.5


def test_compare_takes_several_columns():
    result = traceq.compare(
        SAMPLES / "shop_before.log.gz", SAMPLES / "shop_after.log.gz", by=["method", "route"]
    )
    assert result.culprits == ("GET, /search",)


@pytest.mark.parametrize(
    ("by", "message"), [(VISITS["desk"], "not a Series"), (len, "not a"), (["desk"] * 2, "twice")]
)
def test_what_is_no_list_of_columns_is_refused(by, message):
    with pytest.raises(traceq.TraceqError, match=message):
        traceq.analyze(VISITS, by=by)


INDEXES = {
    "default": VISITS.index,
    "shuffled": pd.Index([5, 3, 1, 0, 2, 4]),
    "named": pd.Index(list("uvwxyz"), name="ticket"),
    "levels": pd.MultiIndex.from_product([["n", "s"], ["x", "y", "z"]], names=["site", "door"]),
}
TABLES_OF_JOBS = {
    "series": lambda table, **options: traceq.series(table, "jobs", **options),
    "read": lambda table, **options: traceq.read(table, **options).to_frame(),
    "analyze": lambda table, **options: traceq.analyze(table, **options).series("jobs"),
    "trace": lambda table, **options: traceq.series(traceq.read(table), "jobs", **options),
}


@pytest.mark.parametrize("index", INDEXES)
@pytest.mark.parametrize("jobs_of", TABLES_OF_JOBS)
def test_jobs_join_back_to_their_rows(index, jobs_of):
    table = VISITS.set_axis(INDEXES[index])
    jobs = TABLES_OF_JOBS[jobs_of](table, run="floor", where={"desk": "a"})
    joined = table.assign(delay=jobs["delay"])["delay"]
    np.testing.assert_array_equal(joined, [1, np.nan, np.nan, 4, np.nan, 3])
    levels = [name for name in table.index.names if name]
    assert len(jobs.sort_values(levels or "delay")) == 3
    if jobs_of != "analyze":
        assert set(levels) <= set(jobs.columns)


def test_jobs_stay_in_order_of_arrival_and_a_window_keeps_their_labels():
    assert traceq.series(VISITS, "jobs").index.tolist() == [1, 3, 5, 4, 0]
    assert traceq.series(VISITS, "jobs", window=(5.5, 9)).index.tolist() == [5, 4, 0]
    assert traceq.series(SIX_JOBS, "jobs", window=(8, 15)).index.tolist() == [0, 1, 2, 3]


def test_repeated_labels_give_positions():
    jobs = traceq.series(VISITS.set_axis(list("aabbcc")), "jobs")
    assert jobs["row"].tolist() == [1, 3, 5, 4, 0]
    assert jobs.set_index("row")["delay"].to_dict() == DELAYS.to_dict()


def test_several_tables_and_arrow_tables_join_back():
    for source in ([VISITS[:3], VISITS[3:]], pa.Table.from_pandas(VISITS)):
        assert traceq.series(source, "jobs")["delay"].to_dict() == DELAYS.to_dict()


def test_a_job_of_several_rows_has_the_label_of_its_first():
    events = pd.DataFrame(
        {"job": [1, 2, 2, 1], "event": ["arrival", "arrival", "departure", "departure"]},
        list("wxyz"),
    ).assign(time=[0, 1, 3, 7])
    assert traceq.series(events, "jobs")["delay"].to_dict() == {"w": 7, "x": 2}
    steps = events.assign(event=["cut", "cut", "dry", "dry"])
    jobs = traceq.series(steps, "jobs", case="job", stage="event")
    assert jobs["delay"].to_dict() == {"w": 7, "x": 2}


def test_a_known_format_that_skips_rows_joins_back():
    table = pd.DataFrame(
        {
            "metric_name": ["vus", "http_req_duration", "vus", "http_req_duration"],
            "timestamp": [1_790_000_000 + second for second in range(4)],
            "metric_value": [1, 250, 1, 500],
        }
    )
    assert traceq.series(table, "jobs")["delay"].to_dict() == {1: 0.25, 3: 0.5}


NUMBERED = pd.DataFrame([[0, 2, 7, 8], [1, 5, 7, 9]])


@pytest.mark.parametrize("options", [{"arrival": 1}, {"by": 2}, {"where": {2: 7}}, {"run": 3}])
@pytest.mark.parametrize("table", [NUMBERED, NUMBERED.set_axis([0, 3, 2, 1], axis=1)])
def test_a_label_that_is_also_the_number_of_another_column_is_not_guessed(table, options):
    with pytest.raises(traceq.TraceqError, match="is the label of one column, and the number"):
        traceq.analyze(table, **({"arrival": 0, "departure": 4} | options))


def test_nor_is_it_guessed_for_a_trace_a_gauge_or_a_change():
    trace = traceq.read(NUMBERED.set_axis([0, 3, 2, 1], axis=1), arrival=0, departure="3")
    for call in (
        lambda: traceq.analyze(trace, by=1),
        lambda: traceq.verify(SIX_JOBS, gauge=NUMBERED, gauge_time=1),
        lambda: traceq.whatif(NUMBERED, arrival=0, departure=4, speed=2, only={2: 7}),
    ):
        with pytest.raises(traceq.TraceqError, match="is the label of one column"):
            call()


def test_a_label_that_is_no_other_columns_number_is_taken():
    table = NUMBERED.set_axis([10, 20, 30, 40], axis=1)
    result = traceq.analyze(table, arrival=10, departure=np.int64(20), by=40, where={30: 7})
    assert result.to_frame()["delay"].to_dict() == {8: 2, 9: 4}


NINE = pd.Timestamp("2026-03-29 01:59:57", tz="Europe/Berlin")  # The clocks change 3 s later.
DATED = GOOD.assign(
    arrival=NINE + pd.to_timedelta(GOOD["arrival"], "s"),
    departure=NINE + pd.to_timedelta(GOOD["departure"], "s"),
)
TIMED = DATED.drop(columns="departure").assign(latency=pd.to_timedelta(DELAYS, "s"))
ARROW = pa.Table.from_pandas(DATED, preserve_index=False)


@pytest.mark.parametrize(
    "source",
    [
        DATED.assign(departure=DATED["departure"].dt.tz_convert("UTC")),
        DATED.convert_dtypes(),
        TIMED.convert_dtypes(dtype_backend="pyarrow"),
        DATED.astype({"desk": "category", "floor": "category"}),
        TIMED.set_index("arrival"),
        TIMED.set_index("arrival").rename_axis(None),
        DATED.set_index(["desk", "floor"]),
        GOOD.to_records(index=False),
        ARROW.set_column(2, "desk", ARROW["desk"].cast(pa.string_view())),  # As Polars has text.
        ARROW.to_reader(),
    ],
    ids=lambda source: type(source).__name__,
)
def test_every_type_of_column_and_table_gives_the_same_groups(source):
    result = traceq.analyze(source, by=["desk", "floor"], where={"desk": np.array(["a", "b"])})
    delays = {label: group.delay.mean for label, group in result.groups.items()}
    assert delays == {"b, 1": 4, "a, 2": 3.5, "a, 1": 1}


def test_a_series_of_durations_and_columns_of_several_levels():
    assert traceq.analyze(TIMED.set_index("arrival")["latency"]).delay.mean == 3.2
    stamps = DATED[["arrival", "departure"]].stack().rename("at").to_frame()
    spans = stamps.groupby(level=0).agg({"at": ["min", "max"]})
    jobs = traceq.series(spans, "jobs", arrival=("at", "min"), departure=("at", "max"))
    assert jobs["delay"].to_dict() == DELAYS.to_dict()


def test_none_selects_the_blanks():
    table = GOOD.assign(desk=["a", None, None, "b", "b"])
    assert traceq.analyze(table, where={"desk": None}).delay.mean == 3


@pytest.mark.parametrize(
    ("source", "options", "remedy"),
    [
        (GOOD.groupby("desk"), {}, "its column as `by=`"),
        (GOOD, {"where": GOOD["floor"] == 1}, "select the table's rows first"),
        (GOOD, {"arrival": GOOD["arrival"]}, "give its name"),
    ],
)
def test_habits_of_pandas_that_do_not_work_get_a_remedy(source, options, remedy):
    with pytest.raises(traceq.TraceqError, match=remedy):
        traceq.analyze(source, **options)
