"""A file or a folder as a scenario. Its cases are its tasks, and its bare maps."""

import os
import shutil
import sys
import tempfile
import weakref
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from duecare.core.errors import InputError
from duecare.datasets.recordings.sources import open_recordings
from duecare.datasets.recordings.warnings import warnings_once
from duecare.envs.recorded import map_traffic
from duecare.envs.recorded.catalogue import Catalogue, Entry
from duecare.envs.recorded.replay import MOST_BARRIERS, replay
from duecare.envs.scenarios.start import Scenario, Start
from duecare.envs.settings import SimSettings

_MOST_ON_A_MAP = 200
_KEPT_STARTS = 256
_STREAMED_FROM = 20e6  # bytes of input, from which its rows wait on disk


def recorded_scenario(path: Path, settings: SimSettings) -> Scenario:
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    map_path = None if settings.map is None else Path(settings.map)
    stats = ((file, file.stat()) for file in (*files, map_path) if file and file.is_file())
    stamps = tuple((file, stat.st_mtime_ns, stat.st_size) for file, stat in stats)
    return _scenario(path, map_path, stamps, settings.ego, settings.vehicles, settings.traffic)


@lru_cache(maxsize=4)
def _scenario(
    path: Path,
    map_path: Path | None,
    stamps: tuple[tuple[Path, int, int], ...],
    ego: str | None,
    vehicles: int | None,
    traffic: str,
) -> Scenario:
    """`stamps` keeps a changed file from being served from the cache."""
    catalogue, warnings = _catalogue(path, map_path, sum(size for *_, size in stamps) > _STREAMED_FROM)
    catalogue.fill(ego)
    entries = catalogue.entries
    if not entries and catalogue.left_out:
        name, reason = catalogue.left_out[0]
        raise InputError(f"no task can be driven; in {name}, {reason}", file=path)
    if not entries:
        raise catalogue.refusals[0]
    has_maps = not all(entry.is_task for entry in entries)
    if not has_maps and (vehicles or traffic != "normal"):
        problem = "a recording brings its own traffic; set `others` to idm to make it react"
        raise InputError(problem, file=path, field="vehicles" if vehicles else "traffic")
    warnings += catalogue.warnings()
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    slots = max(1 + catalogue.most_others + MOST_BARRIERS, (vehicles or map_traffic.VEHICLES) * has_maps)
    kept = lru_cache(_KEPT_STARTS)(lambda index, settings: replay(catalogue.task(entries[index]), settings, slots))
    layouts = lru_cache(_KEPT_STARTS)(map_traffic.lay_out)

    def build(index: int, random: np.random.Generator, settings: SimSettings, count: int) -> Start:
        entry: Entry = entries[index]
        if entry.is_task:
            return kept(index, settings)
        drive = catalogue.drive(entry.recording, None)
        road = layouts(drive.lane_map, int(random.integers(map_traffic.LAYOUTS)), settings.grip)
        start = map_traffic.populate(road, random, settings, count, slots)
        return start._replace(about={"case": drive.name, "place": drive.place}, lane_map=drive.lane_map)

    return Scenario(
        tuple(partial(build, index) for index in range(len(entries))),
        lambda settings: _MOST_ON_A_MAP,
        min(map_traffic.VEHICLES, slots),
        slots=slots,
        episodes=len(entries) if any(entry.is_task for entry in entries) else None,
        warnings=tuple(warnings),
        left_out=tuple(catalogue.left_out),
    )


def _catalogue(path: Path, map_path: Path | None, streamed: bool) -> tuple[Catalogue, list[str]]:
    """An empty catalogue of the recordings, and the warnings from reading them."""
    scratch = Path(tempfile.mkdtemp(prefix="duecare-")) if streamed else None
    remove = partial(_remove, scratch, os.getpid())
    try:
        recordings, warnings = open_recordings(path, map_path, scratch)
    except BaseException:
        remove()
        raise
    catalogue = Catalogue(recordings)
    weakref.finalize(catalogue, remove)
    return catalogue, warnings + warnings_once(recordings, path)


def _remove(scratch: Path | None, owner: int) -> None:
    if scratch and os.getpid() == owner:  # a forked worker must leave it to the others
        shutil.rmtree(scratch, ignore_errors=True)
