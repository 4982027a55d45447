"""Settings, errors, atomic writes and the kernel decorator."""

__all__: list[str] = []
