"""One case of a scene as the start of an episode."""

from typing import NamedTuple

import numpy as np

from duecare.core.clock import TICK
from duecare.core.errors import InputError
from duecare.envs.scenarios.start import Start, fit_to_road, make_vehicles
from duecare.envs.scenes.roads import lay_out
from duecare.envs.scenes.schema import EgoSpec, OtherSpec, SceneSpec
from duecare.envs.scenes.script import scripted_states
from duecare.envs.settings import SimSettings
from duecare.envs.sim import vehicles
from duecare.envs.sim.state import EGO, ScriptedState, Style
from duecare.road.lane_map import LaneMap
from duecare.road.route import Route

_SIZES = {"car": vehicles.EGO_SIZE, "truck": (12.0, vehicles.TRUCK_WIDTH)}
_EDGE = 5.0  # metres before the end of its route, at which the ego has driven all of it


class Staged(NamedTuple):
    start: Start
    notes: tuple[str, ...]  # on the road
    remarks: tuple[str, ...]  # on this case


def stage(spec: SceneSpec, lane_map: LaneMap | None, random: np.random.Generator, settings: SimSettings) -> Staged:
    """An error's field is a key with dots, as in `others.0.lane`."""
    everyone: list[EgoSpec | OtherSpec] = [spec.ego, *spec.others]
    sizes = np.array([vehicles.EGO_SIZE, *map(_size, spec.others)])
    largest = (float(sizes[:, 0].max()), float(sizes[:, 1].max()))
    site = lay_out(spec.road, lane_map, tuple(one.route for one in everyone), largest, settings.grip)
    trucks = np.array([False, *(other.kind == "truck" for other in spec.others)])
    bodies, drivers, rectangles = make_vehicles(random, settings, trucks)
    rectangles["length"], rectangles["width"] = sizes.T
    bodies["route"] = site.routes
    times = np.arange(round(spec.seconds / TICK) + 1) * TICK
    script = ScriptedState.zeros((len(times), len(everyone)))
    remarks = []
    for who, one in enumerate(everyone):
        route = site.road.routes[site.routes[who]]
        try:
            _place(bodies, sizes[:, 0], who, one, route)
            if isinstance(one, EgoSpec):
                drivers["goal"][EGO] = _goal(one, route)
            elif one.driver == "idm":
                _let_drive(drivers[who], bodies[who], route)
            else:
                drivers["style"][who] = Style.STAGED
                script[:, who], said = _script(one, bodies[who], route, times)
                remarks += [f"others[{who - 1}] {remark}" for remark in said]
        except InputError as error:
            section = "ego" if who == EGO else f"others.{who - 1}"
            raise InputError(error.problem, field=f"{section}.{error.field}") from None
    start = Start(site.road, bodies, drivers, rectangles, spec.seconds, has_edges=True, lane_map=lane_map)
    start = start._replace(staged=script, timed=spec.ego.goal is None)
    return Staged(fit_to_road(start), site.notes, tuple(remarks))


def _size(other: OtherSpec) -> tuple[float, float]:
    length, width = _SIZES[other.kind]
    return other.length or length, other.width or width


def _lanes(route: Route) -> range:
    """The route's own numbers for its lanes, from the right."""
    return range(route.rules["lane_min"][0], route.rules["lane_max"][0] + 1)


def _lane(route: Route, lane: int, field: str) -> int:
    lanes = _lanes(route)
    if lane >= len(lanes):
        known = "only lane 0 runs" if len(lanes) == 1 else f"lanes 0 to {len(lanes) - 1} run"
        raise InputError(f"there is no lane {lane}; {known} the whole way", field=field)
    return lanes[lane]


def _place(bodies: np.ndarray, lengths: np.ndarray, who: int, one: EgoSpec | OtherSpec, route: Route) -> None:
    body = bodies[who]
    body["d"] = _lane(route, one.lane, "lane") * route.lane_width
    body["speed"] = bodies["speed"][EGO] if one.speed is None else one.speed
    field = "s"
    if isinstance(one, OtherSpec) and one.s is None:
        field = "headway" if one.gap is None else "gap"
        rear = bodies[EGO if one.ahead_of == "ego" else who - 1]
        if rear["route"] != body["route"]:
            raise InputError("is measured along one route, and the two are on different ones; give `s`", field=field)
        gap = one.headway * rear["speed"] if one.gap is None else one.gap
        body["s"] = rear["s"] + (lengths[rear["id"]] + lengths[who]) / 2 + gap
    else:
        body["s"] = one.s
    farthest = route.lane.length - max(_EDGE, lengths[who] / 2 + 1)
    if not 0 <= body["s"] < farthest:
        problem = f"s = {body['s']:g} is off the road, which has room from 0 to {farthest:.1f} m"
        raise InputError(problem, field=field)


def _goal(ego: EgoSpec, route: Route) -> tuple[float, int, int]:
    lanes = _lanes(route)
    if ego.goal is None:
        return route.lane.length - _EDGE, lanes[0], lanes[-1]
    if not ego.s < ego.goal.s <= route.lane.length:
        problem = f"expected a place between the ego and the road's end, {route.lane.length:.1f}, got {ego.goal.s:g}"
        raise InputError(problem, field="goal.s")
    if ego.goal.lane is None:
        return ego.goal.s, lanes[0], lanes[-1]
    lane = _lane(route, ego.goal.lane, "goal.lane")
    return ego.goal.s, lane, lane


def _let_drive(driver: np.ndarray, body: np.ndarray, route: Route) -> None:
    """It wants to keep its speed, as a share of the limit. From rest it wants the limit."""
    driver["speed_share"] = body["speed"] / np.interp(body["s"], route.s, route.rules["pace"]) or 1.0
    driver["goal"]["lane_min"] = _lanes(route)[0]


def _script(other: OtherSpec, body: np.ndarray, route: Route, times: np.ndarray) -> tuple[np.ndarray, list[str]]:
    for index, step in enumerate(other.script):
        _lane(route, step.lane or 0, f"script.{index}.lane")
    centres = [lane * route.lane_width for lane in _lanes(route)]
    states, held_back = scripted_states(
        other.script, times, float(body["s"]), float(body["speed"]), other.lane, centres
    )
    remarks = {
        "is too slow for its `lat_speed`, and moves across no faster than along": held_back,
        "has a step that the scene ends before": any(step.at >= times[-1] for step in other.script),
    }
    return states, [remark for remark, holds in remarks.items() if holds]
