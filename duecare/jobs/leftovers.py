"""Clears away what an evaluation that is being replaced wrote, and its successor did not."""

import json
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from duecare.core.inputs import noted_inputs
from duecare.jobs.output import VIDEOS

_FILES = ("summary.json", "report.html", "episodes.csv", "left_out.csv", "tracks.parquet", *VIDEOS.values())


@contextmanager
def without_leftovers(out: Path, kept: Collection[Path] = ()) -> Iterator[None]:
    """They would pass for the new run's files. Those in `kept` stay, as do those that it read."""
    try:
        earlier = json.loads((out / "summary.json").read_bytes()) if (out / "episodes.csv").is_file() else None
    except (OSError, ValueError):
        earlier = None
    if not isinstance(earlier, dict):
        yield
        return
    compared = [folder for folder in out.glob("[0-9]*-*") if f"{folder.name}/report.html" in _links(earlier)]
    files = [folder / name for folder in (out, *compared) for name in _FILES]
    files += [file for folder in (out, *compared) for file in folder.glob("solutions/*.xml") if _is_solution(file)]
    before = {file: file.stat() for file in files if file.is_file() and file not in kept}
    yield
    read = {Path(name).resolve() for name in noted_inputs() or ()}
    for file, status in before.items():
        if (
            file.resolve() not in read
            and os.path.samestat(file.stat(), status)
            and file.stat().st_mtime_ns == status.st_mtime_ns
        ):
            file.unlink()
    for folder in [*{file.parent for file in before if file.suffix == ".xml"}, *compared]:
        if not any(folder.iterdir()):
            folder.rmdir()


def _is_solution(file: Path) -> bool:
    """As we write them, and not a user's own."""
    return file.is_file() and b'<CommonRoadSolution benchmark_id="KS3:SM1:' in file.read_bytes()[:200]


def _links(summary: dict[str, object]) -> list[str]:
    reports = summary.get("reports")
    return list(reports.values()) if isinstance(reports, dict) else []
