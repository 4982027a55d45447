"""Ties one table's drives to another's, even where a spreadsheet took their labels for numbers."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from duecare.core.reading import warn
from duecare.datasets.io.tables import refuse


class DriveLabels:
    """For one table, which may come in chunks. `owner` is what the `known` drives come from, in words."""

    def __init__(self, known: Iterable[str], owner: str, path: Path) -> None:
        self._known = dict.fromkeys(known)
        self._owner = owner
        self._path = path
        self._by_number: dict[str, list[str]] = defaultdict(list)
        for name in self._known:
            self._by_number[_as_number(name)].append(name)
        self._spelt: dict[str, str] = {}  # how this table spells each known drive

    def find(self, label: str) -> str | None:
        """None if there is no such drive, or if the label could mean two, or two labels the same."""
        found = [label] if label in self._known else self._by_number.get(_as_number(label), [])
        if len(found) != 1 or self._spelt.setdefault(found[0], label) != label:
            return None
        if found[0] != label:
            warn(self._path, f"Its drives are matched to those of {self._owner} without their leading zeros.")
        return found[0]

    def matched(self, table: pd.DataFrame) -> pd.DataFrame:
        codes, labels = pd.factorize(table["drive"])
        names = [self.find(label) for label in labels]
        problem = f"expected a drive of {self._owner}, always spelt alike, such as '{next(iter(self._known))}'"
        refuse(table, np.array([name is None for name in names], bool)[codes], self._path, "drive", problem)
        return table if names == list(labels) else table.assign(drive=pd.array(names, "string").take(codes))


def _as_number(label: str) -> str:
    return (found[1].lstrip("0") or "0") if (found := re.fullmatch(r"(\d+)(\.0)?", label)) else label
