"""The pace of decisions and of the simulation."""

TICK = 0.1  # seconds
