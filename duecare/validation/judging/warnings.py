"""A log's warnings, each once and not too many."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from duecare.core.reading import Doubt, UnitDoubt

_MOST = 200  # of each sort; a fleet's logs could earn one a drive


@dataclass(frozen=True)
class Warnings:
    plain: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # that a convention is unstated
    unit_doubts: list[str] = field(default_factory=list)
    more: int = 0  # beyond those that are kept

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Warnings":
        given = list(texts)
        plain, doubts, units = ([str(one) for one in given if type(one) is sort] for sort in (str, Doubt, UnitDoubt))
        return cls() + cls(plain, doubts, units)

    def __add__(self, other: "Warnings") -> "Warnings":
        joined = [
            dict.fromkeys([*self.plain, *other.plain]),
            dict.fromkeys([*self.doubts, *other.doubts]),
            dict.fromkeys([*self.unit_doubts, *other.unit_doubts]),
        ]
        plain, doubts, units = (list(islice(texts, _MOST)) for texts in joined)
        return Warnings(plain, doubts, units, self.more + other.more + sum(max(len(own) - _MOST, 0) for own in joined))
