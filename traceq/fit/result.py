# FORWARDING
# ruff: noqa: F401
from traceq.fit.assumptions import Assumptions
from traceq.fit.conservation import Conservation
from traceq.fit.verdict import Fit, NoModel
