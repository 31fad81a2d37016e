"""The engine under every log format."""
