"""The road of a case, and the route that each road user takes on it."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from duecare.core.errors import InputError
from duecare.envs.scenarios.gates import join_gates
from duecare.envs.scenarios.motorway import SHOULDER
from duecare.envs.scenes.schema import RoadSpec, RouteSpec
from duecare.road.lane import Lane
from duecare.road.lane_map import LaneMap
from duecare.road.network import Road
from duecare.road.route import Route

_SPACING = 10.0
_BEYOND_THE_END = 300.0


class Site(NamedTuple):
    road: Road
    routes: tuple[int, ...]  # by road user
    notes: tuple[str, ...] = ()


@lru_cache(maxsize=4)
def read_lanes(path: Path, stamp: tuple[int, int]) -> tuple[LaneMap, tuple[str, ...]]:
    """The map in a file, and the warnings from reading it. `stamp` keeps a changed file out of the cache."""
    from duecare.datasets.recordings.sources import read_map  # brings pandas and SciPy, which start slowly

    recording = read_map(path)
    assert recording is not None and recording.lane_map is not None
    warnings = [f"File {path.name}: {text}" for text in recording.warnings]
    if recording.drives:
        warnings.append(f"Only the lanes of {path.name} are used, and not its traffic.")
    return recording.lane_map, tuple(warnings)


@lru_cache(maxsize=256)
def lay_out(
    spec: RoadSpec,
    lane_map: LaneMap | None,
    wanted: tuple[RouteSpec | None, ...],
    size: tuple[float, float],
    grip: float,
) -> Site:
    """`wanted` has each road user's route, the ego's first. `size` is the largest body's length and width."""
    fields = ["ego.route", *(f"others.{index}.route" for index in range(len(wanted) - 1))]
    if lane_map is not None:
        return _on_map(spec, lane_map, dict(zip(fields, wanted, strict=True)), size, grip)
    for field, one in zip(fields, wanted, strict=True):
        if one is not None:
            raise InputError("only a map has routes; give `road: {map: FILE}`", field=field)
    lane = Lane.from_arcs([(spec.length, 0.0)], spec.lane_width, spacing=_SPACING)
    route = Route(lane, [(0, spec.speed_limit)], spec.lanes, grip=grip, shoulder=SHOULDER)
    route.rules["stop_at"] += _BEYOND_THE_END  # the edge is no stop line
    return Site(Road([route]), (0,) * len(wanted))


def _on_map(
    spec: RoadSpec, lane_map: LaneMap, wanted: dict[str, RouteSpec | None], size: tuple[float, float], grip: float
) -> Site:
    from duecare.envs.recorded.map_traffic import is_drivable
    from duecare.envs.scenes.on_map import corridor, longest_route, named_route

    chains: list[list[str]] = []
    routes: list[Route] = []
    taken = []
    for field, one in wanted.items():
        chain = named_route(lane_map, one, field) if one else chains[0] if chains else longest_route(lane_map, size)
        if chain not in chains:
            route = corridor(lane_map, chain, size, spec.speed_limit, grip, one_lane=bool(chains))
            if not is_drivable(route):
                raise InputError("bends too sharply to be driven", field=field)
            routes.append(route)
            chains.append(chain)
        taken.append(chains.index(chain))
    note = (
        f"The ego has no `route`, so it takes the map's longest: {routes[0].lane.length:.0f} m from lanelet "
        f"{chains[0][0]!r} to {chains[0][-1]!r}."
    )
    road = join_gates(Road(routes, drawing=lane_map.outline()))
    return Site(road, tuple(taken), () if wanted["ego.route"] else (note,))
