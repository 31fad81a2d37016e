# FORWARDING
# ruff: noqa: F401
from traceq.theory.kernels import random_starts, ranked_starts
