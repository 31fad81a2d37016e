"""Replays: what becomes of a workload in a system. Nothing here knows of traces.

`system` and `workload` describe the two, `change` alters them, and `run.replay` runs them. Every
prediction and simulation goes through it. It uses the array kernels where they apply, and the
event loop in `events` for every other combination.
"""
