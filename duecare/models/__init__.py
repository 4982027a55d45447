"""What picks an action."""

__all__: list[str] = []
