"""A level that is written as one TOML file: its story, numbers, models and questions.

`declaration` reads and checks the file, `calculation` works out one variant, and `file_level`
draws variants. A folder stores the file, so what a key or a name means here must never change.
"""
