"""Lane changes: MOBIL (Kesting, Treiber and Helbing) with RSS as its safety criterion, and the will to reach a goal."""

import math

from duecare.actions.scene import lane_of
from duecare.core.jit.kernel import kernel
from duecare.envs.sim.reward import GOAL_TOLERANCE, lanes_off
from duecare.envs.sim.state import EGO, Goal, Style, World
from duecare.envs.traffic.idm import accel_at, following_accel, next_in_strip
from duecare.road.route import RoadRule
from duecare.rss.distances import same_direction
from duecare.rss.response import NOBODY
from duecare.rss.situation import Body, Kind, longitudinal_gap, safe_longitudinal_gap

_POLITENESS = 0.2
_THRESHOLD = 0.15
_KEEP_RIGHT = 0.2
_MAKE_ROOM = 0.5
_METRES_PER_LANE = 300.0  # how early a driver starts for its goal
_DROP_BACK = 6.0  # m/s under the speed of a car that is in the way
_GAP_SEARCH = 250.0
_SECONDS_PER_LANE = 6.0
_SLOWEST = 10.0
_SIGNAL_MARGIN = 1.05  # a gap must outlast the seconds that it takes to get into it


@kernel
def choose_lane(world: World, rank: int, rule: RoadRule, lane_width: float, free: float, may_go_right: bool) -> None:
    """MOBIL: set the driver's aim to the lane with most to gain. `free` is its acceleration on a free road."""
    who = world.reaches[rank].id
    body = world.bodies[who]
    driver = world.drivers[who]
    lane = lane_of(body.d, lane_width, rule.lane_min, rule.lane_max)
    here = lane * lane_width
    if abs(driver.aim - body.d) > 0.2:
        if (
            driver.style != Style.RECKLESS
            and driver.aim != here
            and _in_the_way(world, rank, driver.aim, 0.9) != NOBODY
        ):
            driver.aim = here
        return
    driver.aim = here
    if body.kind == Kind.TRUCK:
        return
    needed = _needed_step(driver.goal, body.s, lane)
    best = _THRESHOLD
    staying = accel_at(world, rank, body.d, free)
    for step in range(-1 if may_go_right else 1, 2, 2):
        there = here + step * lane_width
        if not rule.lane_min <= lane + step <= rule.lane_max or (needed != 0 and step != needed):
            continue
        if needed == 0 and _needed_step(driver.goal, body.s + _METRES_PER_LANE, lane + step) == -step:
            continue
        if driver.style != Style.RECKLESS and _in_the_way(world, rank, there, _SIGNAL_MARGIN) != NOBODY:
            continue
        gain = math.inf if needed else accel_at(world, rank, there, free) - staying
        if who != EGO:  # as a baseline, the ego looks after its own reward only
            gain += _POLITENESS * _cost_to_follower(world, rank, there)
            gain += -step * _KEEP_RIGHT if may_go_right else _MAKE_ROOM
        if gain > best:
            driver.aim = there
            best = gain


@kernel
def speed_to_find_gap(world: World, rank: int, rule: RoadRule, lane_width: float) -> float:
    """A driver that must change lanes slows enough to have the time, and makes for the gap it can reach soonest."""
    who = world.reaches[rank].id
    body = world.bodies[who]
    driver = world.drivers[who]
    lane = lane_of(body.d, lane_width, rule.lane_min, rule.lane_max)
    step = _needed_step(driver.goal, body.s, lane)
    if step == 0:
        return math.inf
    to_cross = lanes_off(body.d / lane_width, driver.goal.lane_min, driver.goal.lane_max)
    in_time = max((driver.goal.at - body.s) / (_SECONDS_PER_LANE * max(to_cross - GOAL_TOLERANCE, 0.01)), _SLOWEST)
    if not rule.lane_min <= lane + step <= rule.lane_max or driver.aim != lane * lane_width:
        return in_time
    there = (lane + step) * lane_width
    onward = min(body.speed + 1, rule.pace)
    best_speed = math.inf
    least_time = math.inf
    follower = NOBODY
    for other_rank in range(len(world.reaches) + 1):  # each gap in that lane, from the back
        leader = world.reaches[other_rank].id if other_rank < len(world.reaches) else NOBODY
        speed = onward
        latest = math.inf
        if leader != NOBODY:
            car = world.bodies[leader]
            if leader == who or abs(car.s - body.s) > _GAP_SEARCH or abs(world.drivers[leader].aim - there) > 1:
                continue
            speed = car.speed
            latest = car.s - _spacing(body, car, car.speed, car.speed)
        earliest = -math.inf
        gaining = 1.0
        if follower != NOBODY:
            car = world.bodies[follower]
            earliest = car.s + _spacing(car, body, car.speed, speed)
            gaining = max(onward - car.speed, 0.01)
        time = max((earliest - body.s) / gaining, (body.s - latest) / _DROP_BACK * 1.5, 0.0)
        if earliest < latest and time < least_time:
            least_time = time
            best_speed = speed + max((latest - body.s - 5) / (4 if body.s > latest else 8), -_DROP_BACK)
        follower = leader
    return max(min(best_speed, in_time), _SLOWEST)


@kernel
def _spacing(rear: Body, front: Body, v_rear: float, v_front: float) -> float:
    safe = same_direction(v_rear, v_front, rear.rss, front.rss)
    return rear.half_length + front.half_length + _SIGNAL_MARGIN * safe + 1


@kernel
def _needed_step(goal: Goal, s: float, lane: int) -> int:
    to_cross = max(goal.lane_min - lane, 0) - max(lane - goal.lane_max, 0)
    if to_cross == 0 or goal.at - s > _METRES_PER_LANE * abs(to_cross):
        return 0
    return 1 if to_cross > 0 else -1


@kernel
def _in_the_way(world: World, rank: int, d: float, margin: float) -> int:
    body = world.bodies[world.reaches[rank].id]
    for step in (1, -1):
        who = next_in_strip(world, rank, step, d - body.half_width, d + body.half_width)
        if who != NOBODY:
            other = world.bodies[who]
            if longitudinal_gap(body, other) < margin * safe_longitudinal_gap(body, other) + 1:
                return who
    return NOBODY


@kernel
def _cost_to_follower(world: World, rank: int, d: float) -> float:
    body = world.bodies[world.reaches[rank].id]
    who = next_in_strip(world, rank, -1, d - body.half_width, d + body.half_width)
    if who == NOBODY or world.drivers[body.id].style == Style.RECKLESS:
        return 0.0
    follower = world.bodies[who]
    return min(following_accel(follower, world.drivers[who].style, body, longitudinal_gap(follower, body)), 0.0)
