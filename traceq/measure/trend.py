# FORWARDING
# ruff: noqa: F401
from traceq.measure.warnings import trends
