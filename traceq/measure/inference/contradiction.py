# FORWARDING
# ruff: noqa: F401
from traceq.measure.inference.system import tolerated
