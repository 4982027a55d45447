"""A scenario is data: a function from a random generator to a road, its traffic and a goal."""

from duecare.core.errors import InputError
from duecare.envs.scenarios import crossing, junction, merge, motorway, occlusion, parking, roundabout, town, two_way
from duecare.envs.scenarios.start import Scenario

SCENARIOS = {
    "highway": Scenario(motorway.highway, motorway.capacity, 33),
    "exit": Scenario(motorway.exit_ahead, motorway.capacity, 33),
    "merge": Scenario(merge.merge, town.capacity, 24),
    "two-way": Scenario(two_way.two_way, town.capacity, 14),
    "junction": Scenario(junction.junction, town.capacity, 14),
    "signal": Scenario(junction.signal, town.capacity, 16),
    "roundabout": Scenario(roundabout.roundabout, town.capacity, 14),
    "crossing": Scenario(crossing.crossing, town.capacity, 8, crossing.PEDESTRIANS),
    "occlusion": Scenario(occlusion.blind_street, town.capacity, 10, occlusion.PEDESTRIANS),
    "parking": Scenario(parking.parking, parking.capacity, 8, parking.PEDESTRIANS),
}


def find_scenario(name: str) -> Scenario:
    if name not in SCENARIOS:
        raise InputError(f"expected one of {', '.join(SCENARIOS)}, got {name!r}", field="scenario")
    return SCENARIOS[name]
