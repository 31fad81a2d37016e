"""Choosing a reading: which column plays which role. Names propose, and values decide.

A table, a list in a JSON document, a kind of line in a log and a gauge all make an `Offer` of named
columns with their first cells. One chooser then serves them all:

sample      the offered cells as numbers
offer       what a container offers, and what is proposed for each role
proposals   the roles that a column's name and spelling suggest
trial       one candidate reading, applied to the sample
evidence    the tests that a trial is put to: `names`, `order`, `numbers`, `plausibility`,
            `agreement`, `lines` and `line_order`
chooser     all candidates, tried and ranked
wording     the warnings, and the readings that lost; `advice` has the refusals
tables      the roles of a table; `events` and `labels` find the columns that hold no job's times
"""
