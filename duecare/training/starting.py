"""Going on from a policy that can drive already."""

import sys

from duecare.core.errors import InputError
from duecare.envs.scenarios import SCENARIOS
from duecare.envs.scenes.source import is_scene
from duecare.envs.sim.fleet import parse_mix
from duecare.models.loading import load_trained
from duecare.models.qnet.base import FactorNetwork
from duecare.training.checkpoint import Recipe

# In place of the defaults. It needs no teacher, and large steps would undo what it knows.
_GENTLE = {
    "guided_share": 0.0,
    "exploration": 0.06,
    "final_exploration": 0.02,
    "learning_rate": 3e-4,
    "warm_up_steps": 10_000,
    "discomfort": 2.0,
    "speed_stress": 3.0,  # a recorded task has only the time that its driver took
}


def starting_point(recipe: Recipe, own: FactorNetwork | None) -> tuple[Recipe, FactorNetwork | None]:
    """The recipe with `start_from` settled, and the network to begin with: None for a new one of ours."""
    training = recipe.training
    name = training.start_from
    changed = training.network.model_dump(exclude_defaults=True)
    if name == "auto":
        is_recorded = any(map(_is_recording, parse_mix(recipe.scenario)))
        name = "pretrained" if is_recorded and own is None and not changed else "nothing"
    if name == "nothing":
        return recipe, own
    if own is not None or changed.keys() & {"width", "car_width", "rank"}:
        raise InputError(f"{name!r} brings its own network, so no other can be given", field="training.start_from")
    network = load_trained(name, "auto, nothing, pretrained")
    network.settings = network.settings.model_copy(update=changed)
    gentle = {key: value for key, value in _GENTLE.items() if key not in training.model_dump(exclude_defaults=True)}
    training = training.model_copy(update={**gentle, "start_from": name, "network": network.settings})
    changes = "".join(f", {key} {value:g}" for key, value in gentle.items())
    print(f"Starting from {name}{changes}. For a new network, set training.start_from=nothing.", file=sys.stderr)
    return recipe.model_copy(update={"training": training}), network


def _is_recording(scenario: str) -> bool:
    return scenario not in SCENARIOS and not is_scene(scenario)
