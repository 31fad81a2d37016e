"""The public functions, a module each, and the results that they return."""
