"""A real scheduler with two worker processes on loopback, against the in-memory result."""

import gzip
import logging
import os
import signal

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import traceq
from tests.helpers import SAMPLES
from traceq.cluster import partitions, pieces
from traceq.cluster.partitions import DistributedTrace

JOBS = 3000
QUANTILES = ("p50", "p90", "p95", "p99")
LEFT_OUT = ("capacity", "backtest", "incidents", "delay_outside_incidents")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path_factory.mktemp("dask")),
        silence_logs=logging.CRITICAL,
    ) as local:
        yield local


@pytest.fixture
def address(cluster, monkeypatch):
    """The scheduler's address. Small files are cut up as large ones would be."""
    monkeypatch.setattr(pieces, "PIECE_BYTES", 30_000)
    monkeypatch.setattr(partitions, "PARTITION_JOBS", 400)
    return cluster.scheduler_address


def simulated(kendall="M/M/1", rate=0.8, **options):
    table = traceq.simulate(
        kendall, arrival_rate=rate, service_mean=1, jobs=JOBS, seed=3, **options
    )
    table["kind"] = np.random.default_rng(0).choice(["a", "b", "c"], len(table), p=[0.6, 0.3, 0.1])
    return table.round(6)


def saved(table, folder, name="jobs.csv"):
    table.to_csv(folder / name, index=False)
    return folder / name


def assert_same(ours, theirs, path=""):
    """Equal, except for what a cluster's result says is approximate or left out."""
    if path.rpartition(".")[2] in LEFT_OUT:
        assert ours is None, path
    elif isinstance(theirs, dict):
        assert list(ours) == list(theirs), path
        for key in theirs.keys() - {"warnings", "approximate", "mean_ci", "fit", "assumptions"}:
            assert_same(ours[key], theirs[key], f"{path}.{key}")
    elif path == ".breakdown.rows":
        for own, other in zip(ours, theirs, strict=True):
            assert_same(own, other, f"{path}.{other['name']}")
    elif theirs is None or np.asarray(theirs).dtype.kind == "U":
        assert ours == theirs, path
    else:
        share = 0.004 if path.endswith(QUANTILES) else 1e-9
        assert ours == pytest.approx(theirs, rel=share, abs=1e-11), path


def compare(address, source, *window, **options):
    ours = traceq.analyze(source, *window, cluster=address, **options)
    assert_same(ours.to_dict(), traceq.analyze(source, *window, **options).to_dict())
    return ours


@pytest.mark.parametrize(
    ("kendall", "rate", "discipline", "found"),
    [
        ("M/M/1", 0.8, "fcfs", "fcfs"),
        ("M/M/1", 0.8, "lcfs", "non-preemptive"),
        ("M/M/1", 0.8, "shared", "shared"),
        ("M/M/4", 3.4, "fcfs", "fcfs"),
        ("M/M/inf", 9, "fcfs", "no-queue"),
    ],
)
def test_inferred_service_is_as_in_memory(address, tmp_path, kendall, rate, discipline, found):
    table = simulated(kendall, rate, discipline=discipline)[["arrival", "departure", "kind"]]
    window = table["arrival"].quantile([0.2, 0.9]).tolist()
    assert compare(address, saved(table, tmp_path), window, by="kind").system.discipline == found


@pytest.mark.parametrize("discipline", ["fcfs", "non-preemptive", "shared"])
@pytest.mark.parametrize("departure", [5000, None], ids=["closed", "open"])
def test_a_job_may_span_every_partition(address, tmp_path, discipline, departure):
    table = simulated()[["arrival", "departure"]]
    table.loc[0, "departure"] = departure
    options = {"discipline": "shared"} if discipline == "shared" else {}
    if discipline == "non-preemptive":
        table = simulated(discipline="lcfs")[["arrival", "departure"]]
        table.loc[0, "departure"] = departure
    # In memory, a row that is open for so long counts only with strict.
    result = compare(address, saved(table, tmp_path), strict=True, **options)
    assert result.population.distribution[0] == 0


def test_shuffled_rows_with_ties_open_jobs_and_lost_starts(address, tmp_path):
    table = simulated("M/M/3", 2.5)[["arrival", "start", "departure", "kind"]].round(1)
    table.loc[[5, 1700], ["start", "departure"]] = None
    table.loc[900, "start"] = 0
    table.loc[2000, "start"] = None
    shuffled = saved(table.sample(frac=1, random_state=0), tmp_path)
    result = compare(address, shuffled, warmup="10%", strict=True)
    assert result.input.open == 2


def test_files_of_several_kinds_and_precisions_are_one_trace(address, tmp_path):
    table = simulated()[["arrival", "departure", "kind"]]
    stamps = {
        name: pd.Timestamp("2026-03-01 23:40") + pd.to_timedelta(table[name].round(3), "s")
        for name in ("arrival", "departure")
    }
    table = table.assign(**{name: column.dt.round("ms") for name, column in stamps.items()})
    first, second, third = table[:1000], table[1000:2000], table[2000:].copy()
    third[["arrival", "departure"]] += pd.Timedelta("1us")
    first.to_parquet(tmp_path / "a.parquet", row_group_size=100)
    (tmp_path / "b.csv.gz").write_bytes(gzip.compress(second.to_csv(index=False).encode()))
    saved(third, tmp_path, "c.csv")
    (tmp_path / "d.csv").touch()
    assert compare(address, sorted(tmp_path.iterdir()), where="kind!=c").input.name == "3 files"


def test_parquet_is_read_by_row_group(address, tmp_path):
    simulated().to_parquet(tmp_path / "jobs.parquet", row_group_size=250)
    assert compare(address, tmp_path / "jobs.parquet").input.jobs == JOBS


def test_a_server_log_is_read_by_byte_range(address, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 200_000)
    log = SAMPLES / "haproxy_one_server.log"
    ours, theirs = (traceq.analyze(log, **where).to_dict() for where in ({"cluster": address}, {}))
    for key in ("input", "population", "delay", "wait", "work", "little", "busy_periods"):
        assert_same(ours[key], theirs[key], key)
    assert ours["system"]["servers"] == 1


def test_cells_with_line_breaks_are_not_cut(address, tmp_path):
    table = simulated()[["arrival", "departure"]].assign(note="see\n1,2,3\n4,5,6\n7,8,9\nabove")
    assert compare(address, saved(table, tmp_path)).input.jobs == JOBS


def test_rejects_are_counted_over_all_pieces_and_keep_their_line(address, tmp_path):
    table = simulated().astype(str)
    table.loc[[2500, 2900], "departure"] = "soon"
    path = saved(table, tmp_path)
    (ours,), (theirs,) = (
        [each for each in result.warnings if each.code == "rejected-rows"]
        for result in (compare(address, path), traceq.analyze(path))
    )
    assert ours == theirs
    assert "line 2502" in ours.message
    with pytest.raises(traceq.TraceqError, match="line 2902"):
        traceq.analyze(path, cluster=address, strict=True)


def test_a_value_may_be_missing_from_some_pieces_but_not_from_all(address, tmp_path):
    table = simulated()
    table.loc[:300, "kind"] = "A"
    path = saved(table, tmp_path)
    result = compare(address, path, where="kind=A")
    assert result.input.jobs == 301
    assert "unmatched-value" not in [each.code for each in result.warnings]
    with pytest.raises(traceq.TraceqError, match='no job has "z"'):
        traceq.analyze(path, cluster=address, where="kind=z")


def test_bins_are_as_in_memory(address, tmp_path):
    path = saved(simulated().round(0), tmp_path)
    for every in (1, 7.5, 1000):
        ours, theirs = (
            traceq.series(path, "bins", every, (100, 3000), cluster=where)
            for where in (address, None)
        )
        pd.testing.assert_frame_equal(ours, theirs)


def test_what_comes_from_a_sample_says_so(address, tmp_path, monkeypatch):
    monkeypatch.setattr(partitions, "SAMPLE_JOBS", 1000)
    path = saved(simulated()[["arrival", "departure"]], tmp_path)
    ours, theirs = traceq.analyze(path, cluster=address), traceq.analyze(path)
    assert ours.wait.mean == pytest.approx(theirs.wait.mean, rel=1e-9)
    assert {"fit", "system", "delay.p99"} <= set(ours.approximate)
    assert "from a sample" in ours.warnings[-1].message
    assert "a stretch of 1," in ours.to_html()


def test_a_misfit_is_told_in_words(address, tmp_path):
    path = saved(simulated("G/M/1", arrival_scv=6), tmp_path)
    assert "bursts in arrivals" in " ".join(str(compare(address, path)).split())


def test_a_worker_may_be_killed_mid_run(address, cluster, tmp_path, monkeypatch):
    sample, lost = DistributedTrace.sample, []

    def after_a_kill(run):
        with Client(cluster, set_as_default=False) as client:
            worker, keys = max(client.has_what().items(), key=lambda item: len(item[1]))
            os.kill(client.run(os.getpid)[worker], signal.SIGKILL)
        lost.extend(keys)
        return sample(run)

    monkeypatch.setattr(DistributedTrace, "sample", after_a_kill)
    compare(address, saved(simulated(), tmp_path), by="kind")
    assert lost


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("interarrival,service\n1,2\n3,1\n", "times between arrivals"),
        ("arrival,departure\n09:00,09:10\n", "times of day"),
        ("colour,size\nred,big\n", "--arrival"),
    ],
)
def test_what_cannot_be_read_in_parts_is_refused(address, cli, write, content, says):
    result = cli("analyze", write(content), "--cluster", address)
    assert result.exit_code == 2
    assert says in result.stderr


def test_an_unknown_cluster_is_refused(cli):
    result = cli("analyze", SAMPLES / "mm1.csv", "--cluster", "big")
    assert (result.exit_code, "tcp://HOST" in result.stderr) == (2, True)


def test_a_board_is_read_row_by_row(address):
    board = SAMPLES / "board.csv"
    assert traceq.analyze(board, cluster=address).delay.mean == traceq.analyze(board).delay.mean


def assert_same_in(keys, address, source, *window, **options):
    ours = traceq.analyze(source, *window, cluster=address, **options)
    theirs = traceq.analyze(source, *window, **options).to_dict()
    for key in keys:
        assert theirs[key] is not None, key
        assert_same(ours.to_dict()[key], theirs[key], f".{key}")
    return ours


def impatient():
    """Jobs that leave before their turn if they have waited for longer than their patience."""
    table = simulated()[["arrival", "start", "departure", "kind"]]
    patience = np.random.default_rng(1).gamma(2, 1.5, JOBS).round(6)
    left = table["start"] - table["arrival"] > patience
    table.loc[left, "departure"] = (table["arrival"] + patience).round(6)
    table.loc[left, "start"] = None
    return table.assign(outcome=np.where(left, "abandoned", "served"))


def test_outcomes_are_as_in_memory_also_by_group(address, tmp_path):
    path = saved(impatient(), tmp_path)
    ours = assert_same_in(["outcomes", "wait"], address, path, (300, 3000), within=2, by="kind")
    theirs = traceq.analyze(path, (300, 3000), within=2, by="kind")
    for label, group in theirs.groups.items():
        assert_same(ours.groups[label].to_dict()["outcomes"], group.to_dict()["outcomes"])
    assert ours.outcomes.patience_p50 is not None
    assert "outcomes.patience_p50" in ours.approximate
    assert ours.fit is None
    assert "Patience" in ours.to_html()


def test_the_share_served_in_time_may_come_from_inferred_waits(address, tmp_path):
    path = saved(simulated()[["arrival", "departure"]], tmp_path)
    assert 0 < compare(address, path, within=2).outcomes.served_within < 1


def test_giving_up_at_no_known_time_shows_no_patience(address, tmp_path):
    table = impatient()
    table.loc[table["start"].isna(), "departure"] = None
    outcomes = assert_same_in(["outcomes"], address, saved(table, tmp_path)).outcomes
    assert outcomes.abandoned == table["start"].isna().sum()
    assert outcomes.wait_abandoned is outcomes.patience_p50 is None


@pytest.mark.parametrize("dropped", [[], ["start"]], ids=["starts", "no starts"])
def test_sizes_are_as_in_memory(address, tmp_path, dropped):
    table = simulated("M/M/4", 3.4)[["arrival", "start", "departure"]].round(1)
    table["cpus"] = np.random.default_rng(2).choice([1, 2, 16, None], JOBS)
    table.loc[3, "departure"] = 700
    path = saved(table.drop(columns=dropped), tmp_path)
    size = compare(address, path, (100, 800), size="cpus", servers=64).size
    assert size.unknown == table["cpus"].isna().sum()


def access_log(folder, paths):
    """An nginx log in which a tenth of the requests fail and a tenth are not found."""
    rng = np.random.default_rng(0)
    ends = 1_780_000_000 + np.cumsum(rng.exponential(0.05, len(paths)))
    statuses = rng.choice([200, 404, 500, 502], len(paths), p=[0.8, 0.1, 0.05, 0.05])
    lines = (
        f'::1 - - [28/May/2026:20:26:40 +0000] "GET {path} HTTP/1.1" {status} 9 "-" "probe" '
        f"msec={end:.3f} rt={rng.lognormal(-2, 1):.3f}\n"
        for end, path, status in zip(ends, paths, statuses, strict=True)
    )
    (folder / "access.log").write_text("".join(lines))
    return folder / "access.log"


def test_failures_and_the_breakdown_are_as_in_memory(address, tmp_path):
    paths = [("/", f"/items/{n}", f"/search?q={n}")[n % 3] for n in range(JOBS - 200)]
    log = access_log(tmp_path, [*paths, *["/late"] * 200])
    result = assert_same_in(["failures", "breakdown"], address, log, warmup="10%")
    assert set(result.failures.statuses) == {"500", "502"}
    assert {row.name for row in result.breakdown.rows} == {"/", "/items/:id", "/search", "/late"}
    assert "breakdown" not in result.approximate


def test_routes_that_each_piece_folds_for_itself_are_called_approximate(address, tmp_path):
    letters = np.random.default_rng(0).choice(list("ghijklmnop"), (JOBS, 8))
    log = access_log(tmp_path, [f"/users/{''.join(name)}" for name in letters])
    result = assert_same_in(["breakdown"], address, log)
    assert [row.name for row in result.breakdown.rows] == ["/users/:id"]
    assert "breakdown" in result.approximate
    assert "The breakdown is approximate" in result.warnings[-1].message
