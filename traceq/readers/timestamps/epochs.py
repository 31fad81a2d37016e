# FORWARDING
# ruff: noqa: F401
from traceq.readers.timestamps.quantities import EPOCH_RANGE
