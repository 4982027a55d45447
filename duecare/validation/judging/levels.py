"""A few categories, in order, for the values of a column."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from duecare.core.distribution import Distribution

MOST_VALUES = 12
UNKNOWN = "(not given)"
OTHER = "(any other)"
_REMEMBERED = 1000  # different values; the rarest beyond this could never get a category


class Scale(NamedTuple):
    names: list[str]
    numeric: bool
    edges: np.ndarray | None = None  # of the quarters, where there are many different numbers

    def name(self, texts: np.ndarray) -> np.ndarray:
        """The category of each."""
        if not self.numeric:
            return np.array([word if (word := text or UNKNOWN) in self.names else OTHER for text in texts], object)
        numbers = to_floats(texts)
        if self.edges is None:
            return np.array([UNKNOWN if np.isnan(number) else _plain(number) for number in numbers], object)
        quarter = np.where(np.isnan(numbers), -1, np.searchsorted(self.edges[1:-1], numbers))
        return np.array([*_spans(self.edges), UNKNOWN], object)[quarter]


class Levels:
    """How often each text occurs, with "" for a blank. Those of several drives add up."""

    def __init__(self, texts: np.ndarray, counts: np.ndarray) -> None:
        numbers = to_floats(texts)
        self._counts = Counter(dict(zip(texts, counts.tolist(), strict=True)))
        self._numbers = Distribution(np.repeat(numbers, counts))
        self._has_words = bool((~np.isfinite(numbers) & (texts != "")).any())

    def __iadd__(self, other: "Levels") -> Self:
        self._counts.update(other._counts)
        if len(self._counts) > 2 * _REMEMBERED:
            self._counts = Counter(dict(self._counts.most_common(_REMEMBERED)))
        self._numbers += other._numbers
        self._has_words |= other._has_words
        return self

    @property
    def any_given(self) -> bool:
        return any(self._counts)

    def scale(self) -> Scale:
        """Many different numbers are cut into quarters, and the rarest of many words are pooled."""
        if self._has_words or not self._numbers.count:
            kept = {text or UNKNOWN for text, _ in self._counts.most_common(MOST_VALUES)}
            return Scale(sorted(kept | {OTHER}), False)
        numbers = np.unique(to_floats(np.array([text for text in self._counts if text], object)))
        if len(numbers) <= MOST_VALUES:
            return Scale([*map(_plain, numbers), UNKNOWN], True)
        edges = np.unique([self._numbers.quantile(share) for share in (0, 0.25, 0.5, 0.75, 1)])
        edges = np.repeat(edges, 2) if len(edges) == 1 else edges
        return Scale([*dict.fromkeys(_spans(edges)), UNKNOWN], True, edges)


def as_texts(values: np.ndarray) -> np.ndarray:
    """A blank becomes the empty text."""
    codes, distinct = pd.factorize(values)
    return np.array([*map(str, distinct), ""], object)[codes]


def to_floats(texts: np.ndarray) -> np.ndarray:
    return np.asarray(pd.to_numeric(texts, errors="coerce"), float)


def _plain(number: float) -> str:
    return str(float(number) + 0.0).removesuffix(".0")


def _spans(edges: np.ndarray) -> list[str]:
    return [f"{low:.6g} to {high:.6g}" for low, high in pairwise(edges)]
