"""Files in, tables out."""

__all__: list[str] = []
