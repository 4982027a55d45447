"""What the ego is asked to do in a recording: solve a planning problem, or take a recorded car's place."""

from typing import NamedTuple

import numpy as np

from duecare.datasets.kinds import kind_of
from duecare.datasets.recordings.recording import Problem
from duecare.envs.recorded.drive import Drive, Track
from duecare.envs.sim.vehicles import EGO_SIZE
from duecare.road.rectangles import Rectangle, overlap

SHORTEST_DRIVE = 10.0  # metres
_NOT_CARS = ("bicycle", "cyclist", "train", "tram", "trailer", "wheeled", "pushable")
_VANAGON = (4.569, 1.844)  # metres: CommonRoad's vehicle type 3, which a solution declares
_IN_REACH = 80.0  # metres from the recorded path, beyond which nobody can matter
_LONGEST_WAIT = 60.0  # seconds of standing that a task keeps at each end
_STANDING = 0.5  # metres from where it began or ended
_HARDEST_START = 5.0  # m/s²
_REVERSING = 2.0  # metres
_FORWARD_SPEED = 4.0  # m/s; a track that goes backward faster has its heading the wrong way round
_SAME_PLACE, _SAME_HEADING = 1.5, 0.5  # metres and radians


class Task(NamedTuple):
    drive: Drive
    problem: Problem
    replaced: Track | None = None  # the recorded car whose place the ego takes
    posed: bool = True  # the file poses the problem; else it is to get where that car got

    @property
    def name(self) -> str:
        return f"{self.drive.name}, {'problem' if self.posed else 'car'} {self.problem.id}"

    @property
    def size(self) -> tuple[float, float]:
        if self.replaced and not self.posed:
            return self.replaced.size
        return _VANAGON if self.problem.benchmark else EGO_SIZE

    @property
    def recorded_path(self) -> np.ndarray:
        """The x and y of the replaced car during the task."""
        assert self.replaced is not None
        time = self.replaced.time
        return self.replaced.points[(self.problem.time <= time) & (time <= self.problem.deadline)]

    @property
    def others(self) -> list[Track]:
        return [track for track in self._in_reach() if not self._starts_inside(track)]

    @property
    def started_inside(self) -> list[Track]:
        """Those whose box overlaps the ego's at the start. That is an error of the recording, so they are left out."""
        return [track for track in self._in_reach() if self._starts_inside(track)]

    def _in_reach(self) -> list[Track]:
        tracks = [one for one in self.drive.during(self.problem.time, self.problem.deadline) if not self._is_ego(one)]
        if self.posed or not self.replaced:
            return tracks
        low, high = self.replaced.extent + np.array([[-_IN_REACH], [_IN_REACH]])
        return [one for one in tracks if (one.extent[0] < high).all() and (one.extent[1] > low).all()]

    def _is_ego(self, track: Track) -> bool:
        """Whether it is the replaced car, its trailer or its double."""
        if not self.replaced:
            return False
        parts = self.drive.parts
        whole, own = (parts[one.id].of if one.id in parts else one.id for one in (track, self.replaced))
        return whole == own

    def _starts_inside(self, track: Track) -> bool:
        problem = self.problem
        row = min(np.searchsorted(track.time, problem.time), len(track.time) - 1)
        if abs(track.x[row] - problem.x) + abs(track.y[row] - problem.y) > 2 * (track.size[0] + self.size[0]):
            return False
        ego = np.array([(problem.x, problem.y, problem.heading, *self.size)], Rectangle.dtype)[0]
        return any(overlap(ego, body) for body in track.sample(np.array([problem.time])).rectangles)


def posed(drive: Drive, problem: Problem) -> Task:
    """Some files keep the track of the car that the problem was made from. The ego takes its place."""
    for track in Task(drive, problem).started_inside:
        body = track.sample(np.array([problem.time])).rectangles[0]
        apart = np.hypot(body["x"] - problem.x, body["y"] - problem.y)
        if apart < _SAME_PLACE and np.cos(body["heading"] - problem.heading) > np.cos(_SAME_HEADING):
            return Task(drive, problem, track)
    return Task(drive, problem)


def in_place_of(drive: Drive, track: Track) -> Task:
    """From where the car was first seen to where it ended up, in the time that it took.

    Hours of parking are no task, so a long wait at either end is cut to a minute.
    """
    sets_off = track.time[np.argmax(np.hypot(*(track.points - track.points[0]).T) > _STANDING)]
    arrives = track.time[::-1][np.argmax(np.hypot(*(track.points[::-1] - track.points[-1]).T) > _STANDING)]
    first = np.searchsorted(track.time, sets_off - _LONGEST_WAIT)
    last = np.searchsorted(track.time, arrives + _LONGEST_WAIT, "right") - 1
    heading = track.heading[first] + np.pi * _faces_backward(track)
    speed = belied_speed(track, track.time[first]) or float(np.hypot(track.vx[first], track.vy[first]))
    start = (track.time[first], track.x[first], track.y[first], heading, speed)
    problem = Problem(track.id, *start, track.time[last], goal_areas=(track.points[last : last + 1],))
    return Task(drive, problem, track, posed=False)


def belied_speed(track: Track, time: float) -> float | None:
    """The speed that the next second's positions show, if no car could reach it from the speed that the track gives."""
    first, last = np.minimum(np.searchsorted(track.time, (time, time + 1.0)), len(track.time) - 1)
    seconds = track.time[last] - track.time[first]
    shown = float(np.hypot(*(track.points[last] - track.points[first])) / max(seconds, 0.5))
    return (
        shown if shown > np.hypot(track.vx[first], track.vy[first]) + _HARDEST_START * max(seconds, 1.0) / 2 else None
    )


def is_car(track: Track) -> bool:
    """Whether it is a motor vehicle with a driver of its own."""
    kind = kind_of(track.kind)
    return kind.role != "pedestrian" and not kind.fixed and not any(word in kind.name for word in _NOT_CARS)


def farthest(track: Track) -> float:
    """Metres from its first place to its farthest."""
    return float(np.hypot(*(track.points - track.points[0]).T).max())


def is_driven(track: Track) -> bool:
    return is_car(track) and farthest(track) >= SHORTEST_DRIVE


def reverses(track: Track) -> bool:
    """Whether the car backs up, which no simulated vehicle can."""
    onward = _onward(track) * (-1 if _faces_backward(track) else 1)
    return bool((np.maximum.accumulate(onward) - onward).max() > _REVERSING)


def _faces_backward(track: Track) -> bool:
    return bool(_onward(track)[-1] < -_FORWARD_SPEED * (track.time[-1] - track.time[0]))


def _onward(track: Track) -> np.ndarray:
    """Metres travelled along its own heading, up to each row."""
    steps = np.diff(track.x) * np.cos(track.heading[1:]) + np.diff(track.y) * np.sin(track.heading[1:])
    return np.concatenate([[0.0], np.cumsum(steps)])
