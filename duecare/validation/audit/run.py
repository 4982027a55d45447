"""Audit each drive of a recording, and add up the results."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from duecare.core.files import plain
from duecare.core.progress import progress
from duecare.datasets.recording import Recording
from duecare.validation.audit.collisions import Collision
from duecare.validation.audit.drive import DriveAudit, audit_drive
from duecare.validation.audit.fit import WARNINGS
from duecare.validation.audit.sensitivity import VARIANTS
from duecare.validation.audit.settings import AuditSettings

SUMMARY_VERSION = 1


@dataclass(frozen=True)
class Audit:
    summary: dict[str, Any]
    situations: pd.DataFrame
    collisions: list[Collision]


def audit_recording(recording: Recording, settings: AuditSettings) -> Audit:
    drives: dict[str, DriveAudit] = {}
    collisions: list[Collision] = []
    with progress("Auditing", len(recording.drives)) as update:
        for name in recording.drives:
            drives[name] = audit_drive(name, recording.read(name), settings, settings.pictures - len(collisions))
            collisions += drives[name].collisions
            update(len(drives))
    parts = list(drives.values())
    situations = pd.DataFrame(
        {name: np.concatenate([part.situations[name] for part in parts]) for name in parts[0].situations}
    )
    rows, users = sum(part.rows for part in parts), Counter(user for part in parts for user in part.users)
    noise = np.concatenate([part.noise for part in parts])
    by_variant = sum(part.dangerous_rows_by_variant for part in parts) / rows
    summary = {
        "format_version": SUMMARY_VERSION,
        "recording": recording.path,
        "simulated": recording.simulated,
        "drives": len(drives),
        "road_users": users.total(),
        "rows": rows,
        "filled_samples": sum(part.filled for part in parts),
        "dangerous_share": sum(part.dangerous_rows for part in parts) / rows,
        "situations": len(situations),
        "responses": _responses(situations),
        "collisions": [collision.facts for collision in collisions],
        "sensitivity": [
            {"changes": changes, "dangerous_share": share}
            for changes, share in zip(VARIANTS, np.asarray(by_variant), strict=False)
        ],
        "kinds": [{"kind": kind, "role": role, "road_users": count} for (kind, role), count in users.most_common()],
        "noise": {name: np.median(noise[name]) for name in noise.dtype.names or ()},
        "warnings": [*recording.warnings, *_warnings(drives)],
        "settings": {"audit": settings.model_dump() | {"rss": settings.roles.model_dump()}},
    }
    return Audit(plain(summary), situations, collisions)


def _responses(situations: pd.DataFrame) -> list[dict[str, Any]]:
    """For each duty, how often it was met. Each situation counts once for each party."""
    duty, response = (pd.concat([situations[f"{name}_{party}"] for party in "ab"]) for name in ("duty", "response"))
    counts = Counter(zip(duty, response, strict=True))
    return [
        {"duty": owed} | {word.replace(" ", "_"): counts[owed, word] for word in ("proper", "improper", "not due")}
        for owed in sorted(set(duty) - {""})
    ]


def _warnings(drives: dict[str, DriveAudit]) -> list[str]:
    found = []
    for sign, text in WARNINGS.items():
        if names := [name for name, drive in drives.items() if sign in drive.misfits]:
            more = f" and {len(names) - 3} more" if len(names) > 3 else ""
            found.append(f"Drive{'s' if len(names) > 1 else ''} {', '.join(names[:3])}{more}: {text}")
    return found
