import pandas as pd

from tests.readers.reading import delays


def test_a_frame_in_a_log_format_gives_its_parser_the_columns_that_were_not_asked_for():
    stamps = [1777629605250, 1777629606250]
    frame = pd.DataFrame({"timeStamp": stamps, "elapsed": [250, 3], "label": ["a", "b"]})
    assert delays(frame) == [0.25, 0.003]
