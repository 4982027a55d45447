"""Warnings that many things in one file can earn, each said once."""

from collections.abc import Iterable


class Notes:
    def __init__(self) -> None:
        self._names: dict[str, dict[str, None]] = {}

    def add(self, sentence: str, *names: str) -> None:
        """`sentence` has no full stop: the names of all that it holds for follow it."""
        self._names.setdefault(sentence, {}).update(dict.fromkeys(names))

    def sentences(self) -> tuple[str, ...]:
        return tuple(f"{text}: {some(names)}." if names else f"{text}." for text, names in self._names.items())


def some(names: Iterable[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
