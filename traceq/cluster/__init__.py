"""The same readers and measurements, over the workers of a Dask cluster.

`pieces` reads files by byte range, and `loading` puts together what the pieces hold. `partitions`
deals their jobs into stretches of time, `service` settles the jobs that cross a boundary, and
`analysis` and `bins` add up the sums that `measure` takes of each partition.
"""
