"""Inferring the system that served a trace. `infer.infer` is the only place that decides.

`queue` finds one queue's servers, from logged `starts` or else from the departures, and its `staff`
where that changes. `backends` and `pool` are the other shapes. `baseline` puts all that was found
into the System and the Workload that a replay takes.
"""
