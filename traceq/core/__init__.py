"""The Trace, time, quantities and errors: what every other package builds on."""
