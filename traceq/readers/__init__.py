"""From a file's bytes to a Trace. Each folder is one step, and imports only from earlier ones.

sources      a name to blocks of UTF-8 text
timestamps   cells to exact times
tables       blocks to named cells
columns      how each column is written, and the roles that columns play
choice       which column plays which role: names propose, and values decide
logparse     the engine under every log format
formats      one declaration for each log format
jobs         rows to a Trace; `jobs.loading` drives all of the steps
gauges       samples of the jobs in flight, which `verify` sets against a trace
"""
