# FORWARDING
# ruff: noqa: F401
from traceq.fit.workload import nearest_order
