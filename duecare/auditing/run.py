"""Audit each drive of some recordings, and add up the results."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from duecare.auditing.drive import DriveAudit, Traces, audit_drive
from duecare.auditing.fit import WARNINGS
from duecare.auditing.responsibility.collisions import Collision
from duecare.auditing.scenes import Scene
from duecare.auditing.settings import AuditSettings
from duecare.auditing.summary import AuditSummary
from duecare.auditing.totals import Totals
from duecare.auditing.tracks.routes import Routes
from duecare.core.files import plain
from duecare.core.parallel.workers import spread
from duecare.core.progress import progress
from duecare.datasets.recordings.recording import Recording
from duecare.datasets.recordings.warnings import file_name, warnings_once
from duecare.road.lane_map import LaneMap

SUMMARY_VERSION = 1


@dataclass(frozen=True)
class Overview:
    """A map to draw, with the first drive on it."""

    name: str
    lane_map: LaneMap
    traces: Traces | None


@dataclass(frozen=True)
class Audit:
    """The result of an audit, with what its report draws."""

    summary: AuditSummary
    situations: pd.DataFrame
    collisions: list[Collision]
    overviews: list[Overview]
    scene: Scene | None  # to play, if there is no collision


def audit_recordings(
    path: Path, recordings: Sequence[Recording], settings: AuditSettings, refused: Sequence[str] = ()
) -> Audit:
    """`path` is the file or folder that they came from, and `refused` says what else it held."""
    uses = Counter(name for recording in recordings for name in recording.drives)
    # Bare maps are drawn only if there is room left.
    mapped = (number for number, one in enumerate(recordings) if one.lane_map)
    drawn = sorted(mapped, key=lambda number: not recordings[number].drives)[: settings.maps]
    pieces = [
        _Piece(
            number, drive, drive if uses[drive] == 1 else f"{file_name(one, path)}:{drive}", not at and number in drawn
        )
        for number, one in enumerate(recordings)
        for at, drive in enumerate(one.drives)
    ]
    totals = Totals(settings.pictures)
    traces = {}
    with progress("Auditing", len(pieces)) as update:
        for piece, part in zip(pieces, spread(_Auditor(recordings, settings), pieces), strict=True):
            totals.add(piece.name, part, recordings[piece.recording].lane_map)
            if piece.traced:
                traces[piece.recording] = piece.name, part.traces
            update(len(totals.by_drive), piece.name)
    overviews = []
    for number, one in enumerate(recordings):
        if number in drawn and one.lane_map:
            name, traced = traces.get(number, (file_name(one, path), None))
            overviews.append(Overview(name, one.lane_map, traced))
    with_traffic = [recording for recording in recordings if recording.drives]
    summary: AuditSummary = {
        "format_version": SUMMARY_VERSION,
        "recording": str(path),
        "simulated": bool(with_traffic) and all(recording.simulated for recording in with_traffic),
        "files": len(recordings),
        "refused": list(refused),
        **totals.summary(),
        "warnings": [*_file_warnings(recordings, path), *_warnings(totals.misfits)],
        "settings": {"audit": settings.model_dump() | {"rss": settings.roles.model_dump()}},
    }
    return Audit(
        plain(summary), totals.situations(), totals.collisions, overviews, None if totals.collisions else totals.scene
    )


class _Piece(NamedTuple):
    recording: int
    drive: str
    name: str
    traced: bool


class _Auditor:
    """Each worker keeps the routes of the map that it saw last."""

    def __init__(self, recordings: Sequence[Recording], settings: AuditSettings) -> None:
        self._recordings = recordings
        self._settings = settings
        self._routes: Routes | None = None

    def __call__(self, piece: _Piece) -> DriveAudit:
        recording = self._recordings[piece.recording]
        if self._routes is None or self._routes.map is not recording.lane_map:
            self._routes = Routes(recording.lane_map) if recording.lane_map else None
        return audit_drive(piece.name, recording, piece.drive, self._routes, self._settings, piece.traced)


def _file_warnings(recordings: Sequence[Recording], path: Path) -> list[str]:
    if len(recordings) == 1:
        return list(recordings[0].warnings)
    found = warnings_once(recordings, path)
    simulated = [file_name(one, path) for one in recordings if one.drives and one.simulated]
    if 0 < len(simulated) < sum(bool(one.drives) for one in recordings):
        found.append(_about("File", simulated, "The traffic is simulated, and the totals mix it with the rest."))
    return found


def _warnings(misfits: dict[str, list[str]]) -> list[str]:
    return [_about("Drive", misfits[sign], text) for sign, text in WARNINGS.items() if sign in misfits]


def _about(noun: str, names: list[str], text: str) -> str:
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return f"{noun}{'s' if len(names) > 1 else ''} {', '.join(names[:3])}{more}: {text}"
