"""What a rollout costs while the scene says `must_stop`: stay able to stop, and at a merge make for a gap."""

import math

from duecare.actions.goals import SHORT_OF_LINE
from duecare.actions.profiles import Profile, state_at
from duecare.actions.scene import Scene
from duecare.core.jit.kernel import kernel
from duecare.envs.sim.reward import Weights
from duecare.envs.traffic.idm import comfortable_accel
from duecare.models.planner.terminal_cost import HORIZON, SAMPLES, STEP
from duecare.road.lines import Signal
from duecare.rss.distances import same_direction

_FIRMEST_STOP = 0.75  # of brake_min; it keeps clear of the point where a driver is let through as unable to stop
_NO_GAP_COST, _FAR_FROM_A_GAP = 15.0, 60.0  # in full at so many metres
_GAP_LASTS, _SPARE_HEADWAY = 4.0, 1.2  # seconds past the line, and seconds beyond the safe distance
_WITHIN_THE_MERGE = 20.0  # metres past the line
_UNHURRIED, _PER_SECOND = 0.3, 0.3  # shares: of the limit that a deadline asks for, and of the cost of a missed goal
_NEARLY = 4.0  # metres
_FAST_ROAD = 15.0  # m/s; only a flying start fits the gaps on a faster one
_RUN_UP, _RUN_UP_COST = 5.0, 0.2  # seconds at the limit, and per metre of it that is used up


@kernel
def waits_for_a_gap(scene: Scene) -> bool:
    """Whether merging cars are all that the ego can see to wait for."""
    for slot in range(scene.count):
        if scene.cars[slot].direction == 0:
            return False
    return (
        scene.must_stop
        and scene.light == Signal.UNLIT
        and _short_of_a_gap(scene, 0.0, scene.ego.s, scene.ego.speed) > 0
    )


@kernel
def waiting_cost(scene: Scene, profile: Profile, merging: bool, weights: Weights) -> float:
    ego = scene.ego
    short = 0.0
    room = max(scene.stop_at - ego.s - ego.half_length, 0.02)
    for sample in range(SAMPLES if merging else 0):
        time = (sample + 1) * STEP
        moved, speed, _ = state_at(profile, time)
        short = _short_of_a_gap(scene, time, ego.s + moved, speed)
        if short == 0:
            return _lateness_cost(scene, profile, room, time, weights)
    moved, speed, _ = state_at(profile, HORIZON)
    cost = weights.accel * min(_braking_to_stop(speed, room - moved), ego.rss.brake_min) * speed  # still to come
    cost += _NO_GAP_COST * min(short / _FAR_FROM_A_GAP, 1.0)
    if merging and scene.speed_limit > _FAST_ROAD:
        cost += _RUN_UP_COST * max(_RUN_UP * scene.speed_limit - room + moved, 0.0)
    return cost + _lateness_cost(scene, profile, room, HORIZON, weights)


@kernel
def dawdling_cost(scene: Scene, profile: Profile, weights: Weights) -> float:
    """With a deadline, each second on the way to a sign or a gap is one that is lost. A red light cannot be hurried."""
    haste = min(scene.to_cover / (_UNHURRIED * scene.speed_limit * max(scene.due_in, STEP)), 1.0)
    if scene.light == Signal.AMBER or scene.light == Signal.RED or haste == 0:
        return 0.0
    room = max(scene.stop_at - scene.ego.s - scene.ego.half_length - SHORT_OF_LINE, 0.0)
    seconds = 0.0
    for sample in range(SAMPLES):
        seconds += STEP * min(max(room - state_at(profile, (sample + 0.5) * STEP)[0], 0.0) / max(room, _NEARLY), 1.0)
    return _PER_SECOND * weights.missed_goal * haste**2 * seconds


@kernel
def _lateness_cost(scene: Scene, profile: Profile, room: float, until: float, weights: Weights) -> float:
    """A fine for needing to brake hard at any time before `until`, and for going over the line."""
    time = hardest = 0.0
    for phase in range(profile.phases):  # within a phase, the braking needed only rises or only falls
        time = min(time + profile.durations[phase], until)
        moved, speed, _ = state_at(profile, time)
        hardest = max(hardest, _braking_to_stop(speed, room - moved))
    moved, speed, _ = state_at(profile, until)
    late = max(hardest, _braking_to_stop(speed, room - moved)) / scene.ego.rss.brake_min - _FIRMEST_STOP
    return weights.red_light * (min(max(4 * late, 0.0), 1.0) + max(moved - room, 0.0) / scene.speed_limit)


@kernel
def _braking_to_stop(speed: float, room: float) -> float:
    return speed**2 / (2 * max(room, 0.01))


@kernel
def _short_of_a_gap(scene: Scene, time: float, s: float, speed: float) -> float:
    """The metres by which the ego is too near to the cars that it must merge with. A gap ahead of one has to last."""
    ego = scene.ego
    accel = comfortable_accel(scene.ego)
    short = 0.0
    top = max(scene.slow_to if scene.slow_at < scene.stop_at + _WITHIN_THE_MERGE else scene.speed_limit, speed)
    distance = max(scene.stop_at - s, 0.0)
    lasting = 2 * distance / (speed + min(math.sqrt(speed**2 + 2 * accel * distance), top) + 0.02) + _GAP_LASTS
    gathering = min(lasting, (top - speed) / accel)
    later_speed = speed + accel * gathering
    later_s = s + later_speed * lasting - accel * gathering**2 / 2
    for slot in range(scene.count):
        car = scene.cars[slot]
        if car.direction > 0 and abs(car.d - ego.d) > scene.lane_width:
            car_s = car.s + car.speed * time
            lengths = ego.half_length + car.half_length
            to_drop = s - car_s + lengths + same_direction(speed, car.speed, ego.rss, car.rss) + 1
            their_top = max(car.speed, top)
            needed = same_direction(their_top, later_speed, car.rss, ego.rss) + _SPARE_HEADWAY * their_top
            to_gain = car_s + (car.speed + their_top) / 2 * lasting + lengths + needed - later_s
            short = max(short, min(to_drop, to_gain))
    return short
