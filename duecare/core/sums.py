"""Figures that add up over drives, so that a log of any length takes the same memory."""

from dataclasses import dataclass, field, fields
from typing import Any, Generic, Protocol, Self, TypeVar


@dataclass
class Additive:
    """`+=` adds field by field, and within a dict key by key. What was added must not be used again."""

    def __iadd__(self, other: Self) -> Self:
        for one in fields(self):
            setattr(self, one.name, added(getattr(self, one.name), getattr(other, one.name)))
        return self


def added(total: Any, more: Any) -> Any:
    """`total += more`, and within a dict key by key."""
    if not isinstance(total, dict):
        total += more
        return total
    for key, value in more.items():
        total[key] = added(total[key], value) if key in total else value
    return total


class Ranked(Protocol):
    @property
    def rank(self) -> tuple[float | str, ...]:
        """The lowest comes first."""


R = TypeVar("R", bound=Ranked)


@dataclass
class Leading(Generic[R]):
    """The first `most` items by their rank."""

    most: int
    items: list[R] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.items = sorted(self.items, key=lambda item: item.rank)[: self.most]

    def __add__(self, other: "Leading[R]") -> "Leading[R]":
        return Leading(self.most, [*self.items, *other.items])
