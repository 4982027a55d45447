"""The experiments' training runs. One that is in the folder already, from the same settings and code, is reused."""

import json
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from duecare.core.files import write_json
from duecare.core.jit.cache import source_hash
from duecare.core.progress import progress
from duecare.core.settings import flattened
from duecare.envs.settings import SimSettings
from duecare.envs.sim.fleet import Fleet
from duecare.experiments.study import SCENARIO, Study
from duecare.models.policy import Policy
from duecare.models.qnet.base import FactorNetwork
from duecare.models.qnet.policy import QPolicy
from duecare.models.qnet.storage import load_network, save_network
from duecare.tracking.tracker import Tracker
from duecare.training.learner import Learner
from duecare.training.loop import History, rounds
from duecare.training.settings import TrainingSettings

FORMAT_VERSION = 1
CURVE_POINTS = 6
CURVE_EPISODES = 64


class Worlds(Fleet):
    """Counts the episodes that end, and the ego's collisions among them."""

    def __init__(self, worlds: int, settings: SimSettings) -> None:
        super().__init__(SCENARIO, worlds, settings)
        self.ended = self.collisions = 0

    def reset(self, world: int, seed: int) -> None:
        self.ended += int(self.episodes["ticks"][world] > 0)
        self.collisions += int(self.episodes["collided"][world])
        super().reset(world, seed)


@dataclass(frozen=True)
class Arm:
    """One way to train. The defaults are the baseline."""

    name: str = "baseline"
    worlds: type[Worlds] = Worlds
    policy: Callable[[FactorNetwork], Policy] = QPolicy
    shield: bool = True
    every_tick: bool = False


@dataclass(frozen=True)
class Trained:
    network: FactorNetwork
    policy: Policy
    ticks: int  # for which it held an action
    curve: list[dict[str, float]]  # steps, cpu_seconds, episodes and collisions so far, and the policy's figures


def train(study: Study, arm: Arm) -> list[Trained]:
    """One run per seed."""
    return [_trained(study, arm, study.training.seed + offset) for offset in range(study.seeds)]


def _trained(study: Study, arm: Arm, seed: int) -> Trained:
    folder = study.folder / "runs" / f"{arm.name}-seed-{seed}"
    settings = _settings(study.training, arm, seed)
    recipe = {
        "format_version": FORMAT_VERSION,
        "sim": study.sim.model_dump(mode="json") | {"shield": arm.shield},
        "training": settings.model_dump(mode="json"),
        "curve_episodes": str(study.episodes[:CURVE_EPISODES]),
        "code": source_hash(arm.worlds.__module__),
    }
    weights = folder if arm.policy is QPolicy else folder / "network"  # not to be taken for a semantic policy
    if (curve := _saved_curve(folder, recipe)) is not None:
        print(f"Reusing {folder}", file=sys.stderr)
    else:
        (folder / "run.json").unlink(missing_ok=True)
        tracker = Tracker(study.tracking_uri, name=folder.name)
        with tracker.running():
            tracker.log_settings(flattened(recipe))
            network, curve = _learn(study, arm, settings)
            for point in curve:
                tracker.log_figures("train", point)
            save_network(network, weights, recipe)
            write_json(folder / "run.json", {"recipe": recipe, "run_id": tracker.run_id, "curve": curve})
    network = load_network(weights)
    return Trained(network, arm.policy(network), settings.ticks_per_step, curve)


def _settings(given: TrainingSettings, arm: Arm, seed: int) -> TrainingSettings:
    """The discount is alike per second. n_step stays as it is: as long in seconds, it learnt less at 10 Hz."""
    changes: dict[str, float] = {"seed": seed}
    if arm.every_tick:
        ticks = given.ticks_per_step
        changes |= {"ticks_per_step": 1, "discount": given.discount ** (1 / ticks)}
    return given.model_copy(update=changes)


def _saved_curve(folder: Path, recipe: Mapping[str, object]) -> list[dict[str, float]] | None:
    try:
        saved = json.loads((folder / "run.json").read_bytes())
        return saved["curve"] if saved["recipe"] == recipe else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _learn(study: Study, arm: Arm, settings: TrainingSettings) -> tuple[FactorNetwork, list[dict[str, float]]]:
    worlds = arm.worlds(settings.worlds, study.sim.model_copy(update={"shield": arm.shield}))
    learner = Learner(settings)
    history = History()
    curve: list[dict[str, float]] = []
    cpu_seconds = 0.0
    resumed = None
    with progress(f"Training {arm.name}, seed {settings.seed}", 1.0) as update:
        for spent in rounds(worlds, learner, history):
            cpu_seconds += time.process_time() - resumed if resumed else 0.0  # the first round may compile
            while len(curve) < int(spent * CURVE_POINTS):
                point = {"steps": history.steps, "cpu_seconds": cpu_seconds}
                point |= {"episodes": worlds.ended, "collisions": worlds.collisions}
                policy = arm.policy(learner.average)
                episodes = study.episodes[:CURVE_EPISODES]
                curve.append(point | study.measure(policy, settings.ticks_per_step, episodes, shield=arm.shield))
            update(spent)
            resumed = time.process_time()
    return learner.average, curve
