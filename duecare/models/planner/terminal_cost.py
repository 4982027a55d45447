"""What lies beyond a rollout: lane changes left to a goal, its deadline, and a slow car ahead. In units of return."""

from duecare.actions.profiles import Profile, state_at
from duecare.actions.scene import Scene
from duecare.actions.space import LANE_STEPS
from duecare.core.jit.kernel import kernel
from duecare.envs.sim import reward
from duecare.envs.sim.reward import Weights
from duecare.rss.distances import same_direction

HORIZON = 10.0  # seconds
SAMPLES = 8
STEP = HORIZON / SAMPLES
_CRAWL = 0.35  # of the limit; going slower buys no more time, or the planner would stop short of a goal it must miss
_SECONDS_PER_LANE, _SPARE_SECONDS = 20.0, 3.0  # with this much time to find gaps, a goal is as good as reached
_NEAR_ENOUGH = 0.25  # lane widths
_MISS_FACTOR = 4.0  # how many times over a miss counts; by the reward alone, it would often pay to drive on
_WITHOUT_DELAYS = 0.8  # of the time that is left; the rest may go on what cannot be seen yet
_HELD_UP = 15.0  # seconds after the horizon


@kernel
def lanes_to_goal(scene: Scene, lanes: float) -> float:
    """A goal lane that has yet to open is empty when it does, so only the way to the lane beside it counts."""
    return reward.lanes_off(lanes, min(scene.goal_lane_min, scene.lane_max), max(scene.goal_lane_max, scene.lane_min))


@kernel
def seconds_to_goal(scene: Scene, time: float, s: float, speed: float) -> float:
    crawl = _CRAWL * scene.speed_limit
    return max(scene.goal_at - max(s, scene.ego.s + crawl * time), 0.0) / max(speed, crawl)


@kernel
def miss_cost(lanes: float, seconds: float, weights: Weights) -> float:
    """Each lane to cross takes a wait for a gap, so the risk of a miss grows as the time for them runs out."""
    lanes -= _NEAR_ENOUGH
    if lanes <= 0:
        return 0.0
    short = max(1 - seconds / (_SECONDS_PER_LANE * lanes + _SPARE_SECONDS), 0.0)
    return _MISS_FACTOR * weights.missed_goal * short**2 * min(4 * lanes, (1 + lanes) / 2)


@kernel
def lateness_cost(scene: Scene, profile: Profile, weights: Weights) -> float:
    """For the share of the way that is left when the goal's time window closes."""
    due_in = _WITHOUT_DELAYS * scene.due_in
    moved, speed, _ = state_at(profile, min(due_in, HORIZON))
    left = max(scene.to_cover - moved - speed * max(due_in - HORIZON, 0.0), 0.0) / _WITHOUT_DELAYS
    return _MISS_FACTOR * weights.missed_goal * left / max(scene.to_cover, scene.speed_limit * HORIZON / 2)


@kernel
def held_up_cost(scene: Scene, lane: int, weights: Weights) -> float:
    """For following a car in `lane`, an index into LANE_STEPS, after the horizon. A single lane leaves no choice."""
    ego = scene.ego
    limit = scene.speed_limit
    centre = (scene.lane + LANE_STEPS[lane]) * scene.lane_width
    seconds = min(_HELD_UP, (scene.goal_at - ego.s) / limit - HORIZON)
    pace = limit
    if seconds <= 0 or scene.lane_min == scene.lane_max:
        return 0.0
    for slot in range(scene.count):
        car = scene.cars[slot]
        if car.direction > 0 and car.s > ego.s and abs(car.d - centre) < ego.half_width + car.half_width:
            room = car.s - ego.s - same_direction(car.speed, car.speed, ego.rss, car.rss)
            pace = min(pace, car.speed + max(room - HORIZON * (limit - car.speed), 0.0) / (HORIZON + seconds))
    return seconds * reward.speed_cost(weights, pace, limit)
