"""Logs in which a case passes several stages: event logs, boards, XES and spans."""
