# FORWARDING
# ruff: noqa: F401
from traceq.readers.sources.blocks import RecordCut, lines_in
