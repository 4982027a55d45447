"""What a task mainly asks for, in a word, so that failures can be sorted by it."""

import numpy as np

from duecare.envs.recorded.corridor import Corridor
from duecare.envs.recorded.ways import Way

_TURN, _U_TURN = 0.7, 2.5  # radians
_SWERVE = 0.3  # radians, one way before and after a turn the other way


def manoeuvre(corridor: Corridor, way: Way) -> str:
    s = np.arange(corridor.start, min(corridor.goal_ends, corridor.lane.length) + 1)
    heading = corridor.lane.heading(s)
    turn = heading[-1] - heading[0]
    if _circles(heading) or _circles(-heading):
        return "roundabout"
    if abs(turn) > _U_TURN:
        return "u-turn"
    if abs(turn) > _TURN:
        return "left turn" if turn > 0 else "right turn"
    if any(segment.entered_in != segment.lane for segment in way.segments):
        return "lane change"
    return "passing" if any(first > corridor.start for first, _ in corridor.detours) else "straight"


def _circles(heading: np.ndarray) -> bool:
    """Whether it bears right, then turns left, and then bears right again."""
    lowest = np.minimum.accumulate(heading)
    top = int(np.argmax(heading - lowest))
    bears_in = heading[: top + 1].argmin()
    before = heading[: bears_in + 1].max() - lowest[top]
    return bool(heading[top] - lowest[top] > _TURN and min(before, heading[top] - heading[top:].min()) > _SWERVE)
