"""A scenario is data: a function from a random generator to a road, its traffic and a goal."""

from duecare.core.errors import InputError
from duecare.envs.scenarios import motorway
from duecare.envs.scenarios.start import Scenario

SCENARIOS = {
    "highway": Scenario(motorway.highway, motorway.capacity),
    "exit": Scenario(motorway.exit_ahead, motorway.capacity),
}


def find_scenario(name: str) -> Scenario:
    if name not in SCENARIOS:
        raise InputError(f"expected one of {', '.join(SCENARIOS)}, got {name!r}", field="scenario")
    return SCENARIOS[name]
