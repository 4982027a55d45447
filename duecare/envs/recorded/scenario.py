"""A file or a folder as a scenario. Its cases are its tasks, and its bare maps."""

import sys
from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from duecare.core.errors import InputError
from duecare.core.progress import progress
from duecare.datasets.recordings.recording import Recording
from duecare.datasets.recordings.sources import open_recordings
from duecare.datasets.recordings.warnings import warnings_once
from duecare.envs.recorded import map_traffic
from duecare.envs.recorded.drive import Drive
from duecare.envs.recorded.replay import replay, slots_needed
from duecare.envs.recorded.tasks import Task, in_place_of, is_driven, posed
from duecare.envs.scenarios.start import Scenario, Start
from duecare.envs.settings import SimSettings
from duecare.road.network import Road

EACH_CAR = "each"
_MOST_ON_A_MAP = 200
_KEPT_STARTS = 256


def recorded_scenario(path: Path, settings: SimSettings) -> Scenario:
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    map_path = None if settings.map is None else Path(settings.map)
    stamps = tuple((file, file.stat().st_mtime_ns) for file in (*files, map_path) if file and file.is_file())
    return _scenario(path, map_path, stamps, settings.ego, settings.vehicles, settings.traffic)


@lru_cache(maxsize=4)
def _scenario(
    path: Path, map_path: Path | None, stamps: object, ego: str | None, vehicles: int | None, traffic: str
) -> Scenario:
    """`stamps` only keeps a changed file from being served from the cache."""
    recordings, warnings = open_recordings(path, map_path)
    warnings += warnings_once(recordings, path)
    cases: list[Task | Drive] = []
    refusals: list[InputError] = []
    with progress("Finding routes", len(recordings), show=len(recordings) > 1) as update:
        for done, recording in enumerate(recordings, 1):
            try:
                cases += _cases(recording, ego, warnings)
            except InputError as refusal:
                refusals.append(refusal)
            update(done)
    if not cases:
        raise refusals[0]
    warnings += [f"Left out: {refusal}" for refusal in refusals]
    tasks = [case for case in cases if isinstance(case, Task)]
    if len(tasks) == len(cases) and (vehicles or traffic != "normal"):
        problem = "a recording brings its own traffic; set `others` to idm to make it react"
        raise InputError(problem, file=path, field="vehicles" if vehicles else "traffic")
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    slots = max([*map(slots_needed, tasks), (vehicles or map_traffic.VEHICLES) if len(tasks) < len(cases) else 1])
    kept = lru_cache(_KEPT_STARTS)(lambda index, settings: replay(cases[index], settings, slots))  # type: ignore[arg-type]
    layouts = lru_cache(_KEPT_STARTS)(map_traffic.lay_out)

    def build(index: int, random: np.random.Generator, settings: SimSettings, count: int) -> Start:
        if isinstance(case := cases[index], Task):
            return kept(index, settings)
        road: Road = layouts(case.lane_map, int(random.integers(map_traffic.LAYOUTS)), settings.grip)
        start = map_traffic.populate(road, random, settings, count, slots)
        return start._replace(about={"case": case.name}, lane_map=case.lane_map)

    builders = tuple(partial(build, index) for index in range(len(cases)))
    return Scenario(
        builders,
        lambda settings: _MOST_ON_A_MAP,
        min(map_traffic.VEHICLES, slots),
        slots=slots,
        episodes=len(cases) if tasks else None,
        warnings=tuple(warnings),
    )


def _cases(recording: Recording, ego: str | None, warnings: list[str]) -> list[Task] | list[Drive]:
    drives = list(_drives(recording))
    if ego is None and recording.problems:
        tasks = [posed(drive, problem) for drive in drives for problem in recording.problems]
    elif ego in (None, EACH_CAR):
        tasks = [in_place_of(drive, track) for drive in drives for track in drive.tracks if is_driven(track)]
    else:
        tasks = [in_place_of(drive, track) for drive in drives for track in drive.tracks if track.id == ego]
        if not tasks:
            known = ", ".join([track.id for drive in drives for track in drive.tracks if is_driven(track)][:5])
            raise InputError(
                f"has no road user {ego!r}; cars include: {known or 'none'}", file=recording.path, field="ego"
            )
    if not tasks and recording.lane_map and not recording.drives:
        if map_traffic.longest_way(recording.lane_map) < map_traffic.SHORTEST_WAY:
            raise InputError(f"has no lane for cars that is {map_traffic.SHORTEST_WAY:g} m long", file=recording.path)
        return drives
    if not tasks:
        raise InputError("has neither a planning problem nor a car that drives 10 m", file=recording.path)
    if lost := [task.name for task in tasks if not task.way]:
        more = f" and {len(lost) - 3} more" if len(lost) > 3 else ""
        problem = f"no lane leads from the start to the goal of {'; '.join(lost[:3])}{more}"
        if len(lost) == len(tasks):
            raise InputError(problem, file=recording.path)
        warnings.append(f"Left out: {recording.path}: {problem}")
    return [task for task in tasks if task.way]


def _drives(recording: Recording) -> Iterator[Drive]:
    for name in recording.drives:
        yield Drive(name, recording.read(name), recording.lane_map, recording.simulated)
    if not recording.drives:
        yield Drive(recording.path.stem, None, recording.lane_map, recording.simulated)
