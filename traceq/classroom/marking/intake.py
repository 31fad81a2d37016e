# FORWARDING
# ruff: noqa: F401
from traceq.classroom.answers.intake import Columns
