"""What every experiment is given."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Final

from duecare.envs.settings import SimSettings
from duecare.evaluation.episodes import run_episodes, summarise
from duecare.models.policy import Policy
from duecare.training.settings import TrainingSettings

SCENARIO = "exit"
_FIGURES: Final = ("return_mean", "success_rate", "collision_rate", "accel_rms", "jerk_rms", "intervention_share")


@dataclass(frozen=True)
class Study:
    """Where the experiments write, how they train, and on which episodes they measure."""

    folder: Path
    tracking_uri: str
    sim: SimSettings
    training: TrainingSettings  # with a budget in steps; its seed is the first of `seeds`
    seeds: int
    episodes: range  # the seeds of the episodes that are measured
    policy: str

    def settings(self) -> dict[str, object]:
        return {
            "sim": self.sim.model_dump(mode="json"),
            "training": self.training.model_dump(mode="json"),
            "seeds": self.seeds,
            "episodes": len(self.episodes),
            "first_episode": self.episodes[0],
            "policy": self.policy,
        }

    def measure(
        self, policy: Policy, ticks: int = 1, episodes: Sequence[int] = (), scenario: str = SCENARIO, **sim: object
    ) -> dict[str, float]:
        """The policy's figures when it decides every `ticks`. `sim` changes the simulator's settings."""
        settings = self.sim.model_copy(update=sim)
        summary = summarise(run_episodes(scenario, policy, settings, episodes or self.episodes, ticks, worlds=128))
        return {name: math.nan if (value := summary[name]) is None else value for name in _FIGURES}
