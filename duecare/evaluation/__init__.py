"""Driving a policy through seeded episodes, and measuring it."""
