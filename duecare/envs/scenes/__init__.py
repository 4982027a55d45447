"""Scenes that users write as YAML or as a dict: a road, road users, their scripts, and sweeps over any value."""
