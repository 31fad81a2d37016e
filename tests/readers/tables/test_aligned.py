"""Tables copied from a program's output."""

import pytest

from tests.readers.reading import TWO, jobs_in, table


@pytest.mark.parametrize("row", ["P{}\t{}\t\t{}", "{}\t\t{}\t\t{}", "\t\t{}\t\t\t{}\t\t{}"])
@pytest.mark.parametrize("title", ["", "Results:\n\n"])
def test_rows_padded_with_tabs_under_a_plain_header(row, title):
    rows = [row.format(n, *job) for n, job in enumerate(TWO, 1)]
    assert jobs_in(title + table("Job\tArrival Time\tCompletion Time", *rows)) == TWO


@pytest.mark.parametrize("mark", ["", "## ", "    #> "])
@pytest.mark.parametrize("tibble", [False, True])
def test_a_data_frame_as_r_prints_it(mark, tibble):
    lines = [
        "# A tibble: 2 x 3",
        "  name  start_time end_time",
        "  <chr>      <dbl>    <dbl>",
        "1 car0         1.5     4",
        "2 car1         2       5.25",
    ]
    lines = lines if tibble else [lines[1], *lines[3:]]
    assert jobs_in(table(*(mark + line for line in lines))) == TWO
