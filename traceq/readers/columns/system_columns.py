# FORWARDING
# ruff: noqa: F401
from traceq.readers.columns.attributes import BACKENDS, USERS, first_named
