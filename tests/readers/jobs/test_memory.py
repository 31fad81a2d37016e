import pyarrow as pa
import pyarrow.parquet as parquet
import pytest

import traceq
from traceq.readers.jobs import memory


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
