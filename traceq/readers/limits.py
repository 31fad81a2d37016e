"""Sizes past which input is refused, so that a wrong or hostile file costs little memory."""

from traceq.core.errors import TraceqError

LINE_BYTES = 64 * 2**20
COLUMNS = 16_384
NESTING = 64
RUNS = 100_000
#: A JSON document or an unpacked workbook, which has to be held whole.
DOCUMENT_BYTES = 2**30
SHEET_CELLS = 50_000_000
#: Compressed input may grow to any size, but past FREE_BYTES by no more than this factor.
EXPANSION = 500
FREE_BYTES = 64 * 2**20
#: No time is spelled with more characters than this.
TIME_BYTES = 100


def check_columns(count: int, name: str) -> None:
    """Refuse a table that is too wide."""
    if count > COLUMNS:
        raise TraceqError(f"{name} has over {COLUMNS:,} columns.", "Write one job a line.")
