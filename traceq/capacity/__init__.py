"""A trace under other loads and other numbers of servers."""
