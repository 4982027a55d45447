"""A scenario is data: a function from a random generator to a road, its traffic and a goal.

The function returns a `Start`. Rules for a new one:

- Start safe. The guarantee holds only from a state in which no pair is in danger, and nothing checks this for you.
  `motorway.py` works its gaps out from the settings, and `layouts.populate` queues traffic safely where routes meet.
- Draw only from the generator, so that a seed fixes the episode.
- Scale speeds by the root of `settings.grip`, as a route does with its limits.
- Enter it in `SCENARIOS`, which makes it part of `--scenario all` and of the campaign. Add its name to those that
  `duecare/__init__.py` registers, and its id to `tests/formats/public.txt`.
- The tests ask that `pretrained` reaches its goals in every scenario, so that may need training again.
"""

import os
from pathlib import Path

from duecare.core.errors import InputError
from duecare.envs.scenarios import crossing, junction, layouts, merge, motorway, occlusion, parking, roundabout, two_way
from duecare.envs.scenarios.start import Scenario
from duecare.envs.scenarios.town import scenario as town
from duecare.envs.scenes.source import is_inline, is_scene
from duecare.envs.settings import SimSettings

_MOTORWAY = ("lanes", "density")
_QUEUES = ("density",)

SCENARIOS = {
    "highway": Scenario(motorway.highway, motorway.capacity, 33, takes=_MOTORWAY, motorway=True),
    "exit": Scenario(motorway.exit_ahead, motorway.capacity, 33, takes=_MOTORWAY, motorway=True),
    "merge": Scenario(merge.merge, layouts.capacity, 24, takes=_QUEUES),
    "two-way": Scenario(two_way.two_way, layouts.capacity, 14, takes=_QUEUES),
    "junction": Scenario(junction.junction, layouts.capacity, 14, takes=_QUEUES),
    "signal": Scenario(junction.signal, layouts.capacity, 16, takes=_QUEUES),
    "roundabout": Scenario(roundabout.roundabout, layouts.capacity, 14, takes=_QUEUES),
    "crossing": Scenario(crossing.crossing, layouts.capacity, 8, crossing.PEDESTRIANS),
    "occlusion": Scenario(occlusion.blind_street, layouts.capacity, 10, occlusion.PEDESTRIANS, takes=_QUEUES),
    "parking": Scenario(parking.parking, parking.capacity, 8, parking.PEDESTRIANS),
    "town": Scenario(town.town, town.capacity, town.VEHICLES, town.WALKERS + town.MOST_PARKED),
}


def check_scenario(name: str) -> None:
    if name not in SCENARIOS and not is_inline(name) and not os.path.exists(name):
        known = ", ".join(SCENARIOS)
        raise InputError(
            f"expected one of {known}, or the path of a recording, a map or a scene, got {name!r}", field="scenario"
        )


def find_scenario(name: str, settings: SimSettings) -> Scenario:
    check_scenario(name)
    if name in SCENARIOS:
        if settings.ego is not None or settings.others != "replay":
            raise InputError(f"applies to recordings only, not to '{name}'", field="ego" if settings.ego else "others")
        if settings.map is not None:
            raise InputError(f"applies to recordings only, not to '{name}'", field="map")
        _refuse_unheeded(name, settings, ("duration", *SCENARIOS[name].takes))
        return SCENARIOS[name] if settings.sensing is None else _on_lanes(name)
    if is_scene(name):
        from duecare.envs.scenes.scenario import scene_scenario

        return scene_scenario(name, settings)
    _refuse_unheeded(name, settings, ())
    from duecare.envs.recorded.scenario import recorded_scenario  # brings pandas and SciPy, which start slowly

    return recorded_scenario(Path(name), settings)


def _on_lanes(name: str) -> Scenario:
    """Imperfect sensing works on lanes only."""
    if name == "parking":
        raise InputError("works on lanes only, and 'parking' is on open ground", field="sensing")
    if name == "crossing":
        warning = "Sensing works on lanes only, so a zebra crossing takes the place of each residential street."
        return SCENARIOS[name]._replace(build=crossing.zebra_only, warnings=(warning,))
    return SCENARIOS[name]


def _refuse_unheeded(name: str, settings: SimSettings, heeded: tuple[str, ...]) -> None:
    for setting in ("lanes", "density", "duration"):
        if getattr(settings, setting) is not None and setting not in heeded:
            takers = ", ".join(one for one, scenario in SCENARIOS.items() if setting in ("duration", *scenario.takes))
            raise InputError(f"does not apply to '{name}', only to {takers}", field=setting)
