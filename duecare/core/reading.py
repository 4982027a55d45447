"""What the user has said about their files, and where readers leave their warnings.

Both are ambient, since files are opened deep inside every command.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from duecare.core.file_settings import FileSettings

_DEFAULTS = FileSettings()
_settings: ContextVar[FileSettings] = ContextVar("file settings", default=_DEFAULTS)
_warnings: ContextVar[list[str] | None] = ContextVar("file warnings", default=None)


def file_settings() -> FileSettings:
    """The column names and code page that the user has given for their files."""
    return _settings.get()


@contextmanager
def using_file_settings(settings: FileSettings) -> Iterator[None]:
    """Readers in this block go by these settings."""
    token = _settings.set(settings)
    try:
        yield
    finally:
        _settings.reset(token)


@contextmanager
def reading() -> Iterator[list[str]]:
    """Collects the warnings of this block."""
    warnings: list[str] = []
    token = _warnings.set(warnings)
    try:
        yield warnings
    finally:
        _warnings.reset(token)


class Doubt(str):
    """A warning that a table seems to follow a convention that nobody stated. No target is met while one stands."""


class UnitDoubt(Doubt):
    """One about units or axes, which `units: si` in the rig ends."""


def warn(path: Path, sentence: str, kind: type[str] = str) -> None:
    """Say something about a file: once to the enclosing `reading` block, or else on stderr."""
    text = kind(f"{path.name}: {sentence}")
    warnings = _warnings.get()
    if warnings is None:
        print(f"warning: {text}", file=sys.stderr)
    elif text not in warnings:
        warnings.append(text)
