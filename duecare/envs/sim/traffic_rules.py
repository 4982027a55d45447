"""The rules of the road that the ego can keep for certain: red lights and stop signs. The kerb is in shield.py.

While a line holds the ego, its box keeps it able to stop there by braking at `brake_min`. A light holds it whenever it
is not green, and also at the end of green, so that there is no dilemma zone: one who cannot stop within D metres is
faster than sqrt(2 × brake_min × D), and so crosses within sqrt(2 × D / brake_min) seconds unless it becomes able to
stop again. The ego may pass the point of no return only while red is farther off than that.

- `red light`: Stays able to stop at the line by braking at `brake_min`, on red and on amber. It goes on through amber
  only if it could no longer stop.
- `stop sign`: Comes to rest within 4 m of the line, and may then go. Stop signs come from CommonRoad and OpenDRIVE
  maps.
- `kerb`: Keeps its whole body on the lanes and their shoulder.

The shield knows each light's timing. Late in the green it lets the ego pass the last point at which it can stop only
if it would then cross before red however it brakes. So there is no dilemma zone, even with weak brakes or no amber. An
ego that starts too close to stop, as it may in a recording, is not counted as running the light.

`traffic_rules=False` leaves lights and signs to the policy, and so does `--no-shield`. The kerb holds whenever the
shield does. A light that never turns green holds the ego to the end of the episode.
"""

import math

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.leaving_out import left_out_for
from duecare.core.units import Metres, MetresPerSecond2, Seconds
from duecare.envs.sim.priority import clock
from duecare.envs.sim.state import EGO, Driver, Episode, Motorway, World
from duecare.road.lines import LineRecord, Signal, light_at, time_to_red
from duecare.rss.response import NOBODY, Rule, limit_accel
from duecare.rss.situation import Body

_SHORT_OF_LINE = 0.05  # metres
_AT_REST = 0.1  # m/s
_AT_THE_SIGN = 4.0  # metres before the line within which a stop counts
_NEAR, _EASY_BRAKE = 20.0, 1.0  # metres and m/s²


@kernel
def mind_the_lines(world: World, episode: Episode) -> None:
    """Narrow the ego's box for each stop line of its route at which it can still stop."""
    ego = world.bodies[EGO]
    route = world.routes[ego.route]
    front = ego.s + world.rectangles[EGO].length / 2
    episode.held_at = math.inf
    is_next = True
    for index in range(route.first_line, route.end_line):
        line = world.lines[index]
        if ego.speed**2 > 2 * ego.rss.brake_min * (line.at - front):
            continue
        episode.could_stop_at = min(episode.could_stop_at, line.at)
        note_stop(ego, world.drivers[EGO])
        if episode.keeps_rules and _mind_the_line(world, line, line.at - front, clock(episode)):
            if is_next or is_near(ego, line):
                episode.held_at = line.at
            return
        is_next = False


@left_out_for(Motorway, answer=False)
@kernel
def _mind_the_line(world: World, line: LineRecord, to_line: Metres, time: Seconds) -> bool:
    """Returns whether the line holds the ego: for a sign, or for a light that is not green."""
    ego = world.bodies[EGO]
    room = line.at - _SHORT_OF_LINE - ego.s - ego.half_length  # its whole box stays out of the junction
    light = light_at(line.light, time)
    if light == Signal.UNLIT:
        held = owes_a_stop(world.drivers[EGO], line)
        if held:
            limit_accel(world.boxes[EGO], _most_accel(ego, room), NOBODY, Rule.STOP_SIGN)
        return held
    to_red = time_to_red(line.light, time)
    held = light != Signal.GREEN and to_red < math.inf
    slowest_crossing = math.sqrt(2 * to_line / ego.rss.brake_min) + 2 * TICK
    if held or slowest_crossing >= to_red:
        limit_accel(world.boxes[EGO], _most_accel(ego, room), NOBODY, Rule.RED_LIGHT)
    return held


@kernel
def note_stop(body: Body, driver: Driver) -> None:
    """Standing still counts for every stop sign that is close ahead."""
    if body.speed < _AT_REST:
        driver.stopped_for = body.s + body.half_length + _AT_THE_SIGN


@kernel
def owes_a_stop(driver: Driver, line: LineRecord) -> bool:
    """Whether the line has a stop sign, not overruled by a light, for which the driver has yet to stop."""
    return line.stop_sign and line.light.cycle == 0 and driver.stopped_for < line.at


@kernel
def is_near(body: Body, line: LineRecord) -> bool:
    """Whether it is time to think of a line that lies beyond the next one."""
    return line.at - body.s < _NEAR + body.speed**2 / (2 * _EASY_BRAKE)


@left_out_for(Motorway, answer=False)
@kernel
def runs_red(world: World, episode: Episode) -> bool:
    """Whether the ego has just crossed a line on red. A recording may start too close to one, which is let off."""
    ego = world.bodies[EGO]
    route = world.routes[ego.route]
    for index in range(route.first_line, route.end_line):
        line = world.lines[index]
        crosses = world.before[EGO].s <= line.at - world.rectangles[EGO].length / 2 < ego.s
        if crosses and line.at >= episode.could_stop_at and light_at(line.light, clock(episode)) == Signal.RED:
            return True
    return False


@kernel
def _most_accel(body: Body, room: Metres) -> MetresPerSecond2:
    """For one tick, after which braking at `brake_min` still stops it within `room`."""
    brake = body.rss.brake_min
    left = room - body.speed * TICK / 2
    if left <= 0:
        return -brake
    fastest = math.sqrt((brake * TICK / 2) ** 2 + 2 * brake * left) - brake * TICK / 2
    return max((fastest - body.speed) / TICK, -brake)
