"""Recorded traffic, the input of `audit` and of driving among real cars."""
