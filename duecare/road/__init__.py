"""Lanes, routes and lane coordinates."""

from duecare.road.lane import Lane

__all__ = ["Lane"]
