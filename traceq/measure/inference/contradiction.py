# FORWARDING
# ruff: noqa: F401
from traceq.measure.inference.system import contradiction, job_name, tolerated
