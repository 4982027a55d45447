"""A drive through a town, among drivers with habits of their own, cyclists, walkers and parked cars."""

from functools import lru_cache

import numpy as np

from duecare.envs.scenarios.start import Start, fit_to_road, make_vehicles
from duecare.envs.scenarios.town.plan import MOST_PARKED, Town, draw_town
from duecare.envs.settings import SimSettings
from duecare.envs.sim.state import EGO, FAR_AWAY, Style
from duecare.envs.sim.vehicles import CAR_LENGTHS, CAR_WIDTHS, CYCLIST_SIZE, room
from duecare.envs.traffic.entering import TRIES, place_everyone
from duecare.road.projection import project_rectangles
from duecare.road.route import Route
from duecare.rss.conditions import GRIP
from duecare.rss.distances import lateral
from duecare.rss.situation import Kind

VEHICLES, WALKERS = 16, 4
# Drawing a town takes longer than an episode in it. So most episodes are in towns that are kept, and some in new ones.
_KEPT_TOWNS, _NEW_SHARE = 512, 0.06
_CYCLISTS = 0.07  # of the vehicles
_WAY = (90.0, 260.0)  # metres
_EDGE, _QUEUE = 12.0, 40.0  # metres
_IN_VIEW = 9.0  # metres beside the ego's route within which a parked car is placed on it


def capacity(settings: SimSettings) -> int:
    """Those for whom there is no room wait at the edge of the town."""
    return 60


def town(random: np.random.Generator, settings: SimSettings, count: int) -> Start:
    """Cover 90 to 260 m of any route through the town, in a time that allows for its lights and signs."""
    is_new = random.random() < _NEW_SHARE
    number = int(random.integers(_KEPT_TOWNS, 2**48) if is_new else random.integers(_KEPT_TOWNS))
    plan = (draw_town if is_new else _kept_town)(number, settings.grip)
    road = plan.road
    moving = count + WALKERS
    bodies, drivers, rectangles = make_vehicles(random, settings, np.zeros(count + MOST_PARKED, bool), WALKERS)
    order = np.r_[:count, count + MOST_PARKED : moving + MOST_PARKED, count : count + MOST_PARKED]
    bodies, drivers, rectangles = bodies[order], drivers[order], rectangles[order]
    bodies["id"] = np.arange(len(bodies))
    _choose_routes(random, plan, bodies, drivers, count)
    cyclists = _give_habits(random, drivers[:count], rectangles[:count], road.routes[0].play, settings.grip)
    kinds = np.where(bodies["kind"] == Kind.PEDESTRIAN, "pedestrian", "car")
    kinds[cyclists] = "cyclist"
    start = Start(road, bodies, drivers, rectangles, 0.0, time=random.uniform(0, 1000), has_edges=True)
    fit_to_road(start)
    _park(plan, start, moving)

    route = road.routes[bodies["route"][EGO]]
    way = min(random.uniform(*_WAY), route.lane.length - 2 * _EDGE)
    draws = random.random((moving, TRIES, 2))
    draws[EGO, :, 0] *= 1 - way / (route.lane.length - _EDGE)
    draws[EGO, -1, 0] = 0.0
    draws[count:, :, 0] *= 0.2  # on the pavement
    drivers["speed_share"][EGO] = max(random.uniform(-0.2, 2.0), 0.0)  # only for its start, which may be from rest
    place_everyone(bodies, drivers, draws, road.records, road.rules, road.lines, road.conflicts, road.links)
    drivers["speed_share"][EGO] = 1.0
    begins = bodies["s"][EGO]
    drivers["goal"][EGO] = (min(begins + way, route.lane.length - _EDGE), 0, route.rules["lane_max"][0])
    labels = [(str(who), kind) for who, kind in enumerate(kinds.tolist())]
    about = {"town": number, "junctions": ", ".join(plan.kinds)}
    return start._replace(seconds=_seconds(route, begins, begins + way, settings.grip), labels=labels, about=about)


_kept_town = lru_cache(maxsize=_KEPT_TOWNS * len(GRIP))(draw_town)


def _choose_routes(
    random: np.random.Generator, plan: Town, bodies: np.ndarray, drivers: np.ndarray, count: int
) -> None:
    """The main street is the busiest, and some towns are quiet. Whoever leaves comes back by the same route."""
    records = plan.road.records
    weights = records["count"] * ~records["footpath"] * 1.0
    weights[plan.through] *= 2
    bodies["route"][:count] = random.choice(len(records), count, p=weights / weights.sum())
    footpaths = np.flatnonzero(records["footpath"])
    present = np.arange(len(bodies)) < max(count * random.uniform(0.35, 1.15), 1)
    present[count:] = False
    if len(footpaths):
        bodies["route"][count : count + WALKERS] = np.resize(random.permutation(footpaths), WALKERS)
        present[count : count + min(WALKERS, 2 * len(footpaths))] = True
    drivers["style"][~present] = Style.GONE
    drivers["return_route"] = bodies["route"]
    drivers["return_style"] = drivers["style"]
    drivers["returns"][1:] = present[1:]


def _give_habits(
    random: np.random.Generator, drivers: np.ndarray, rectangles: np.ndarray, play: float, grip: float
) -> np.ndarray:
    """To all but the ego. None of them overrides a proper response. Returns the numbers of the cyclists."""
    others = drivers[1:]
    count = len(others)
    habits = others["habits"]
    others["speed_share"] += random.uniform(-0.12, 0.05, count)
    others["gives_no_signal"] = random.random(count) < 0.15
    habits["offset"] = np.clip(random.normal(0, 0.15, count), 0.1 - play, play - 0.1)
    habits["headway"] = random.exponential(0.3, count)
    habits["slow_start"] = random.exponential(0.5, count)
    habits["vigour"] = random.uniform(0, 0.7, count)
    habits["impatient"] = random.random(count) < 0.3
    habits["courteous"] = ~habits["impatient"]
    cyclists = 1 + np.flatnonzero(random.random(count) < _CYCLISTS)
    rectangles["length"][cyclists], rectangles["width"][cyclists] = CYCLIST_SIZE
    drivers["habits"]["top_speed"][cyclists] = random.uniform(4.0, 6.5, len(cyclists)) * grip**0.5
    drivers["habits"]["offset"][cyclists] = 0.1 - play
    return cyclists


def _park(plan: Town, start: Start, first: int) -> None:
    """Parked cars stand clear of every strip. They are put on the ego's route only so that it senses them.

    A body's box is everywhere as wide as its route's sharpest bend asks, so they are set aside by as much.
    """
    count = len(plan.parked)
    if not count:
        return
    index = start.bodies["route"][EGO]
    route = start.road.routes[index]
    bodies = start.bodies[first : first + count]
    start.drivers["style"][first : first + count] = Style.PARKED
    start.rectangles[first : first + count] = plan.parked
    boxes = project_rectangles(route.lane, plan.parked, np.zeros(count), np.zeros(count))
    widest = room(CAR_LENGTHS[1], CAR_WIDTHS[1], start.road.records[index])[1]
    roles = (start.bodies["rss"][EGO], bodies["rss"][0])
    least = widest + route.play + max(lateral(0.0, 0.0, role, roles[1]) for role in roles) + boxes["half_width"]
    leftmost = route.rules["lane_max"][0] * route.lane_width
    bodies["route"] = index
    beside = (np.abs(boxes["d"]) < _IN_VIEW + leftmost) & (boxes["s"] > 0) & (boxes["s"] < route.lane.length)
    bodies["s"] = np.where(beside, boxes["s"], -FAR_AWAY / 2 - 100 * bodies["id"])
    bodies["d"] = np.where(boxes["d"] < 0, np.minimum(boxes["d"], -least), np.maximum(boxes["d"], leftmost + least))
    bodies["half_length"] = plan.parked["length"] / 2
    bodies["half_width"] = np.minimum(boxes["half_width"], CAR_WIDTHS[1])
    start.drivers["aim"][first : first + count] = bodies["d"]


def _seconds(route: Route, begins: float, ends: float, grip: float) -> float:
    """The time limit on a dry road: twice the free drive, and a wait at each line."""
    free = (route.lane.spacing / route.rules["pace"][(begins <= route.s) & (route.s < ends)]).sum() * grip**0.5
    lights = [line.light for line in route.lines if begins < line.at < ends + _QUEUE]
    waits = [30 + (light.cycle * grip**0.5 if light else 0) for light in lights]
    return float(30 + 2 * free + sum(waits))
