"""Learning and evaluation."""

__all__: list[str] = []
