"""The simulator and its Gymnasium environments."""

__all__: list[str] = []
