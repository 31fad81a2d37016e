# FORWARDING
# ruff: noqa: F401
from traceq.measure.outcomes import Patience
