"""How the dangerous share moves with the vehicles' parameters."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from duecare.auditing.settings import AuditSettings
from duecare.core.jit.records import Array
from duecare.rss.situation import Body, Kind

# Each is laid over the parameters in use.
VARIANTS: tuple[dict[str, float], ...] = (
    *({"response_time": rho, "accel_max": accel} for accel in (1.5, 2.5, 3.5) for rho in (0.2, 0.5, 1.0, 2.0)),
    *({"brake_min": brake} for brake in (3.0, 4.0, 5.0, 6.0)),
    *({"brake_max": brake} for brake in (6.0, 8.0, 10.0)),
)


def rows_in_danger(pairs: np.ndarray, rows: np.ndarray) -> int:
    """`rows` is how many of the table's rows each sample stands for."""
    in_danger = np.zeros(len(rows), bool)
    in_danger[pairs] = True
    return int(rows[in_danger].sum())


def variants(bodies: Array[Body], settings: AuditSettings) -> Iterator[Array[Body]]:
    """One copy of the bodies, under each of the VARIANTS in turn."""
    varied = cast("Array[Body]", bodies.copy())
    vehicles = bodies["kind"] != Kind.PEDESTRIAN
    for variant in VARIANTS if settings.sensitivity else ():
        for name, value in variant.items():
            np.copyto(varied["rss"][name], value, where=vehicles)
        yield varied
        for name in variant:
            varied["rss"][name] = bodies["rss"][name]
