"""What the sensor reports on one tick: each road user late, displaced or not at all, and ghosts."""

import cmath
import math

import numpy as np

from duecare.core.clock import TICK
from duecare.core.jit.kernel import kernel
from duecare.core.jit.records import Array
from duecare.core.units import Metres
from duecare.envs.sim.sensing.state import Sector, Senses, Sensor, SensorModel, Target
from duecare.envs.sim.state import EGO, FAR_AWAY, Episode, Style, World, uniform
from duecare.road.route import place
from duecare.rss.situation import Body, Kind
from duecare.sensing.error_models import GHOST_LENGTH, GHOST_WIDTH, SPELL_SECONDS
from duecare.sensing.error_profile import BAND_CENTRES, BAND_EDGES, ERRORS, SCORES, Zone

_SPELL = round(SPELL_SECONDS / TICK)
_ERRORS = len(ERRORS)
_LOWEST_SCORE = float(SCORES[0])
_SCORE_STEP = float(SCORES[1] - SCORES[0])


@kernel
def change_weather(sensor: Sensor, model: SensorModel, episode: Episode) -> None:
    """Draw the weather anew at the start of each spell."""
    if episode.ticks % _SPELL == 0:
        roll = uniform(sensor)
        sensor.weather = 0
        while roll >= model.weather_shares[sensor.weather] and sensor.weather < len(model.weather_shares) - 1:
            roll -= model.weather_shares[sensor.weather]
            sensor.weather += 1


@kernel
def report_road_user(world: World, belief: World, senses: Senses, model: SensorModel, ticks: int, who: int) -> bool:
    """Put `who` in the belief as the sensor has it. Returns whether it is reported at all."""
    sensor = senses.sensor[0]
    target = senses.targets[who]
    true = world.bodies[who]
    belief.drivers[who] = world.drivers[who]
    belief.rectangles[who] = world.rectangles[who]
    _recall(belief.bodies, true, senses.past, ticks)
    body = belief.bodies[who]
    existed = target.exists
    offset = _offset(world, who)
    target.exists = min(body.s, true.s) > -FAR_AWAY / 2 and _in_view(senses.sectors, offset)
    if not target.exists:
        return False
    zone = _zone(world, body, offset)
    band = _band(abs(offset))
    roll = uniform(sensor)
    if not existed:
        target.missed = roll < model.miss_share[sensor.weather, zone, band]  # type: ignore[assignment]
    elif target.missed:
        target.missed = roll >= model.miss_ends[sensor.weather, zone, band]  # type: ignore[assignment]
    else:
        target.missed = roll < model.miss_begins[sensor.weather, zone, band]  # type: ignore[assignment]
    _draw_scores(sensor, target, model, existed)
    if target.missed:
        return False
    tangent = _tangent(world, true)
    _add_errors(body, target, model, zone, abs(offset), _axis(world, model, who, tangent))
    shift = complex(body.s - true.s, body.d - true.d) * tangent
    belief.rectangles[who].x += shift.real
    belief.rectangles[who].y += shift.imag
    return True


@kernel
def report_ghost(world: World, belief: World, senses: Senses, model: SensorModel, episode: Episode, slot: int) -> bool:
    """Move on the ghost in `slot`, or perhaps begin one: a car on the ego's route. Returns whether there is one."""
    sensor = senses.sensor[0]
    ghost = senses.targets[slot]
    ego = world.bodies[EGO]
    roll = uniform(sensor)
    if ghost.exists:
        ghost.exists = roll >= model.ghost_ends
        ghost.s += ghost.speed * TICK
    elif roll < model.ghost_begins[sensor.weather]:
        ghost.exists = True
        ghost.s = ego.s + _quantile(model.ghosts[0], _normal(sensor))  # type: ignore[arg-type]
        ghost.d = ego.d + _quantile(model.ghosts[1], _normal(sensor))  # type: ignore[arg-type]
        ghost.speed = ego.speed * max(_quantile(model.ghosts[2], _normal(sensor)), 0.0)  # type: ignore[arg-type]
    belief.bodies[slot] = ego
    belief.drivers[slot] = world.drivers[EGO]
    body = belief.bodies[slot]
    body.id = slot
    rectangle = belief.rectangles[slot]
    if not ghost.exists:
        rectangle.y = FAR_AWAY**2
        return False
    body.s = ghost.s
    body.d = ghost.d
    body.speed = ghost.speed
    body.lat_speed = body.accel = body.lat_accel = body.extra_swing = 0.0
    body.half_length = GHOST_LENGTH / 2
    body.half_width = GHOST_WIDTH / 2
    body.kind = Kind.CAR
    body.rss = episode.hidden_driver
    driver = belief.drivers[slot]
    driver.style = Style.STEADY
    driver.aim = ghost.d
    driver.yaw = 0.0
    driver.rests_in = math.inf
    rectangle.x, rectangle.y, rectangle.heading, _ = place(world.routes[ego.route], world.samples, ghost.s, ghost.d)
    rectangle.length = GHOST_LENGTH
    rectangle.width = GHOST_WIDTH
    return True


@kernel
def _recall(bodies: Array[Body], true: Body, past: Array[Body], ticks: int) -> None:
    """The body as it was one latency ago, moved on at the velocity that it had then."""
    who = true.id
    age = min(len(past) - 1, ticks)
    past[ticks % len(past), who] = true
    then = past[(ticks - age) % len(past), who]
    if then.route != true.route and then.s > -FAR_AWAY / 2:  # a recorded road user has gone over to another route
        bodies[who] = true
        return
    bodies[who] = then
    bodies[who].s += then.direction * then.speed * age * TICK
    bodies[who].d += then.lat_speed * age * TICK


@kernel
def _offset(world: World, who: int) -> complex:
    """In the ego's coordinates, as x + iy in metres."""
    here = world.rectangles[EGO]
    there = world.rectangles[who]
    return complex(there.x - here.x, there.y - here.y) * cmath.rect(1.0, -here.heading)


@kernel
def _in_view(sectors: Array[Sector], offset: complex) -> bool:
    for sector in sectors:
        seen = offset - sector.mount
        all_round = sector.span >= math.tau
        if abs(seen) <= sector.range and (all_round or (cmath.phase(seen) - sector.start) % math.tau <= sector.span):
            return True
    return False


@kernel
def _zone(world: World, body: Body, offset: complex) -> int:
    ego = world.bodies[EGO]
    if body.route == ego.route:
        offset = complex(body.s - ego.s, body.d - ego.d)
    if offset.real < 0:
        return Zone.BEHIND.value
    return Zone.IN_PATH.value if abs(offset.imag) < world.routes[ego.route].lane_width / 2 else Zone.ASIDE.value


@kernel
def _band(distance: Metres) -> int:
    band = 0
    while band + 1 < len(BAND_EDGES) and distance >= BAND_EDGES[band + 1]:
        band += 1
    return band


@kernel
def _tangent(world: World, body: Body) -> complex:
    """The unit vector of its route in the world."""
    return cmath.rect(1.0, place(world.routes[body.route], world.samples, body.s, body.d)[2])


@kernel
def _axis(world: World, model: SensorModel, who: int, tangent: complex) -> complex:
    """The unit vector that errors are along, in the (s, d) of `who`'s route."""
    here = world.rectangles[EGO]
    there = world.rectangles[who]
    if model.along_sight:
        return cmath.rect(1.0, math.atan2(there.y - here.y, there.x - here.x)) / tangent
    if world.bodies[who].route == world.bodies[EGO].route:
        return complex(1.0, 0.0)
    return cmath.rect(1.0, here.heading) / tangent


@kernel
def _draw_scores(sensor: Sensor, target: Target, model: SensorModel, existed: bool) -> None:
    """Each is an autoregression of order 1."""
    for error in range(_ERRORS):
        kept = model.correlation[error] * existed
        target.scores[error] = kept * target.scores[error] + math.sqrt(1 - kept**2) * _normal(sensor)


@kernel
def _add_errors(body: Body, target: Target, model: SensorModel, zone: int, distance: Metres, axis: complex) -> None:
    along = _error(target, model, zone, distance, 0)
    across = _error(target, model, zone, distance, 1)
    shift = complex(along, across) * axis
    body.s += shift.real
    body.d += shift.imag
    if body.rss.lat_accel_max > 0:  # else it is a fixed obstacle, and known for one
        along = _error(target, model, zone, distance, 2)
        across = _error(target, model, zone, distance, 3)
        slip = complex(along, across) * axis
        body.speed = max(body.speed + body.direction * slip.real, 0.0)
        body.lat_speed += slip.imag


@kernel
def _error(target: Target, model: SensorModel, zone: int, distance: Metres, error: int) -> float:
    """One of ERRORS, between its values at the centres of the two nearest bands."""
    band = _band(distance)
    near = min(max(band - (distance < BAND_CENTRES[band]), 0), len(BAND_CENTRES) - 2)
    share = min(max((distance - BAND_CENTRES[near]) / (BAND_CENTRES[near + 1] - BAND_CENTRES[near]), 0.0), 1.0)
    nearer = _quantile(model.errors[zone, near, error], target.scores[error])
    farther = _quantile(model.errors[zone, near + 1, error], target.scores[error])
    return nearer + share * (farther - nearer)


@kernel
def _quantile(quantiles: np.ndarray, score: float) -> float:
    """`quantiles` are at SCORES, and nothing lies beyond the outermost."""
    at = min(max((score - _LOWEST_SCORE) / _SCORE_STEP, 0.0), len(quantiles) - 1.0)
    below = min(int(at), len(quantiles) - 2)
    return quantiles[below] + (at - below) * (quantiles[below + 1] - quantiles[below])


@kernel
def _normal(sensor: Sensor) -> float:
    """Standard, by the Box-Muller transform."""
    return math.sqrt(-2 * math.log(1 - uniform(sensor))) * math.cos(uniform(sensor, 0.0, math.tau))
