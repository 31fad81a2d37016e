"""Queues of people: opening hours, staff that changes through the day, and giving up.

`local_time` puts the jobs on the wall clock, `hours` and `staff` find when the place was open and
how many served, and `workplace` gathers that. `replay` runs the jobs on any staff, `intervals` sets
the log against a model hour by hour, and `plan` finds the fewest servers that meet a `target`.
"""
