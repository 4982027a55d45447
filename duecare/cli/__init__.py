"""Arguments in, one library call, files out."""

__all__: list[str] = []
