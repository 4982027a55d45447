"""What a kind of object implies: its RSS role, and its size where a table gives none."""

import re

import numpy as np
import pandas as pd

ROLES = ("human", "truck", "pedestrian")
_PEDESTRIAN = ROLES.index("pedestrian")
_BY_WORD = {  # role, length, width
    **dict.fromkeys(("pedestrian", "person"), (_PEDESTRIAN, 0.6, 0.6)),
    **dict.fromkeys(("truck", "bus", "trailer", "tram"), (ROLES.index("truck"), 10.0, 2.5)),
    **dict.fromkeys(("bicycle", "cyclist", "motorcycle"), (ROLES.index("human"), 1.9, 0.7)),
}
CAR_LENGTH, CAR_WIDTH = 4.5, 1.8


def with_roles(objects: pd.DataFrame) -> pd.DataFrame:
    """Adds `role`, an index into ROLES, and fills in sizes. Any kind that we do not know counts as a car."""
    codes, kinds = pd.factorize(objects["kind"])
    role, length, width = np.array([_typical(kind) for kind in kinds]).reshape(-1, 3)[codes].T
    return objects.assign(
        role=role.astype(np.int64),
        on_foot=role == _PEDESTRIAN,
        length=np.where(objects["length"].isna(), length, objects["length"]),
        width=np.where(objects["width"].isna(), width, objects["width"]),
    )


def _typical(kind: str) -> tuple[int, float, float]:
    known = [_BY_WORD[word] for word in re.findall("[a-z]+", kind) if word in _BY_WORD]
    return known[0] if known else (ROLES.index("human"), CAR_LENGTH, CAR_WIDTH)
