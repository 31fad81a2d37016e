"""The system behind a trace, and the service times that its log lacks."""
