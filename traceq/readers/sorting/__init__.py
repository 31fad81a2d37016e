"""What sort of record each row is: its kind of job, and whether it failed or never queued."""
