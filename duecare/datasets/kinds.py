"""The one table of kinds: what each data set calls a kind, its RSS role, and its size where a file gives none.

Case, punctuation and a leading `TYPE_` do not matter. All the names of a kind are the same for `validation.kinds`, for
the class errors and for the warning that a sensor never reports a kind. Some names are narrower: `kinds: [car]` takes
in a taxi, but `kinds: [taxi]` takes in no other car.

Any other name is a kind of its own. It gets the role and size that its words suggest, as `dump_truck` does, or else a
car's, and one warning names it.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from duecare.datasets.io.notes import some

ROLES = ("human", "truck", "pedestrian")
CAR_LENGTH = 4.5
CAR_WIDTH = 1.8


@dataclass(frozen=True)
class Kind:
    """Sizes are typical ones, in metres."""

    name: str
    role: str  # one of ROLES
    length: float
    width: float
    height: float
    fixed: bool = False  # it does not move
    obstacle: bool = True  # it can be driven into
    synonyms: str = ""  # other names for just this kind, between spaces
    narrower: str = ""  # names for a part of it

    def like(self, name: str, synonyms: str = "", narrower: str = "") -> "Kind":
        """Another kind, of the same role and size."""
        return replace(self, name=name, synonyms=synonyms, narrower=narrower)


_CAR = Kind("car", "human", CAR_LENGTH, CAR_WIDTH, 1.5)
_TRUCK = Kind("truck", "truck", 10.0, 2.5, 3.3)
_BUS = Kind("bus", "truck", 12.0, 2.5, 3.3)
_RIDER = Kind("cyclist", "human", 1.9, 0.7, 1.7)
_BICYCLE = Kind("bicycle", "human", 1.9, 0.7, 1.1)
_PEDESTRIAN = Kind("pedestrian", "pedestrian", 0.6, 0.6, 1.7)
_SMALL_OBSTACLE = Kind("static", "human", 0.5, 0.5, 1.0, fixed=True)

# Kinds that one data set tells apart stay apart, unless its own benchmark joins them, as nuScenes' does.
KINDS = (
    _CAR.like(
        "car",
        "vehicle vehicle.car regular_vehicle passenger_car",
        "taxi parked_vehicle priority_vehicle small_car compact_car medium_car luxury_car suv sedan",
    ),
    Kind("van", "human", CAR_LENGTH, CAR_WIDTH, 2.1, synonyms="delivery_van"),
    _CAR.like("emergency_vehicle", narrower="vehicle.emergency.ambulance vehicle.emergency.police"),
    _CAR.like("ego_vehicle", "vehicle.ego"),
    _CAR.like("other_vehicle"),
    _CAR.like("unknown", "other misc unset undefined"),
    _TRUCK.like("truck", "vehicle.truck lorry heavy_truck"),
    _TRUCK.like("box_truck"),
    _TRUCK.like("light_truck"),
    _TRUCK.like("truck_cab", "semitractor"),
    _TRUCK.like("truck_bus"),
    _TRUCK.like("large_vehicle"),
    _TRUCK.like("construction_vehicle", "vehicle.construction"),
    _TRUCK.like("trailer", "vehicle.trailer vehicular_trailer", "semitrailer"),
    _TRUCK.like("tram", "railed_vehicle", "train"),
    _BUS.like("bus", "vehicle.bus", "vehicle.bus.rigid vehicle.bus.bendy"),
    _BUS.like("school_bus"),
    _BUS.like("articulated_bus"),
    Kind("message_board_trailer", "truck", 3.0, 2.0, 3.3),
    Kind("traffic_light_trailer", "truck", 3.0, 2.0, 3.3),
    _RIDER.like("motorcycle", "vehicle.motorcycle motorbike", "moped"),
    _RIDER.like("motorcyclist"),
    _RIDER.like("cyclist", "bicyclist"),
    _RIDER.like("tricycle"),
    _BICYCLE.like("bicycle", "vehicle.bicycle bike"),
    _BICYCLE.like("riderless_bicycle"),
    Kind("wheeled_rider", "human", 1.2, 0.6, 1.7, synonyms="standup_scooter"),
    Kind("wheeled_device", "human", 1.2, 0.6, 1.1),
    _PEDESTRIAN.like(
        "pedestrian",
        "person human.pedestrian",
        "human.pedestrian.adult human.pedestrian.child human.pedestrian.construction_worker "
        "human.pedestrian.police_officer",
    ),
    _PEDESTRIAN.like("person_sitting"),
    _PEDESTRIAN.like("official_signaler", "official_signaller"),
    _PEDESTRIAN.like("pedestrian/bicycle"),
    _PEDESTRIAN.like("personal_mobility", "human.pedestrian.personal_mobility"),
    Kind("stroller", "pedestrian", 1.0, 0.6, 1.1, synonyms="human.pedestrian.stroller"),
    Kind("wheelchair", "pedestrian", 1.1, 0.7, 1.3, synonyms="human.pedestrian.wheelchair"),
    Kind("animal", "pedestrian", 0.8, 0.4, 0.6),
    Kind("dog", "pedestrian", 0.8, 0.4, 0.6),
    _SMALL_OBSTACLE.like("traffic_cone", "cone construction_cone movable_object.trafficcone"),
    _SMALL_OBSTACLE.like("barrier", "movable_object.barrier"),
    _SMALL_OBSTACLE.like("construction_barrel", "barrel"),
    _SMALL_OBSTACLE.like("bollard", narrower="delineator"),
    _SMALL_OBSTACLE.like("pole", narrower="pillar pylon"),
    _SMALL_OBSTACLE.like("sign", "traffic_sign"),
    _SMALL_OBSTACLE.like("stop_sign"),
    _SMALL_OBSTACLE.like("mobile_pedestrian_crossing_sign", "mobile_pedestrian_sign"),
    _SMALL_OBSTACLE.like("construction", "construction_zone construction_site_element"),
    _SMALL_OBSTACLE.like("debris", "movable_object.debris"),
    _SMALL_OBSTACLE.like("bicycle_rack", "static_object.bicycle_rack"),
    _SMALL_OBSTACLE.like("static", narrower="building wall tree vegetation"),
    _SMALL_OBSTACLE.like("background"),
    _SMALL_OBSTACLE.like("road_boundary"),
    _SMALL_OBSTACLE.like("median_strip"),
    Kind("pushable_pullable", "human", 0.6, 0.6, 1.0, synonyms="movable_object.pushable_pullable"),
    Kind("traffic_light", "human", 0.4, 0.4, 1.5, fixed=True, obstacle=False, synonyms="light signal traffic_signal"),
)


def _key(name: str) -> str:
    """`TYPE_SMALL_CAR`, as protobuf writes it, and `smallCar` are the same."""
    return "".join(filter(str.isalnum, name.lower().removeprefix("type_")))


_BY_WHOLE_NAME = {_key(name): kind for kind in KINDS for name in (kind.name, *kind.synonyms.split())}
_BY_NAME = _BY_WHOLE_NAME | {_key(name): kind for kind in KINDS for name in kind.narrower.split()}
# What a name that is not in the table is taken for: the first of these words that it holds.
_TELLING_WORDS = (
    *("truck", "bus", "trailer", "tram", "van", "car", "pole", "sign", "light", "signal", "barrier", "cone"),
    *("trafficcone", "bollard", "barrel", "pedestrian", "person", "cyclist", "motorcycle", "bicycle"),
)


@lru_cache(maxsize=4096)
def kind_of(name: str) -> Kind:
    """The table's row. Any other name is a kind of its own, like the one that its words suggest, or like a car."""
    return _BY_NAME.get(_key(name)) or _likeness(name).like(name)


def _likeness(name: str) -> Kind:
    words = set(re.findall("[a-z]+", name.lower()))
    if words & {"lights", "trafficlight"}:
        words.add("light")
    if words & {"vehicle", "rail", "post"}:  # as in light_vehicle
        words -= {"light", "signal"}
    return next((_BY_NAME[word] for word in _TELLING_WORDS if word in words), _CAR)


def short_names(names: pd.Series) -> pd.Series:
    """The table's own name for each."""
    return names.map({name: kind_of(name).name for name in names.unique()})


def is_among(name: str, wanted: Collection[str]) -> bool:
    """`pedestrian` takes in `human.pedestrian.child`, but a narrower name such as that stands only for itself."""
    return any(_key(name) == _key(other) or _BY_WHOLE_NAME.get(_key(other)) is kind_of(name) for other in wanted)


def without_kinds(names: Iterable[str], others: Iterable[str]) -> set[str]:
    """Those of `names` whose kind none of the `others` has."""
    taken = {kind_of(name).name for name in others}
    return {name for name in names if kind_of(name).name not in taken}


def unknown_kinds(names: Iterable[str]) -> list[str]:
    """One warning for all the names that are not in the table, or none."""
    unknown = sorted({name for name in names if name and _key(name) not in _BY_NAME})
    guesses = some((f"{name} (as {_likeness(name).name})" for name in unknown), 20)
    return [f"These kinds are unknown, and take the role and typical size of another: {guesses}."] if unknown else []


def role_of(kind: str) -> int:
    """An index into ROLES."""
    return ROLES.index(kind_of(kind).role)


def traits(names: Sequence[str]) -> dict[str, np.ndarray]:
    """Per name: `role` (an index into ROLES), `obstacle`, `fixed`, `on_foot`, and `length` and `width` in metres."""
    kinds = [kind_of(name) for name in names]
    return {
        "role": np.array([ROLES.index(kind.role) for kind in kinds], np.int64),
        "obstacle": np.array([kind.obstacle for kind in kinds], bool),
        "fixed": np.array([kind.fixed for kind in kinds], bool),
        "on_foot": np.array([kind.role == "pedestrian" for kind in kinds], bool),
        "length": np.array([kind.length for kind in kinds], float),
        "width": np.array([kind.width for kind in kinds], float),
    }


def typical_sizes(names: pd.Series) -> np.ndarray:
    """(n, 3): length, width and height in metres."""
    codes, distinct = pd.factorize(names)
    sizes = [(kind.length, kind.width, kind.height) for kind in map(kind_of, distinct)]
    return np.array(sizes).reshape(-1, 3)[codes]
