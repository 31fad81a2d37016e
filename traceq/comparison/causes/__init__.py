"""Why two runs differ: a test for each possible cause, and their ranking."""
