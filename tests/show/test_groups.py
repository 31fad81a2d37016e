import pandas as pd
import pytest

from traceq import analyze
from traceq.show.text.groups import group_rows

LONG = "/api/v1/customers/accounts/settings/"


@pytest.mark.parametrize(
    "labels",
    [
        [LONG + "read", LONG + "write"],
        [f"{LONG}{number}{LONG}" for number in (1, 2, 3)],
        [f"{LONG}{first}{LONG}{second}" for first in "ab" for second in "xy"],
    ],
)
def test_long_labels_stay_distinct_in_the_table_and_the_picture(labels):
    table = pd.DataFrame({"arrival": range(len(labels)), "delay": 1, "path": labels})
    result = analyze(table, by="path")
    in_table = {row[0] for row in group_rows(result)[1:]}
    drawn = {text.get_text() for text in result.plot("groups").axes[0].get_yticklabels()}
    assert len(in_table) == len(drawn) == len(labels)
    assert max(map(len, in_table)) <= 32 and max(map(len, drawn)) <= 20
