"""Sensor models, tracking and the majority vote."""

__all__: list[str] = []
