import pytest

from traceq import TraceqError
from traceq.core.files import spreadsheet_text, whole_file


def test_a_failed_write_leaves_the_old_file_and_no_draft(write):
    path = write("old", "out.csv")
    with pytest.raises(RuntimeError), whole_file(path) as stream:
        stream.write(b"half")
        raise RuntimeError
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_an_input_is_not_overwritten_through_a_link(write):
    path = write("data")
    link = path.with_name("link.csv")
    link.symlink_to(path)
    with pytest.raises(TraceqError, match="is an input"), whole_file(link, [path]):
        pass
    assert path.read_text() == "data"


def test_formulas_become_text_and_numbers_stay_numbers():
    cells = ["=1+1", "@a", "-2+3", "-2.5", "plain"]
    assert list(map(spreadsheet_text, cells)) == ["'=1+1", "'@a", "'-2+3", "-2.5", "plain"]
