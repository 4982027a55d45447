"""What the drives of an audit add up to. Of each, only its situations, its collisions and one row are kept."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from duecare.auditing import driving_style
from duecare.auditing.drive import SITUATION_COLUMNS, DriveAudit
from duecare.auditing.responsibility.collisions import Collision
from duecare.auditing.scenes import Scene
from duecare.auditing.sensitivity import VARIANTS
from duecare.auditing.summary import DriveRow, Findings, PartRow
from duecare.core.distribution import Distribution
from duecare.road.lane_map import LaneMap
from duecare.rss.responsibility import TrackError

_SUMMED = (
    *("rows", "filled", "rates", "following"),
    *("dangerous_rows", "dangerous_rows_by_variant", "unjudged_pairs", "unjudged_rows"),
)
_Responses = Counter[tuple[str, str]]  # by duty and response; a situation counts once for each party


class Totals:
    def __init__(self, pictures: int) -> None:
        """Only the first `pictures` collisions keep what it takes to draw them."""
        self.by_drive: list[DriveRow] = []
        self.collisions: list[Collision] = []
        self.misfits: dict[str, list[str]] = defaultdict(list)  # the drives that show each sign
        self.scene: Scene | None = None  # the most telling of the drives without a collision
        self._pictures = pictures
        self._sums: dict[str, Any] = dict.fromkeys(_SUMMED, 0)
        self._on_maps: Counter[str] = Counter()
        self._users: Counter[tuple[str, str]] = Counter()
        self._responses: _Responses = Counter()
        self._noise = {name: Distribution() for name in TrackError.dtype.names or ()}
        self._contacts: list[dict[str, Any]] = []
        self._parts: list[PartRow] = []
        self._situations: dict[str, list[np.ndarray]] = {name: [] for name in SITUATION_COLUMNS}

    def add(self, name: str, drive: DriveAudit, lane_map: LaneMap | None) -> None:
        """`lane_map` is that of the drive's recording."""
        self._sums = {key: total + getattr(drive, key) for key, total in self._sums.items()}
        if drive.off_map_rows is not None:
            self._on_maps.update(rows=drive.rows, off=drive.off_map_rows)
        judged_on = None if drive.off_map_rows is None else lane_map
        for collision in drive.collisions:
            scene = collision.scene if len(self.collisions) < self._pictures else None
            self.collisions.append(replace(collision, scene=scene and replace(scene, lane_map=judged_on)))
        if drive.scene and (self.scene is None or drive.scene.interest > self.scene.interest):
            self.scene = replace(drive.scene, lane_map=judged_on)
        for sign in drive.misfits:
            self.misfits[sign].append(name)
        for field in self._noise:
            self._noise[field] += Distribution(drive.noise[field])
        for column, parts in self._situations.items():
            parts.append(drive.situations[column])
        responses: _Responses = Counter()
        for party in "ab":
            responses.update(zip(drive.situations[f"duty_{party}"], drive.situations[f"response_{party}"], strict=True))
        self._users.update(drive.users)
        self._responses.update(responses)
        self._contacts += drive.noise_contacts
        self._parts += drive.parts
        self.by_drive.append(
            {
                "drive": name,
                "simulated": drive.simulated,
                "road_users": drive.users.total(),
                "dangerous_share": drive.dangerous_rows / drive.rows,
                "situations": len(drive.situations["drive"]),
                "proper_share": _proper_share(responses),
                "collisions": len(drive.collisions),
            }
        )

    def situations(self) -> pd.DataFrame:
        return pd.DataFrame({name: np.concatenate(parts or [np.zeros(0)]) for name, parts in self._situations.items()})

    def summary(self) -> Findings:
        sums = self._sums
        rows = self._sums["rows"]
        on_maps = self._on_maps
        responses = self._responses
        by_variant = zip(VARIANTS, sums["dangerous_rows_by_variant"] / rows if rows else (), strict=False)
        return {
            "drives": len(self.by_drive),
            "road_users": self._users.total(),
            "rows": rows,
            "filled_samples": sums["filled"],
            "dangerous_share": sums["dangerous_rows"] / rows if rows else None,
            "off_map_share": on_maps["off"] / on_maps["rows"] if on_maps else None,
            "unjudged_pairs": sums["unjudged_pairs"] if rows else None,
            "unjudged_share": sums["unjudged_rows"] / rows if rows else None,
            "noise_contacts": self._contacts,
            "same_road_user": self._parts,
            "driving": driving_style.summarise(sums["rates"], sums["following"]) if rows else None,
            "sensitivity": [{"changes": changes, "dangerous_share": share} for changes, share in by_variant],
            "kinds": [{"kind": kind, "role": role, "road_users": n} for (kind, role), n in self._users.most_common()],
            "noise": {name: noise.quantile(0.5) for name, noise in self._noise.items()},
            "situations": sum(row["situations"] for row in self.by_drive),
            "responses": [
                {
                    "duty": duty,
                    "proper": responses[duty, "proper"],
                    "improper": responses[duty, "improper"],
                    "not_due": responses[duty, "not due"],
                }
                for duty in sorted({duty for duty, _ in responses} - {""})
            ],
            "proper_share": _proper_share(responses),
            "collisions": [collision.facts for collision in self.collisions],
            "by_drive": self.by_drive,
        }


def _proper_share(responses: _Responses) -> float | None:
    """Of those whose duty to brake was put to the test."""
    proper, improper = (
        sum(count for (duty, response), count in responses.items() if duty.startswith("brake") and response == word)
        for word in ("proper", "improper")
    )
    return proper / (proper + improper) if proper + improper else None
