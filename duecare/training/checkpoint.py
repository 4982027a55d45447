"""A checkpoint is one safetensors file, with its JSON in the header, so that it is replaced whole or not at all."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from duecare.core.errors import InputError
from duecare.core.files import plain
from duecare.core.settings import Settings, build_settings, flattened
from duecare.envs.settings import SimSettings
from duecare.models.qnet.description import LAYOUT, parse_description
from duecare.models.qnet.storage import graph_header, read_tensors, stored_graph, write_tensors
from duecare.training.learner import Learner
from duecare.training.loop import History
from duecare.training.names import CHECKPOINT
from duecare.training.settings import TrainingSettings

FORMAT_VERSION = 1


class Recipe(Settings):
    """All that decides what a run learns."""

    scenario: str
    sim: SimSettings = SimSettings()
    training: TrainingSettings = TrainingSettings()


@dataclass
class Checkpoint:
    recipe: Recipe
    learner: Learner
    history: History
    tracking_uri: str
    run_id: str

    def save(self, folder: Path) -> None:
        description = {
            "format_version": FORMAT_VERSION,
            "recipe": self.recipe.model_dump(mode="json"),
            "history": asdict(self.history),
            "tracking_uri": self.tracking_uri,
            "run_id": self.run_id,
        }
        header = {"duecare": json.dumps(plain(description | LAYOUT))} | graph_header(self.learner.online)
        write_tensors(folder / CHECKPOINT, self.learner.tensors(), header)


def load_checkpoint(folder: Path, asked: Recipe) -> Checkpoint:
    """The run as it was left, with the budget of `asked` if that has one. Its other settings cannot change."""
    file = folder / CHECKPOINT
    tensors, header = read_tensors(file)
    description = parse_description(header.get("duecare", "{}"), file, FORMAT_VERSION)
    try:
        recipe = _continued(description["recipe"], asked, file)
        online = {name.removeprefix("online."): tensor for name, tensor in tensors.items()}
        learner = Learner(recipe.training, stored_graph(recipe.training.network, header, online, file))
        history = History(**description["history"])
        learner.restore(tensors)
        return Checkpoint(recipe, learner, history, description["tracking_uri"], description["run_id"])
    except (KeyError, TypeError, RuntimeError) as error:
        raise InputError(f"not a whole checkpoint ({type(error).__name__})", file=file) from error


def _continued(saved: dict[str, Any], asked: Recipe, file: Path) -> Recipe:
    if asked.training.minutes or asked.training.steps:
        saved["training"] |= {"minutes": asked.training.minutes, "steps": asked.training.steps}
    defaults = flattened(Recipe(scenario="").model_dump(mode="json"))
    before = flattened(saved)
    for name, value in flattened(asked.model_dump(mode="json")).items():
        if value not in (defaults.get(name), before.get(name)):
            problem = f"the run began with {before.get(name)!r} and cannot be resumed with {value!r}"
            raise InputError(problem, file=file, field=name)
    return build_settings(Recipe, saved, {(name,): (str(file), None) for name in saved})
