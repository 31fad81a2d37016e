# FORWARDING
# ruff: noqa: F401
from traceq.measure.summary import standard_ranks
