"""The tasks that recordings hold. Only a few drives are in memory at a time, so there may be any number of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from duecare.core.errors import InputError
from duecare.core.progress import progress
from duecare.datasets.io.notes import some
from duecare.datasets.recordings.recording import Problem, Recording
from duecare.envs.recorded import map_traffic
from duecare.envs.recorded.drive import Drive, Track
from duecare.envs.recorded.tasks import (
    SHORTEST_DRIVE,
    Task,
    belied_speed,
    farthest,
    in_place_of,
    is_driven,
    posed,
    reverses,
)
from duecare.envs.recorded.ways import way_of

EACH_CAR = "each"
_KEPT_DRIVES = 8


class Entry(NamedTuple):
    """A task, or with neither a problem nor a car, a bare map."""

    recording: int
    drive: str | None
    problem: Problem | None = None
    car: str | None = None

    @property
    def is_task(self) -> bool:
        return self.problem is not None or self.car is not None


@dataclass
class Catalogue:
    recordings: Sequence[Recording]
    entries: list[Entry] = field(default_factory=list)
    left_out: list[tuple[str, str]] = field(default_factory=list)  # each task's name, and why
    refusals: list[InputError] = field(default_factory=list)  # of files that hold no task
    most_others: int = 0
    _notes: dict[str, list[str]] = field(default_factory=dict)  # what was done, and to which tasks

    def __post_init__(self) -> None:
        self.drive = lru_cache(_KEPT_DRIVES)(self._read)

    def task(self, entry: Entry) -> Task:
        drive = self.drive(entry.recording, entry.drive)
        if entry.problem:
            return posed(drive, entry.problem)
        return in_place_of(drive, next(track for track in drive.tracks if track.id == entry.car))

    def warnings(self) -> list[str]:
        sentences = [f"Left out: {refusal}" for refusal in self.refusals]
        for reason in dict.fromkeys(reason for _, reason in self.left_out):
            names = [name for name, why in self.left_out if why == reason]
            sentences.append(f"Left out, and counted as failures, since {reason}: {_tasks(names)}.")
        return sentences + [f"{note}, in {_tasks(names)}." for note, names in self._notes.items()]

    def fill(self, ego: str | None) -> None:
        """`ego` is the id of a car, `each`, or None for the planning problems where there are any."""
        with progress("Finding tasks", len(self.recordings), show=len(self.recordings) > 1) as update:
            for number in range(len(self.recordings)):
                try:
                    self._add_recording(number, ego)
                except InputError as refusal:
                    self.refusals.append(refusal)
                update(number + 1)

    def _read(self, number: int, name: str | None) -> Drive:
        recording = self.recordings[number]
        origin = "simulated" if recording.simulated else "real" if recording.recorded else "unknown"
        rows = None if name is None else recording.read(name)
        return Drive(name or recording.path.stem, rows, recording.lane_map, origin, recording.place)

    def _add_recording(self, number: int, ego: str | None) -> None:
        recording = self.recordings[number]
        found = 0
        cars: list[str] = []
        asked_for = None
        for name in recording.drives or (None,):
            drive = self.drive(number, name)
            driven = [track for track in drive.tracks if is_driven(track) and track.id not in drive.parts]
            cars += [track.id for track in driven]
            asked_for = next((track for track in drive.tracks if track.id == ego), asked_for)
            if ego is None and recording.problems:
                entries = [Entry(number, name, problem) for problem in recording.problems]
            elif ego in (None, EACH_CAR):
                entries = [Entry(number, name, car=track.id) for track in driven]
            else:
                named = [track for track in drive.tracks if track.id == ego and farthest(track) >= SHORTEST_DRIVE]
                entries = [Entry(number, name, car=track.id) for track in named]
            found += len(entries)
            for entry in entries:
                self._add_task(entry)
        if found:
            return
        if ego not in (None, EACH_CAR):
            raise _no_such_car(recording, ego, asked_for, cars)
        if recording.drives or not recording.lane_map:
            problem = f"has neither a planning problem nor a car that drives {SHORTEST_DRIVE:g} m"
            raise InputError(problem, file=recording.path)
        if map_traffic.longest_way(recording.lane_map) < map_traffic.SHORTEST_WAY:
            raise InputError(f"has no lane for cars that is {map_traffic.SHORTEST_WAY:g} m long", file=recording.path)
        self.entries.append(Entry(number, None))

    def _add_task(self, entry: Entry) -> None:
        task = self.task(entry)
        if reason := _why_not(task):
            self.left_out.append((task.name, reason))
            return
        self.entries.append(entry)
        self.most_others = max(self.most_others, len(task.others))
        for note in _notes(task):
            self._notes.setdefault(note, []).append(task.name)


def _notes(task: Task) -> Iterator[str]:
    if task.posed and task.replaced:
        yield "The ego takes the place of a recorded car that has its start"
    if task.started_inside:
        yield "A road user that overlaps the ego at the start is left out"
    if not task.posed and task.replaced and belied_speed(task.replaced, task.problem.time):
        yield "The first velocity contradicts the track, so the ego starts at the speed that the positions show"


def _why_not(task: Task) -> str | None:
    if task.posed:
        return None if way_of(task) else "no lane leads from the start to the goal"
    return "the car reverses, which no simulated vehicle can" if task.replaced and reverses(task.replaced) else None


def _no_such_car(recording: Recording, ego: str | None, track: Track | None, cars: list[str]) -> InputError:
    problem = f"has no road user {ego!r}"
    if track:
        problem = f"{ego!r} goes nowhere: it drives {farthest(track):.1f} m, and a task takes {SHORTEST_DRIVE:g}"
    return InputError(f"{problem}; cars include: {', '.join(cars[:5]) or 'none'}", file=recording.path, field="ego")


def _tasks(names: list[str]) -> str:
    return f"{len(names)} {'task' if len(names) == 1 else 'tasks'} ({some([f'[{name}]' for name in names], 3)})"
