"""The same readers and measurements, over the workers of a Dask cluster.

`pieces` reads files by byte range, and `distributed_trace` keeps track of them as one trace.
`partitions` deals their jobs into stretches of time, `service` settles the jobs that cross a
boundary, and `analysis` and `bins` add up the sums that `measure` takes of each partition.
"""
