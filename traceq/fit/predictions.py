# FORWARDING
# ruff: noqa: F401
from traceq.fit.queue import queue_of
