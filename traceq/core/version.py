"""The release. A cluster's workers must have the same one."""

__version__ = "0.3.0"
