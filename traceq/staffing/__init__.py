"""Queues of people: opening hours, staff that changes through the day, and giving up.

`local_time` puts the jobs on the wall clock, `hours` and `staff` find when the place was open and
how many served, and `workplace` gathers that and sets it against a model hour by hour. `replay`
runs the jobs on any staff, and `plan` finds the fewest servers that meet a `target`.
"""
