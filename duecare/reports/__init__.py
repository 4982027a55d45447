"""Results in, HTML out."""

__all__: list[str] = []
