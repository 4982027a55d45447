"""Whether a rollout in the oncoming lane can be finished. An overtake often outlasts the horizon."""

import math

from duecare.actions.profiles import Profile, state_at
from duecare.actions.scene import Scene
from duecare.core.jit.kernel import kernel
from duecare.rss.distances import oncoming_reach, same_direction
from duecare.rss.response import NOBODY
from duecare.rss.situation import Body

_LONGEST_PASS, _STRIDE = 30.0, 2.0  # seconds
_WAY_BACK = 0.6  # of the time of the quickest lane change
_SPARE_SECONDS = 0.3  # asked only before pulling out, so that an overtake is not called off for a trifle
_FINE, _MOST_SECONDS = 40.0, 3.0  # per second short


@kernel
def car_to_pass(scene: Scene) -> int:
    """The slot of the slowest car that the ego is not yet safely ahead of."""
    ego = scene.ego
    slowest = NOBODY
    least = math.inf
    for slot in range(scene.count):
        car = scene.cars[slot]
        if car.direction > 0 and car.speed < least and _to_gain(ego, car, ego.s - car.s, ego.speed) > 0:
            slowest = slot
            least = car.speed
    return slowest


@kernel
def time_to_return(scene: Scene, profile: Profile, slot: int) -> float:
    """When the ego would be back from the oncoming lane, having passed the car in `slot`."""
    ego = scene.ego
    steering = _WAY_BACK * 2 * math.sqrt(scene.lane_width / max(ego.rss.lat_accel_max, 0.01))
    if slot == NOBODY:
        return steering
    car = scene.cars[slot]
    time = 0.0
    before = _to_gain(ego, car, ego.s - car.s, ego.speed)
    while time < _LONGEST_PASS:
        time += _STRIDE
        moved, speed, _ = state_at(profile, time)
        left = _to_gain(ego, car, ego.s + moved - car.s - car.speed * time, speed)
        if left <= 0:
            return time + _STRIDE * left / (before - left) + steering
        before = left
    return _LONGEST_PASS + steering


@kernel
def overtaking_cost(scene: Scene, profile: Profile, back_at: float) -> float:
    """A fine if the goal or an oncoming car comes before the ego is back. A car may be just out of sight."""
    ego = scene.ego
    limit = scene.speed_limit
    moved, speed, _ = state_at(profile, back_at)
    taken = moved + oncoming_reach(speed, ego.rss, True) + ego.half_length
    spare = scene.sensor_range - taken - limit * back_at - oncoming_reach(limit, ego.rss, False)
    for slot in range(scene.count):
        car = scene.cars[slot]
        if car.direction < 0 and car.s > ego.s:
            theirs = car.speed * back_at + oncoming_reach(car.speed, car.rss, False) + car.half_length
            spare = min(spare, car.s - ego.s - taken - theirs)
    seconds = min(spare / 2, scene.goal_at - ego.s - moved) / limit - (0.0 if ego.wrong_way else _SPARE_SECONDS)
    return _FINE * min(max(-seconds, 0.0), _MOST_SECONDS)


@kernel
def _to_gain(ego: Body, car: Body, lead: float, speed: float) -> float:
    return ego.half_length + car.half_length + same_direction(car.speed, speed, car.rss, ego.rss) - lead
