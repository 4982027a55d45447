"""What `duecare settings` prints: each key, its default and its field's description."""

import json
from collections.abc import Iterator

from duecare.core.errors import InputError
from duecare.core.settings import Settings


def describe(defaults: Settings, section: str = "") -> str:
    """Two lines for each setting in `section`, or in all if it is empty. The first is as `--set` takes it."""
    lines = [
        f"{key}={default}\n    {meaning}"
        for key, default, meaning in _entries(defaults)
        if not section or f"{key}.".startswith(f"{section}.")
    ]
    if not lines:
        sections = ", ".join(type(defaults).model_fields)
        raise InputError(f"no such setting; each begins with one of {sections}", field=section)
    return "\n".join(lines)


def _entries(defaults: Settings, prefix: str = "") -> Iterator[tuple[str, str, str]]:
    values = defaults.model_dump(mode="json")
    for name, field in type(defaults).model_fields.items():
        inner = getattr(defaults, name)
        if isinstance(inner, Settings):
            yield from _entries(inner, f"{prefix}{name}.")
        else:
            value = values[name]
            yield prefix + name, value if isinstance(value, str) else json.dumps(value), field.description or ""
