"""From a goal and a level of aggressiveness to a profile."""

import math

from duecare.actions import space
from duecare.actions.profiles import Profile, arrive, begin, change_speed, cut, shift
from duecare.actions.scene import Scene
from duecare.core.jit.kernel import kernel
from duecare.rss.distances import oncoming_reach, same_direction
from duecare.rss.response import NOBODY
from duecare.rss.situation import Body, longitudinal_gap

STANDSTILL_GAP = 2.0  # metres to the car ahead at rest
SHORT_OF_LINE = 0.5
_EASE = (2.0, 1.2, 0.6)  # per level, the seconds over which a small change of speed is spread
_PLANNED_BRAKING = 0.75  # of the level's limit, for a mark; the rest makes up for the lag of the pedals
_SLOPE = 0.15  # metres sideways per metre ahead
_CREEP = 2.0  # m/s; a slower car plans for this speed, and its steering then allows what it allows
_FASTEST_SIDEWAYS = 1.8  # m/s
_ONCOMING_SECONDS = 1.0
_COMFORT_HEADWAY = 0.3  # seconds that a speed goal keeps beyond the safe distance


@kernel
def lateral_target(scene: Scene, lateral: int) -> float:
    """The d that a lateral goal names, in metres to the left of the centre of lane 0."""
    lane, position = divmod(lateral, space.LANE_POSITIONS)
    return (scene.lane + space.LANE_STEPS[lane] + space.POSITIONS[position]) * scene.lane_width


@kernel
def fastest_sideways(speed: float) -> float:
    """The most lateral m/s that a driver asks for at `speed`."""
    return min(_SLOPE * max(speed, _CREEP), _FASTEST_SIDEWAYS)


@kernel
def lateral_rate(scene: Scene, level: int) -> float:
    """The most lateral m/s² that the ego asks for at this level."""
    return space.ACCEL_SHARES[level] * scene.ego.rss.lat_accel_max


@kernel
def sideways_profile(profile: Profile, offset: float, lat_speed: float, speed: float, rate: float, wait: float) -> None:
    """The lateral profile that ends `offset` metres to the left. While it waits it brakes any lateral movement."""
    begin(profile, lat_speed)
    if wait > 0:
        change_speed(profile, 0.0, rate, rate, 0.0)
        cut(profile, wait)
    top = fastest_sideways(speed)
    shift(profile, offset - profile.position, 0.0, -top, top, rate)


@kernel
def steer(profile: Profile, body: Body, target: float, rate: float, wait: float) -> None:
    """The body's lateral profile to d = `target`, as if it kept its speed. See paths.py for what it can drive."""
    sideways_profile(profile, target - body.d, body.lat_speed, body.speed, rate, wait)


@kernel
def lateral_profile(profile: Profile, scene: Scene, target: float, level: int, wait: float) -> None:
    """The ego's profile to d = `target` metres, which begins after `wait` seconds."""
    steer(profile, scene.ego, target, lateral_rate(scene, level), wait)


@kernel
def longitudinal_profile(profile: Profile, scene: Scene, goal: int, lane: int, level: int, wait: float) -> None:
    """The profile for `goal` while heading for `lane`, an index into LANE_STEPS. While it waits it holds its speed."""
    ego = scene.ego
    begin(profile, ego.speed)
    if wait > 0:
        _cruise(profile, scene, ego.speed, scene.path_leader, _COMFORT_HEADWAY, level)
        cut(profile, wait)
    if goal < space.FIRST_SPEED:
        _take_station(profile, scene, goal, level)
    elif goal == space.FIRST_SPEED:
        change_speed(profile, 0.0, 0.0, _limits(ego, level)[1], 0.0)
    elif goal < space.SLOW_FOR_SIGN:
        speed = space.SPEED_SHARES[goal - space.FIRST_SPEED] * scene.speed_limit
        leader, headway = _leader(profile, scene, lane)
        _cruise(profile, scene, speed, leader, headway, level)
    else:
        _reach_mark(profile, scene, goal, lane, level)


@kernel
def _limits(ego: Body, level: int) -> tuple[float, float]:
    brake = max(ego.rss.brake_min, ego.rss.brake_min_correct)
    return space.ACCEL_SHARES[level] * ego.rss.accel_max, space.BRAKE_SHARES[level] * brake


@kernel
def _take_station(profile: Profile, scene: Scene, goal: int, level: int) -> None:
    slot, rest = divmod(goal, space.GOALS_PER_CAR)
    in_front, headway = divmod(rest, len(space.HEADWAYS))
    ego = scene.ego
    car = scene.cars[slot]
    apart = ego.half_length + car.half_length + STANDSTILL_GAP + space.HEADWAYS[headway] * car.speed
    station = car.s + car.speed * profile.time + (apart if in_front else -apart)
    top = space.SPEED_SHARES[-1] * scene.speed_limit
    _follow(profile, ego, station - ego.s - profile.position, car.speed, top, level)


@kernel
def _reach_mark(profile: Profile, scene: Scene, goal: int, lane: int, level: int) -> None:
    ego = scene.ego
    at = scene.slow_at
    speed = scene.slow_to
    if goal == space.STOP_AT_LINE:
        at = scene.stop_at - ego.half_length - SHORT_OF_LINE
        speed = 0.0
    distance = at - ego.s - profile.position
    up, down = _limits(ego, level)
    needed = (profile.speed**2 - speed**2) / (2 * distance) if distance > 0 else math.inf
    down = min(max(needed, _PLANNED_BRAKING * down), down)
    leader, headway = _leader(profile, scene, lane)
    allowed_by_mark = math.sqrt(speed**2 + 2 * down * max(distance - 2 * profile.speed, 0.0))
    allowed_by_leader = _pace_behind(profile, scene, leader, headway)
    if allowed_by_leader < scene.speed_limit and max(allowed_by_leader, profile.speed) < allowed_by_mark:
        _cruise(profile, scene, scene.speed_limit, leader, headway, level)
    else:
        arrive(profile, distance, speed, min(scene.speed_limit, max(allowed_by_leader, 0.0)), up, down)


@kernel
def _leader(profile: Profile, scene: Scene, lane: int) -> tuple[int, float]:
    """The car to keep clear of, and by how much: the one in the goal's lane, unless the one being left is too near."""
    leader = scene.leaders[lane]
    left_behind = scene.path_leader
    if left_behind != leader and profile.time == 0:
        pace = _pace_behind(profile, scene, left_behind, 0.0)
        if pace < min(profile.speed, _pace_behind(profile, scene, leader, _COMFORT_HEADWAY)):
            return left_behind, 0.0
    return leader, _COMFORT_HEADWAY


@kernel
def _room_behind(profile: Profile, ego: Body, car: Body, headway: float) -> float:
    """How far the ego may close up on `car` from the end of the profile."""
    drift = _drift(car)
    wanted = same_direction(drift, drift, ego.rss, car.rss) + STANDSTILL_GAP + headway * drift
    if car.direction < 0:
        wanted += oncoming_reach(car.speed, car.rss, car.wrong_way) + _ONCOMING_SECONDS * car.speed
    return longitudinal_gap(ego, car) + drift * profile.time - profile.position - wanted


@kernel
def _drift(car: Body) -> float:
    """An oncoming car counts as one that stands where it could stop."""
    return car.speed if car.direction > 0 else 0.0


@kernel
def _pace_behind(profile: Profile, scene: Scene, slot: int, headway: float) -> float:
    if slot == NOBODY:
        return math.inf
    ego = scene.ego
    car = scene.cars[slot]
    return _drift(car) + _room_behind(profile, ego, car, headway) / _closing_time(ego, profile.speed, _drift(car))


@kernel
def _cruise(profile: Profile, scene: Scene, speed: float, leader: int, headway: float, level: int) -> None:
    ego = scene.ego
    if leader == NOBODY:
        up, down = _limits(ego, level)
        change_speed(profile, speed, up, down, _EASE[level])
    else:
        car = scene.cars[leader]
        _follow(profile, ego, _room_behind(profile, ego, car, headway), _drift(car), speed, level)


@kernel
def _closing_time(ego: Body, speed: float, other_speed: float) -> float:
    """Seconds to spend on closing a gap. Each m/s of closing adds about speed / brake_min to the safe distance."""
    return 2.0 + ego.rss.response_time + max(speed, other_speed) / ego.rss.brake_min


@kernel
def _follow(profile: Profile, ego: Body, distance: float, drift: float, top: float, level: int) -> None:
    """Settle on a point that moves at `drift`: ease to a closing speed that suits the distance, cruise, level off.

    The first phase is in proportion to the error, so planning afresh on every tick gives a smooth ride.
    """
    up, down = _limits(ego, level)
    patience = _closing_time(ego, profile.speed, drift)
    closing = min(distance / patience, math.sqrt(down * max(distance, 0.0)))
    cruise = max(min(drift + closing, top), 0.0)
    start_time = profile.time
    start_position = profile.position
    change_speed(profile, cruise, up, down, min(_EASE[level], patience / 4))
    if top > drift:
        distance += drift * (profile.time - start_time) - (profile.position - start_position)
        closing = abs(cruise - drift)
        rate = max(closing**2 / (2 * abs(distance) + 1e-9), closing / (2 * patience), 0.05)
        reach = max(closing, abs(distance) / patience)
        slowest = max(drift - reach, 0.0)
        fastest = min(drift + reach, top)
        only_brakes = 2 * down * distance >= closing**2 and fastest <= cruise + 1e-9 and cruise > drift
        shift(profile, distance, drift, slowest, fastest, min(rate * 1.001, down if only_brakes else min(up, down)))
