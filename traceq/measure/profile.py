# FORWARDING
# ruff: noqa: F401
from traceq.core.units import DAY
from traceq.measure.bins import DAYS, weekly_profile
