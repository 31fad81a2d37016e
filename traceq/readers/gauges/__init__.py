"""Samples of the jobs in flight."""
