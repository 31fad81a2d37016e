"""A trace against gauges, claims and its own redundant facts."""
