import pickle
from itertools import chain

import pandas as pd
import pytest

from tests.readers.reading import delays, times
from traceq.cluster.pieces import pieces_of, read_piece
from traceq.readers.options import ReadOptions
from traceq.readers.sources.inputs import Input


def test_a_frame_in_a_log_format_gives_its_parser_the_columns_that_were_not_asked_for():
    stamps = [1777629605250, 1777629606250]
    frame = pd.DataFrame({"timeStamp": stamps, "elapsed": [250, 3], "label": ["a", "b"]})
    assert delays(frame) == [0.25, 0.003]


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_file_with_joined_columns_is_read_in_parts_on_a_cluster(kind, tmp_path):
    arrival = pd.Series(range(1000, 5000))
    able, baker = (arrival + 2).where(arrival % 2 == 0), (arrival + 5).where(arrival % 2 == 1)
    frame = pd.DataFrame({"Arrival": arrival, "Able ends": able, "Baker ends": baker})
    path = tmp_path / f"jobs.{kind}"
    if kind == "csv":
        frame.to_csv(path, index=False)
    else:
        frame.to_parquet(path, row_group_size=500)
    pieces = pieces_of(Input(path.name, str(path)), ReadOptions(), keep=(), size=10_000)
    traces = [read_piece(piece).trace for piece in pickle.loads(pickle.dumps(pieces))]
    parts = [times(trace) for trace in traces if trace is not None]
    assert len(parts) > 2
    assert list(chain(*parts)) == [(n, n + (5 if n % 2 else 2)) for n in range(1000, 5000)]
