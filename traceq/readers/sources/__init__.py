"""From a name to blocks of UTF-8 text."""
