"""Collisions, and who was responsible for each."""
