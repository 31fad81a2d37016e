"""From rows to a Trace."""
