"""Why an episode failed: how it ended, or else what held the ego up for longest."""

from enum import IntEnum

import numpy as np

from duecare.actions.scene import Scene
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.envs.sim.state import Episode
from duecare.rss.response import NOBODY, Rule
from duecare.rss.situation import Kind, longitudinal_gap

LEFT_OUT = "left out"
_CRAWLING = 1.0  # m/s
_CLOSE = 12.0  # metres to what it stands behind or before
_HEADWAY = 2.5  # seconds more, within which it follows
_TELLING = 0.25  # of an episode; a shorter hold-up is not why it failed


class Hold(IntEnum):
    """What keeps the ego back on one tick."""

    STANDING_CAR = 0
    LINE = 1
    GIVING_WAY = 2
    LANE_END = 3
    LEADER = 4
    NOTHING = 5


_WORDS = (
    "stood behind a standing car",
    "waited at a line",
    "gave way too long",
    "found no gap to change lanes",
    "followed a slower car",
    "stood with the way clear",
)


@kernel
def count_holds(scenes: Array[Scene], worlds: np.ndarray, lane_ends: np.ndarray, holds: np.ndarray) -> None:
    """Add a tick to each world's row of `holds`. `lane_ends` flags the road users that only mark a lane's end."""
    for world in worlds:
        scene = scenes[world]
        ego = scene.ego
        leader = scene.cars[max(scene.path_leader, 0)]
        led = scene.path_leader != NOBODY and longitudinal_gap(ego, leader) < _CLOSE + _HEADWAY * ego.speed
        in_line = led and leader.kind != Kind.PEDESTRIAN and leader.direction > 0
        stops = scene.must_stop and scene.stop_at - ego.s - ego.half_length < _CLOSE
        if ego.speed >= _CRAWLING:
            if in_line:
                holds[world, Hold.LEADER.value] += 1
        elif stops and (scene.stop_rule == Rule.RED_LIGHT or scene.stop_rule == Rule.STOP_SIGN):
            holds[world, Hold.LINE.value] += 1
        elif led and 0 <= leader.id < lane_ends.shape[1] and lane_ends[world, leader.id]:
            holds[world, Hold.LANE_END.value] += 1
        elif in_line and not stops:
            holds[world, Hold.STANDING_CAR.value if leader.speed < _CRAWLING else Hold.LEADER.value] += 1
        elif led or scene.must_stop or scene.box.accel_by != NOBODY:
            holds[world, Hold.GIVING_WAY.value] += 1
        else:
            holds[world, Hold.NOTHING.value] += 1


def cause(episode: Episode, holds: np.ndarray) -> str:
    """Empty for a success."""
    if episode["success"]:
        return ""
    endings = {
        "collision of its making": episode["at_fault"],
        "collision with neither responsible": episode["staged"]
        and episode["collided"]
        and not episode["other_at_fault"],
        "collision of another's making": episode["collided"] and not episode["scripted"],
        "ran a red light": episode["ran_red"],
        "missed its lane": episode["terminated"],
        "gridlock": episode["gridlock"],
    }
    if ending := next((words for words, happened in endings.items() if happened), None):
        return ending
    stood = np.where(np.arange(len(Hold)) == Hold.LEADER, 0, holds)
    for counts in (stood, holds):
        if counts.sum() >= _TELLING * episode["ticks"]:
            return _WORDS[counts.argmax()]
    return "too slow"
