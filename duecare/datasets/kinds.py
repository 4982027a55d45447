"""What a kind of object implies: its RSS role, and its size where a table gives none."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

ROLES = ("human", "truck", "pedestrian")
_PEDESTRIAN = ROLES.index("pedestrian")
_BY_WORD = {  # role, length, width
    **dict.fromkeys(("pedestrian", "person"), (_PEDESTRIAN, 0.6, 0.6)),
    **dict.fromkeys(("truck", "bus", "trailer", "tram"), (ROLES.index("truck"), 10.0, 2.5)),
    **dict.fromkeys(("bicycle", "cyclist", "motorcycle"), (ROLES.index("human"), 1.9, 0.7)),
}
CAR_LENGTH = 4.5
CAR_WIDTH = 1.8
_CAR_HEIGHT = 1.5
_HEIGHTS = {
    **dict.fromkeys(("pedestrian", "person", "cyclist", "motorcycle"), 1.7),
    **dict.fromkeys(("truck", "bus", "trailer", "tram"), 3.3),
    **{"van": 2.1, "bicycle": 1.1},
}
_LIGHT_WORDS = {"light", "lights", "signal", "trafficlight"}
_FIXED_WORDS = {"barrier", "cone", "trafficcone", "bollard", "barrel", "sign", "pole"}
_SOLID_WORDS = {"truck", "trailer", "vehicle", "van", "car", "rail", "pole", "post"}  # as in "light_truck"


def traits(kinds: Sequence[str]) -> dict[str, np.ndarray]:
    """Per kind: `role` (an index into ROLES), `obstacle`, `fixed`, `on_foot` and its size. The default is a car."""
    role, length, width = np.array([_typical(kind) for kind in kinds]).reshape(-1, 3).T
    return {
        "role": role.astype(np.int64),
        "obstacle": ~np.array([_is_light(kind) for kind in kinds], bool),
        "fixed": np.array([_is_fixed(kind) for kind in kinds], bool),
        "on_foot": role == _PEDESTRIAN,
        "length": length,
        "width": width,
    }


def typical_sizes(kinds: pd.Series) -> np.ndarray:
    """(n, 3): length, width and height."""
    codes, names = pd.factorize(kinds)
    sizes = [(*_typical(kind)[1:], _height(kind)) for kind in names]
    return np.array(sizes).reshape(-1, 3)[codes]


def _height(kind: str) -> float:
    return next((_HEIGHTS[word] for word in re.findall("[a-z]+", kind) if word in _HEIGHTS), _CAR_HEIGHT)


def role_of(kind: str) -> int:
    """An index into ROLES."""
    return _typical(kind)[0]


def _is_light(kind: str) -> bool:
    words = set(re.findall("[a-z]+", kind))
    return bool(words & _LIGHT_WORDS) and not words & _SOLID_WORDS


def _is_fixed(kind: str) -> bool:
    return _is_light(kind) or not _FIXED_WORDS.isdisjoint(re.findall("[a-z]+", kind))


def _typical(kind: str) -> tuple[int, float, float]:
    if _is_light(kind):
        return ROLES.index("human"), 0.4, 0.4
    known = [_BY_WORD[word] for word in re.findall("[a-z]+", kind) if word in _BY_WORD]
    return known[0] if known else (ROLES.index("human"), CAR_LENGTH, CAR_WIDTH)
