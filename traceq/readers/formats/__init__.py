"""Log formats: a file in `declarations` for each, and the readers that some of them need."""
