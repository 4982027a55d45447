"""The version of duecare."""

__version__ = "0.1.0"
