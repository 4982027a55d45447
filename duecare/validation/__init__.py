"""Offline validation of sensing."""

__all__: list[str] = []
