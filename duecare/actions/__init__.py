"""The semantic action space."""

__all__: list[str] = []
