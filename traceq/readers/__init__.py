"""From a file's bytes to a Trace. Each folder is one step, and imports only from earlier ones.

sources      a name to blocks of UTF-8 text
timestamps   cells to exact times
tables       blocks to named cells
logparse     the engine under every log format
formats      one declaration for each log format
columns      which column plays which role
jobs         rows to a Trace; `jobs.loading` drives all of the steps
gauges       samples of the jobs in flight, which `verify` sets against a trace
"""
