import gzip
import io
import re
import zipfile

import pyarrow as pa
import pyarrow.parquet as parquet
import pytest

import traceq
from traceq.readers.jobs import memory

JOBS = 2_000_000
#: Two times a job, at 32 bytes each.
NEEDED = JOBS * 64


def as_csv(jobs):
    return b"arrival,departure\n" + b"1000,2000\n" * jobs


def as_parquet(jobs):
    table = pa.table({"arrival": pa.repeat(1000, jobs), "departure": pa.repeat(2000, jobs)})
    parquet.write_table(table, saved := io.BytesIO())
    return saved.getvalue()


def as_zip(jobs):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("jobs.csv", as_csv(jobs))
    return saved.getvalue()


CONTAINERS = {
    "csv": as_csv,
    "csv.gz": lambda jobs: gzip.compress(as_csv(jobs), 0),
    "zip": as_zip,
    "parquet": as_parquet,
    "parquet.gz": lambda jobs: gzip.compress(as_parquet(jobs)),
}


@pytest.fixture
def saved(tmp_path):
    def save(kind, jobs=JOBS, stem="jobs"):
        (path := tmp_path / f"{stem}.{kind}").write_bytes(CONTAINERS[kind](jobs))
        return path

    return save


def test_input_too_big_for_memory_is_refused_early_and_names_the_flag(write, monkeypatch):
    path = write("arrival,departure\n" + "1000,2000\n" * 3_000_000)
    monkeypatch.setattr(memory, "free_memory", lambda: 100_000_000)
    read = []
    with pytest.raises(traceq.TraceqError, match="--cluster local"):
        traceq.read(path, progress=lambda done, total: read.append(done / total))
    assert max(read) < 0.75


def test_a_long_parquet_file_that_fits_is_read(tmp_path, monkeypatch):
    path, jobs = tmp_path / "jobs.parquet", 600_000
    parquet.write_table(pa.table({"arrival": range(jobs), "departure": range(2, jobs + 2)}), path)
    monkeypatch.setattr(memory, "free_memory", lambda: 100_000_000)
    assert len(traceq.read(path)) == jobs


@pytest.mark.parametrize("kind", CONTAINERS)
def test_any_file_that_is_too_big_is_refused_early_with_its_whole_need(kind, saved, monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: NEEDED * 3 // 4)
    read = []
    with pytest.raises(traceq.TraceqError, match="--cluster local") as caught:
        traceq.read(saved(kind), progress=lambda done, total: read.append(done / total))
    assert max(read) < 0.4
    gigabytes = float(re.search(r"needs about (\S+) GB", str(caught.value))[1])
    assert gigabytes == pytest.approx(NEEDED / 1e9, rel=0.1)


@pytest.mark.parametrize("kind", CONTAINERS)
def test_progress_rises_through_any_file_that_just_fits(kind, saved, monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: NEEDED * 11 // 10)
    read = []
    trace = traceq.read(saved(kind), progress=lambda done, total: read.append(done / total))
    assert (len(trace), read[-1]) == (JOBS, 1)
    assert read == sorted(read)
    assert any(0.4 < share < 0.7 for share in read)


def test_a_dense_file_is_no_measure_of_the_text_beside_it(saved, monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: NEEDED * 11 // 10)
    assert len(traceq.read([saved("parquet", JOBS // 2), saved("csv", JOBS // 2)])) == JOBS


def test_files_of_one_kind_are_refused_in_the_first(saved, monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: NEEDED * 3 // 4)
    with pytest.raises(traceq.TraceqError, match=r"^a\.parquet: the input needs about 0\.13 GB"):
        traceq.read([saved("parquet", JOBS // 2, stem) for stem in "ab"])
