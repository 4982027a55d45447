"""The report of a sweep of training runs."""
