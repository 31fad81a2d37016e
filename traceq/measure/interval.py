# FORWARDING
# ruff: noqa: F401
from traceq.measure.summary import FEWEST_JOBS, mean_interval
