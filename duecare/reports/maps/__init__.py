"""The reports of `map build` and `map localise`."""
