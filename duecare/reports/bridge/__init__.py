"""The report of `bridge`."""
