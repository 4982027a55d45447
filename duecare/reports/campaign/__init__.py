"""The report of `campaign`."""
