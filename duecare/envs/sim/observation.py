"""The scene as a vector: the ego's features, then those of the 8 cars in the order that actions name them."""

import numpy as np

from duecare.actions import space
from duecare.actions.scene import Scene
from duecare.core.jit.kernel import kernel
from duecare.envs.sim.reward import METRES_PER_LANE_CHANGE, lanes_off
from duecare.road.lines import Signal
from duecare.rss.response import NOBODY
from duecare.rss.situation import Body, Kind, longitudinal_gap, safe_longitudinal_gap

BOUND = 5.0  # every feature is scaled to about ±1 and clipped here
HELD_SCALE = 8  # the last action's factors are counted from 1, in eighths
EGO_FEATURES = (
    *("speed", "under_limit", "lane_offset", "lat_speed", "accel", "lat_accel", "aim"),
    *("lanes_right", "lanes_left", "free_right", "free_left", "must_brake", "held_left", "held_right"),
    *("goal_distance", "goal_near", "lanes_to_goal", "goal_slack", "slow_near", "slow_by", "stop_near"),
    *("must_stop", "stop_braking", "green", "amber", "red", "two_way", "speed_limit", "grip"),
    *("held_goal", "held_level"),
    *(f"{name}_{step:+d}" for step in space.LANE_STEPS for name in ("leader_near", "leader_slower", "leader_soon")),
)
CAR_FEATURES = (
    *("present", "ahead", "beside", "left", "faster", "lat_speed", "accel", "margin", "length"),
    *("oncoming", "crossing", "pedestrian"),
)
_EGO_SIZE = len(EGO_FEATURES)
_CAR_SIZE = len(CAR_FEATURES)
_LENGTH = CAR_FEATURES.index("length")
_LENGTH_SCALE = 5  # metres of half length
OBSERVATION_SIZE = _EGO_SIZE + space.CARS * _CAR_SIZE


@kernel
def observe(out: np.ndarray, scene: Scene) -> None:
    """Write the scene into `out`, of OBSERVATION_SIZE. The features have no units."""
    out[:] = 0
    at = _observe_ego(out, scene)
    ego = scene.ego
    for lane in range(space.LANES):
        if scene.leaders[lane] != NOBODY:
            car = scene.cars[scene.leaders[lane]]
            slower = (scene.speed_limit - car.direction * car.speed) / 10
            _put(out, at + 3 * lane, (_nearness(_margin(ego, car), 50), slower, _urgency(ego, car)))
    for slot in range(scene.count):
        car = scene.cars[slot]
        ahead = car.s - ego.s
        left = (car.d - ego.d) / scene.lane_width
        faster = car.direction * car.speed - ego.speed
        across = 1.0 if car.direction != 0 else 0.2  # crossing traffic is far aside and comes fast
        position = (1.0, ahead / 100, ahead / (abs(ahead) + 10), across * left)
        faster /= 5 if car.direction >= 0 else 20
        motion = (
            faster,
            across * car.lat_speed,
            car.accel / 2,
            _margin(ego, car) / 50,
            car.half_length / _LENGTH_SCALE,
        )
        kind = (1.0 * (car.direction < 0), 1.0 * (car.direction == 0), 1.0 * (car.kind == Kind.PEDESTRIAN))
        _put(out, _EGO_SIZE + slot * _CAR_SIZE, position + motion + kind)


@kernel
def observe_length(out: np.ndarray, slot: int, half_length: float) -> None:
    """Show the car in `slot` with that half length, in metres."""
    out[_EGO_SIZE + slot * _CAR_SIZE + _LENGTH] = min(half_length / _LENGTH_SCALE, BOUND)


@kernel
def _observe_ego(out: np.ndarray, scene: Scene) -> int:
    ego = scene.ego
    box = scene.box
    width = scene.lane_width
    lanes = ego.d / width
    to_goal = scene.goal_at - ego.s
    off = lanes_off(lanes, scene.goal_lane_min, scene.goal_lane_max)
    own = (ego.speed / 30, (scene.speed_limit - ego.speed) / 5, 2 * (lanes - scene.lane), ego.lat_speed)
    at = _put(out, 0, own + (ego.accel / 2, ego.lat_accel, (scene.aim - ego.d) / width))  # noqa: RUF005
    at = _put(out, at, (min(scene.lane - scene.lane_min, 3) / 2, min(scene.lane_max - scene.lane, 3) / 2))
    at = _put(out, at, (min((ego.d - scene.free_right) / width, 1.5), min((scene.free_left - ego.d) / width, 1.5)))
    at = _put(out, at, (1.0 * (box.accel_max < 0), 1.0 * (box.left_max <= 0), 1.0 * (box.right_max <= 0)))
    at = _put(out, at, (to_goal / 500, _nearness(to_goal, 100), off if lanes < scene.goal_lane_min else -off))
    slack = min(to_goal / METRES_PER_LANE_CHANGE - off, 6.0) / 3 if off > 0 else 2.0
    slow_near = _nearness(scene.slow_at - ego.s, 100)
    slow_by = (ego.speed - scene.slow_to) / 5 if slow_near > 0 else 0.0
    to_stop = scene.stop_at - ego.s - ego.half_length
    at = _put(out, at, (slack, slow_near, slow_by, _nearness(to_stop, 20)))
    at = _put(out, at, (1.0 * scene.must_stop, scene.must_stop * ego.speed**2 / (4 * max(to_stop, 0.1))))
    at = _put(
        out,
        at,
        (1.0 * (scene.light == Signal.GREEN), 1.0 * (scene.light == Signal.AMBER), 1.0 * (scene.light == Signal.RED)),
    )
    at = _put(out, at, (1.0 * scene.two_way, scene.speed_limit / 30, ego.rss.brake_min / 4 - 1))
    return _put(out, at, (max(scene.held_goal + 1 - space.FIRST_SPEED, 0) / HELD_SCALE, scene.held_level / HELD_SCALE))


@kernel
def _margin(ego: Body, car: Body) -> float:
    return longitudinal_gap(ego, car) - safe_longitudinal_gap(ego, car)


@kernel
def _urgency(ego: Body, car: Body) -> float:
    """Like an inverse time to collision (TTC), but to the RSS safe distance: 1 when that is about to be used up."""
    closing = ego.speed - car.direction * car.speed
    return _nearness(max(_margin(ego, car), 0.0) / closing, 8) if closing > 0 else 0.0


@kernel
def _nearness(metres: float, scale: float) -> float:
    """1 at no distance, falling to 0 for what is far away or not there."""
    return 1 - metres / scale if metres < 0 else scale / (scale + metres)


@kernel
def _put(out: np.ndarray, at: int, values: tuple[float, ...]) -> int:
    for index in range(len(values)):
        out[at + index] = min(max(values[index], -BOUND), BOUND)
    return at + len(values)
