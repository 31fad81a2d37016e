"""Cases that pass several stages: where their time goes, and what a change would do."""
