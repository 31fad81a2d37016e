# FORWARDING
# ruff: noqa: F401
from traceq.readers.arrow import positions
