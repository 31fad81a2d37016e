"""Tests of queueing models against a trace."""
