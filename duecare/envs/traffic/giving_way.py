"""Who waits for whom. This is good manners, which keep traffic moving; safety is the shield's business.

Everyone shows the path that they mean to take. A driver waits short of a pedestrian's path, and short of another
driver's if that one is nearer to where the two meet. A harsh driver does only the second.
"""

import math

from duecare.core.jit.kernel import kernel
from duecare.envs.sim.open_ground.state import PATH_POSES, Ground, Plan
from duecare.envs.sim.state import EGO, Style, World
from duecare.road.route import place
from duecare.rss.unstructured.trajectory_sets import Mover, body_patch, patches_meet, rear_axle

_SPACING = 1.5  # metres between the poses of a path
_LEAST_LOOK = 8.0
_LOOK_SECONDS = 1.5
_WALK_SECONDS = 4.0  # of a pedestrian's path that drivers keep free
_CAR_BERTH = 0.5  # metres
_WALKER_BERTH = 0.8  # metres
_STAND_OFF = 1.2  # metres
_OVERRUN = 0.8  # metres
EASY_BRAKING = 0.4  # of brake_min


@kernel
def show_paths(world: World, ground: Ground) -> None:
    """Lay out everyone's path, and from those the room that each driver has."""
    for who in range(len(ground.movers)):
        mover = ground.movers[who]
        plan = ground.plans[who]
        body = world.bodies[who]
        body_patch(plan.poses[0], mover)
        plan.distances[0] = 0.0
        plan.count = 1
        if mover.walks:
            to_go = math.sqrt((plan.to_x - mover.x) ** 2 + (plan.to_y - mover.y) ** 2)
            path = plan.poses[0]
            half = min(_WALK_SECONDS * mover.speed, to_go) / 2
            path.x = path.x + half * path.cos
            path.y = path.y + half * path.sin
            path.half_length = half
            plan.distances[0] = 2 * half
            continue
        route = world.routes[body.route]
        look = _LEAST_LOOK + _LOOK_SECONDS * mover.speed + mover.speed**2 / (2 * EASY_BRAKING * mover.rss.brake_min)
        s = (math.floor(body.s / _SPACING) + 1) * _SPACING  # poses that stay put give a steady place to stop at
        while plan.count < PATH_POSES and s < body.s + look:
            plan.poses[plan.count] = plan.poses[0]
            plan.distances[plan.count] = s - body.s
            pose = plan.poses[plan.count]
            pose.x, pose.y, _, _ = place(route, world.samples, s, world.drivers[who].aim)
            heading = place(route, world.samples, s - rear_axle(mover), 0.0)[2]
            pose.cos = math.cos(heading)
            pose.sin = math.sin(heading)
            s = s + _SPACING
            plan.count = plan.count + 1
    for who in range(len(ground.movers)):
        plan = ground.plans[who]
        style = world.drivers[who].style
        if style in (Style.STEADY, Style.HARSH) and not ground.movers[who].walks:
            plan.following, plan.waiting = _room_ahead(ground, who, style == Style.STEADY)
        else:
            plan.following = plan.waiting = math.inf


@kernel
def leads_into_obstacle(ground: Ground, who: int) -> bool:
    """Whether the path that a driver shows passes too close to a parked car."""
    site = ground.site[0]
    plan = ground.plans[who]
    for index in range(site.obstacle_count):
        for pose in range(1, plan.count):
            if patches_meet(plan.poses[pose], site.obstacles[index], _CAR_BERTH):
                return True
    return False


@kernel
def takes_right_of_way(ground: Ground) -> bool:
    """Whether the ego has just driven past a place where it should have waited, and could have."""
    ego = ground.movers[EGO]
    plan = ground.plans[EGO]
    overran = plan.could_wait and plan.waiting < -_OVERRUN and ego.speed > 0
    can_wait = plan.waiting >= ego.speed**2 / (2 * ego.rss.brake_min)
    plan.could_wait = plan.waiting < math.inf and not overran and (plan.could_wait or can_wait)
    return overran


@kernel
def _room_ahead(ground: Ground, who: int, heeds_walkers: bool) -> tuple[float, float]:
    me = ground.movers[who]
    mine = ground.plans[who]
    following = math.inf
    waiting = math.inf
    for other in range(len(ground.movers)):
        them = ground.movers[other]
        if them.walks and not heeds_walkers:
            continue
        theirs = ground.plans[other]
        reach = mine.distances[mine.count - 1] + theirs.distances[theirs.count - 1] + me.length + them.length
        if other == who or (me.x - them.x) ** 2 + (me.y - them.y) ** 2 > reach**2:
            continue
        berth = _WALKER_BERTH if them.walks else _CAR_BERTH
        entry = _first_meeting(mine, theirs, berth)
        if entry == mine.count:
            continue
        if entry == 0:  # already in their way, so the best is to get out of it
            behind = (me.x - them.x) * mine.poses[0].cos + (me.y - them.y) * mine.poses[0].sin > me.length / 2
            entry = mine.count if behind else _blocked_at(ground, mine, them, berth)
        elif not them.walks:
            their_entry = min(_first_meeting(theirs, mine, berth), theirs.count - 1)
            if (mine.distances[entry], who) < (theirs.distances[their_entry], other):
                entry = _blocked_at(ground, mine, them, berth)
        if entry == mine.count:
            continue
        room = mine.distances[entry - 1] - _STAND_OFF
        pose = mine.poses[entry]
        same_way = pose.cos * theirs.poses[0].cos + pose.sin * theirs.poses[0].sin > 0.7
        if same_way and not them.walks and patches_meet(pose, theirs.poses[0], berth):
            following = min(following, room)
        else:
            waiting = min(waiting, room)
    return following, waiting


@kernel
def _first_meeting(mine: Plan, theirs: Plan, berth: float) -> int:
    for index in range(mine.count):
        for other in range(theirs.count):
            if patches_meet(mine.poses[index], theirs.poses[other], berth):
                return index
    return mine.count


@kernel
def _blocked_at(ground: Ground, mine: Plan, them: Mover, berth: float) -> int:
    """The first pose that runs into the other's body. One that is already close may be passed as closely."""
    body = ground.site[0].probe
    body_patch(body, them)
    if patches_meet(mine.poses[0], body, berth):
        berth = them.rss.mu
    for index in range(1, mine.count):
        if patches_meet(mine.poses[index], body, berth):
            return index
    return mine.count
