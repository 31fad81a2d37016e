"""Results as sentences and table rows, for the terminal and for pages."""
